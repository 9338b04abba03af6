"""What kernels take for granted about a graph's arcs.

A checksum shows that an array is as it was written, but not that whoever wrote it was right.
"""

from __future__ import annotations

import os
from itertools import pairwise

import numpy as np

from ..._trees.types import Array

#: So many arcs are checked at once, so that what is made on the way stays in cache.
_BLOCK = 1 << 15


def fault_in_arcs(offsets: Array, targets: Array, directed: bool, num_edges: int) -> str | None:
    """What is wrong with the arcs, if anything. The offsets ascend from 0 to their number."""
    if len(targets) and targets.view(np.uint32).max() >= len(offsets) - 1:
        return "an edge leads to no vertex"
    falls = np.zeros(len(targets) + 1, bool)
    np.less(targets[1:], targets[:-1], out=falls[1:-1])
    falls[offsets] = False
    if falls.any():
        return "a vertex's edges are out of order"
    loops, mirrored = (0, True) if directed else _loops_and_symmetry(offsets, targets)
    if not mirrored:
        return "an undirected edge is listed at only one end"
    if len(targets) + loops != num_edges * (1 if directed else 2):
        return "it has another number of edges than it states"
    return None


def _loops_and_symmetry(offsets: Array, targets: Array) -> tuple[int, bool]:
    """The number of self-loops, and whether reversing every arc gives the same arcs.

    Sorting would take ten times as long as comparing two sums of hashes. The hash is drawn
    afresh, so that no file can be made to pass by chance every time.
    """
    first, second = np.frombuffer(os.urandom(16), np.uint64) | np.uint64(1)

    def total(src: Array, dst: Array) -> int:
        hashes = src * first
        hashes += dst * second
        hashes ^= hashes >> np.uint64(32)
        return int(np.dot(hashes, hashes))

    cuts = offsets.searchsorted(np.arange(0, len(targets), _BLOCK)).tolist()
    loops = balance = 0
    for low, high in pairwise([*cuts, len(offsets) - 1]):
        src = np.repeat(np.arange(low, high, dtype=np.uint64), np.diff(offsets[low : high + 1]))
        dst = targets[offsets[low] : offsets[high]].astype(np.uint64)
        loops += int(np.count_nonzero(src == dst))
        balance += total(src, dst) - total(dst, src)
    return loops, balance % 2**64 == 0
