"""Running a kernel over ranges of rows on every core."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import TypeVar

import numpy as np

from pregel.interface import Array

T = TypeVar("T")

#: The least work that is worth handing to another thread.
_GRAIN = 40_000
#: Several ranges for each thread even out their loads, and let Ctrl-C in between.
_RANGES_PER_THREAD = 8


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(256, "pregel")  # Threads start only as they are needed.


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def split(
    size: int, threads: int, offsets: Array | None = None, width: int = 1
) -> list[tuple[int, int]]:
    """Ranges of `size` rows with about equal work; by their items, if they are a CSR's rows."""
    items = 0 if offsets is None else int(offsets[-1])
    parts = min((size + items) * width // _GRAIN, threads * _RANGES_PER_THREAD)
    if parts <= 1:
        return [(0, size)]
    if offsets is None or items < size:
        bounds = [size * part // parts for part in range(parts)]
    else:
        bounds = np.searchsorted(offsets, np.arange(parts) * items // parts).tolist()
    return [(low, high) for low, high in pairwise([*bounds, size]) if low < high]


def in_parallel(
    threads: int, ranges: list[tuple[int, int]], worker: Callable[[int], Callable[[int, int], T]]
) -> list[T]:
    """The result for each range, in order. `worker(number)` makes each thread's own function."""
    if len(ranges) == 1:
        return [worker(0)(*ranges[0])]
    functions = [worker(number) for number in range(min(threads, len(ranges)))]
    queue = deque(enumerate(ranges))
    results: dict[int, T] = {}

    def drain(function: Callable[[int, int], T]) -> None:
        while True:
            try:
                place, (low, high) = queue.popleft()
            except IndexError:
                return
            results[place] = function(low, high)

    helpers = [_pool().submit(drain, function) for function in functions[1:]]
    try:
        drain(functions[0])
    finally:
        queue.clear()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
    return [results[place] for place in range(len(ranges))]
