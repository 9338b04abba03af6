"""Which vertices have a sender among their neighbours."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from pregel.interface import Array

from ..._arrays.adjacency import Adjacency
from ..._codegen.pull import BATCH
from ..._kernels.cache import fixed
from ..._kernels.runtime import ONE, prefetch, prefetch_list, uint64
from ..._kernels.threads import in_parallel, split

#: What a vertex or an arc costs in a flood, beside an arc that is pulled.
LIGHT = 0.25


def reached_from(sending: Adjacency, sends: Array, arcs: int, threads: int) -> Array:
    """By following about that many arcs of the senders. Each thread has a bitmap of its own."""
    n, bitmaps = len(sends), []

    def worker(_: int) -> Callable[[int, int], None]:
        bitmaps.append(np.zeros(n // 64 + 1, "<u8"))
        queue = np.empty(BATCH, np.uint64)
        return partial(fixed(mark), *sending.unsigned, sends, queue, bitmaps[-1])

    in_parallel(threads, split(n, threads, None, LIGHT * (1 + arcs / n)), worker)
    merged = np.bitwise_or.reduce(bitmaps).view(np.uint8)
    return np.unpackbits(merged, count=n, bitorder="little").view(bool)


def reached_by_asking(receiving: Adjacency, sends: Array, threads: int) -> Array:
    """By reading each vertex's arcs as far as its first sender, which is near if most arcs send."""
    reached = np.empty(len(sends), bool)
    kernel = partial(fixed(ask), *receiving.unsigned, sends, reached)
    in_parallel(threads, split(len(sends), threads), lambda _: kernel)
    return reached


def mark(
    offsets: Array, receivers: Array, sends: Array, queue: Array, bitmap: Array, low: int, high: int
) -> None:
    for first in range(low, high, len(queue)):
        size = uint64(0)
        for u in range(uint64(first), uint64(min(first + len(queue), high))):
            queue[size] = u
            size += uint64(sends[u])
        for i in range(size):
            prefetch_list(receivers, offsets[queue[min(i + uint64(6), size - ONE)]])
            for e in range(offsets[queue[i]], offsets[queue[i] + ONE]):
                v = uint64(receivers[e])
                bitmap[v >> uint64(6)] |= ONE << (v & uint64(63))


def ask(offsets: Array, senders: Array, sends: Array, reached: Array, low: int, high: int) -> None:
    for v in range(uint64(low), uint64(high)):
        prefetch(senders, offsets[min(v + uint64(32), uint64(high))])
        e, end, found = offsets[v], offsets[v + ONE], False
        while (e < end) & (not found):
            for k in range(4):  # Several at once, so that the branch is easy to guess.
                found |= sends[senders[min(e + uint64(k), end - ONE)]]
            e += uint64(4)
        reached[v] = found
