"""Compressed sparse rows of arcs, each of which is one direction of an edge."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from pregel.interface import Array

from .columns import Column
from .grouping import sorted_by

#: About how many arcs are worked on at once, so that what is made on the way stays in cache.
PIECE = 1 << 16
#: With more bits in an index than this, a piece would be scattered over too many buckets.
_BUCKETED_BITS = 22

#: Some arcs: their rows, their targets, and a number for each that puts parallel ones in order.
Piece = tuple[Array, Array, Array]


def slices(size: int) -> Iterator[slice]:
    return (slice(start, min(start + PIECE, size)) for start in range(0, size, PIECE))


def sort_arcs(
    rows: Array, targets: Array, n: int, track: bool
) -> tuple[Array, Array, Array | None]:
    """CSR offsets and targets for some arcs and, if `track`, where each came from."""
    pieces = ((rows[at], targets[at], np.arange(at.start, at.stop)) for at in slices(len(rows)))
    return sort_pieces(pieces, len(rows), n, len(rows) if track else None)


def sort_pieces(
    pieces: Iterable[Piece], room: int, n: int, numbers: int | None
) -> tuple[Array, Array, Array | None]:
    """CSR offsets and targets for up to `room` arcs, and their numbers if given a bound on them.

    Parallel arcs must come in the order of their numbers. Packing an arc into one int lets NumPy's
    vectorised sort do the work, several times faster than `argsort`. Those ints then become the
    result where they lie, so that they are all the memory that sorting takes.
    """
    bits, number_bits = max(n - 1, 1).bit_length(), (numbers or 0).bit_length()
    if 2 * bits + number_bits > 63:
        rows, targets, order = (np.concatenate(parts) for parts in zip(*pieces, strict=True))
        by_ends = sorted_by([rows, targets])
        offsets = np.concatenate([[0], np.cumsum(counts(rows, n))])
        return offsets, targets[by_ends].astype(np.int32, copy=False), order[by_ends]
    packed = _packed(pieces, room, bits, number_bits)
    packed.sort()
    size, mask = len(packed), (1 << bits) - 1
    offsets = np.append(packed.searchsorted(np.arange(n) << (bits + number_bits)), size)
    if numbers is not None:
        targets = np.empty(size, np.int32)
        for at in slices(size):
            targets[at] = (packed[at] >> number_bits) & mask
        packed &= (1 << number_bits) - 1
        return offsets, targets, packed
    for at in slices(size):
        packed.view(np.int32)[at] = packed[at] & mask
    packed.resize(-(-size // 2), refcheck=False)  # No view of it is left.
    return offsets, packed.view(np.int32)[:size], None


def sort_counted(pieces: Iterable[Piece], degrees: Array) -> tuple[Array, Array, Array | None]:
    """As `sort_pieces` without numbers, in half the memory, given each row's number of arcs.

    Arcs go straight to a bucket of so few rows that 32 bits tell them apart, and are sorted there.
    """
    n, offsets = len(degrees), np.append(0, np.cumsum(degrees))
    bits = max(n - 1, 1).bit_length()
    if bits > _BUCKETED_BITS or offsets[-1] < PIECE:
        return sort_pieces(pieces, offsets[-1], n, None)
    starts = offsets[: -1 : 1 << (32 - bits)]
    packed, ends = np.empty(offsets[-1], np.uint32), starts.copy()
    for rows, targets, _ in pieces:
        buckets = (rows >> (32 - bits)).astype(np.min_scalar_type(len(ends) - 1))
        keys = rows.astype(np.uint32) << bits | targets.astype(np.uint32)
        sizes = np.bincount(buckets, minlength=len(ends))
        ends += sizes
        places = np.repeat(ends - np.cumsum(sizes), sizes) + np.arange(len(keys))
        packed[places] = keys.take(buckets.argsort(kind="stable"))
    for start, end in zip(starts, ends, strict=True):
        packed[start:end].sort()
    packed &= (1 << bits) - 1
    return offsets, packed.view(np.int32), None


def _packed(pieces: Iterable[Piece], room: int, bits: int, number_bits: int) -> Array:
    packed, size = np.empty(room, np.int64), 0
    for rows, targets, numbers in pieces:
        keys = rows.astype(np.int64)
        keys <<= bits
        keys |= targets
        if number_bits:
            keys <<= number_bits
            keys |= numbers
        packed[size : size + len(keys)] = keys
        size += len(keys)
    packed.resize(size, refcheck=False)
    return packed


def counts(indexes: Array, n: int) -> Array:
    """As `np.bincount`, which would first copy all the indexes to widen them."""
    totals = np.zeros(n, np.int64)
    for at in slices(len(indexes)):
        np.add.at(totals, indexes[at].astype(np.intp), 1)
    return totals


class Adjacency:
    """For each vertex, its neighbours, with the attributes of the arcs to them."""

    def __init__(self, offsets: Array, targets: Array, columns: Mapping[str, Column]) -> None:
        self.offsets, self.targets, self.columns = offsets, targets, columns
        #: The same arcs as the compiled engine lays them out for a large graph, if it has.
        self.tiles: dict[str, Any] = {}
        #: How many supersteps could have used those, in all runs so far.
        self.pulls = 0

    @property
    def unsigned(self) -> tuple[Array, Array]:
        """The offsets and targets for a kernel, which then need not test for negative ones."""
        return self.offsets.view(np.uint64), self.targets.view(np.uint32)

    @cached_property
    def degrees(self) -> Array:
        return np.diff(self.offsets)

    @cached_property
    def max_degree(self) -> int:
        return int(self.degrees.max(initial=0))

    @cached_property
    def sources(self) -> Array:
        return np.repeat(np.arange(len(self.degrees), dtype=np.int32), self.degrees)

    def pieces(self) -> Iterator[Piece]:
        """The arcs in order, with their positions, for a pass that has no need of `sources`."""
        offsets, n = self.offsets, len(self.offsets) - 1
        cuts = offsets.searchsorted(np.arange(0, len(self.targets), PIECE)).tolist()
        for low, high in pairwise([*cuts, n]):
            start, stop = offsets[low], offsets[high]
            rows = np.repeat(np.arange(low, high, dtype=np.int32), self.degrees[low:high])
            yield rows, self.targets[start:stop], np.arange(start, stop)

    def repeated(self) -> Array:
        """For each arc, whether it is parallel to the one before."""
        same = np.zeros(len(self.targets) + 1, bool)
        np.equal(self.targets[1:], self.targets[:-1], out=same[1:-1])
        same[self.offsets] = False
        return same[:-1]

    def neighbour(self, vertices: Array, places: Array) -> Array:
        """Each vertex's target at that place in its row; -1 if there is none."""
        known = (vertices >= 0) & (vertices < len(self.degrees)) & (places >= 0)
        if not len(self.targets):
            return np.full(known.shape, -1)
        vertices = np.where(known, vertices, 0)
        known = known & (places < self.degrees[vertices])
        arcs = np.where(known, self.offsets[vertices] + places, 0)
        return np.where(known, self.targets[arcs].astype(np.int64), -1)
