"""Running a kernel over ranges of rows on every core."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import TypeVar

import numpy as np

from pregel.interface import Array, ThreadPool

T = TypeVar("T")

#: The least work that is worth handing to another thread.
_GRAIN = 40_000
#: Work is cut into at most this many parts for each thread. A range is one or more of them.
_PARTS_PER_THREAD = 32
#: A range takes a thread's share of the parts that are left, divided by this.
_CAUTION = 2


@cache
def _pool() -> ThreadPool:
    return ThreadPool(256)  # Threads start only as they are needed.


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def split(
    size: int, threads: int, offsets: Array | None = None, width: float = 1
) -> list[tuple[int, int]]:
    """Ranges of `size` rows, measured by their items if they are a CSR's rows.

    A row or an item is `width` units of work. The ranges shrink, so that the threads end together.
    """
    items = 0 if offsets is None else int(offsets[-1])
    parts = min(int((size + items) * width) // _GRAIN, threads * _PARTS_PER_THREAD)
    if parts <= 1:
        return [(0, size)]
    parts += -parts % min(threads, parts)  # Or one thread would be left with the last.
    starts = _starts(parts, threads)
    if offsets is None or items < size:
        bounds = starts * size // parts
    else:
        bounds = offsets.searchsorted(starts * items // parts)
    return [(low, high) for low, high in pairwise([*bounds.tolist(), size]) if low < high]


def evenly(size: int, parts: int) -> list[tuple[int, int]]:
    """That many ranges of about equal length."""
    return list(pairwise(size * part // parts for part in range(parts + 1)))


@cache
def _starts(parts: int, threads: int) -> Array:
    """The first part of each range, by guided self-scheduling."""
    starts = [0]
    while starts[-1] < parts:
        starts.append(starts[-1] + -(-(parts - starts[-1]) // (_CAUTION * threads)))
    return np.array(starts[:-1])


def in_parallel(
    threads: int, ranges: Sequence[tuple[int, ...]], worker: Callable[[int], Callable[..., T]]
) -> list[T]:
    """The result for each range, in order. `worker(number)` makes each thread's own function."""
    if len(ranges) == 1:
        return [worker(0)(*ranges[0])]
    functions = [worker(number) for number in range(min(threads, len(ranges)))]
    queue = deque(enumerate(ranges))
    results: dict[int, T] = {}

    def drain(function: Callable[..., T]) -> None:
        while True:
            try:
                place, bounds = queue.popleft()
            except IndexError:
                return
            results[place] = function(*bounds)

    helpers = [_pool().submit(drain, function) for function in functions[1:]]
    try:
        drain(functions[0])
    finally:
        queue.clear()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
    return [results[place] for place in range(len(ranges))]
