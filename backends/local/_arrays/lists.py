"""A list for each row, as a slice of one array that the rows share."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
import pyarrow as pa

from pregel.interface import Array

#: About how many elements are worked on at once, so that what is made on the way stays in cache.
_PIECE = 1 << 17
#: By their ids, the arrays that have unused room after them. Whoever takes one out may use it.
_growing: WeakValueDictionary[int, Array] = WeakValueDictionary()


def ranges(starts: Array, lengths: Array) -> Array:
    """`range(start, start + length)` for each pair, one after another."""
    ends = np.cumsum(lengths)
    places = np.repeat(starts - (ends - lengths), lengths)
    places += np.arange(len(places))
    return places


class Lists:
    """Slices may overlap, leave gaps and come in any order, so choosing rows copies no element.

    It stands in for an array of rows: it has `take`, `copy`, and indexing by a mask or positions.
    Its arrays never change.
    """

    def __init__(
        self, starts: Array, lengths: Array, values: Array, words: pa.LargeStringArray | None = None
    ) -> None:
        self.starts, self.lengths, self.values = starts, lengths, values
        #: For a stored column of strings, the vocabulary in which `values` are ranks.
        self.words = words

    @staticmethod
    def of(lengths: Array, values: Array, words: pa.LargeStringArray | None = None) -> Lists:
        """From the elements of one list after another."""
        return Lists(np.cumsum(lengths) - lengths, lengths, values, words)

    @staticmethod
    def repeated(values: Array, rows: int) -> Lists:
        lengths = np.full(rows, len(values)) if len(values) else np.zeros(rows, np.int64)
        return Lists(np.zeros(rows, np.int64), lengths, values)

    @staticmethod
    def stacked(parts: Sequence[Lists]) -> Lists:
        lengths = np.concatenate([part.lengths for part in parts])
        return Lists.of(lengths, np.concatenate([part.flat() for part in parts]))

    def __len__(self) -> int:
        return len(self.lengths)

    def flat(self, lengths: Array | None = None) -> Array:
        """The elements of one list after another, or only the first `lengths` of each."""
        lengths = self.lengths if lengths is None else lengths
        ends = np.cumsum(lengths)
        if not len(ends):
            return self.values[:0]
        if np.array_equal(self.starts - self.starts[0], ends - lengths):
            return self.values[self.starts[0] :][: ends[-1]]
        return self.values.take(ranges(self.starts, lengths))

    def owners(self) -> Array:
        """The row of each element of `flat`."""
        return np.repeat(np.arange(len(self)), self.lengths)

    def with_values(self, values: Array, words: pa.LargeStringArray | None = None) -> Lists:
        return Lists(self.starts, self.lengths, values, words)

    def settled(self, dtype: np.dtype[Any]) -> Lists:
        """The same lists, fit to be kept."""
        return self.with_values(np.require(self.values, dtype, ["C", "W"]))

    def emptied(self, mask: Array) -> Lists:
        return Lists(self.starts, np.where(mask, 0, self.lengths), self.values, self.words)

    def pieces(self) -> list[slice]:
        """One or more slices of the rows, each with few elements but for its first."""
        if self.lengths.sum() <= _PIECE:
            return [slice(0, len(self))]
        ends = np.cumsum(self.lengths)
        cuts = ends.searchsorted(np.arange(_PIECE, ends[-1], _PIECE), side="right")
        return [slice(*pair) for pair in pairwise(sorted({0, *cuts.tolist(), len(self)}))]

    def piece(self, rows: slice) -> Lists:
        return Lists(self.starts[rows], self.lengths[rows], self.values, self.words)

    def copy(self) -> Lists:
        return self.with_values(self.values, self.words)

    def take(self, rows: Array, axis: int = 0) -> Lists:
        return Lists(self.starts[rows], self.lengths[rows], self.values, self.words)

    __getitem__ = take

    def __setitem__(self, rows: Array, new: Lists) -> None:
        starts, lengths = self.starts.copy(), self.lengths.copy()
        lengths[rows] = 0
        old = self.values
        if 2 * lengths.sum() <= len(old):  # Most of it would be of no more use.
            old, starts = self.flat(lengths), np.cumsum(lengths) - lengths
        if len(new.values) > 2 * new.lengths.sum():
            new = Lists.of(new.lengths, new.flat())
        starts[rows], lengths[rows] = new.starts + len(old), new.lengths
        self.starts, self.lengths = starts, lengths
        self.values = _extended(old, new.values) if len(old) else new.values


def _extended(old: Array, new: Array) -> Array:
    """Both in one array, with room to grow, so that a few rows' change seldom copies the rest."""
    size, dtype = len(old) + len(new), np.result_type(old, new)
    room: Any = old.base if _growing.pop(id(old), None) is old else None
    if room is None or len(room) < size or room.dtype != dtype:
        room = np.empty(size + size // 2, dtype)
        room[: len(old)] = old
    room[len(old) : size] = new
    whole: Array = room[:size]
    _growing[id(whole)] = whole
    return whole
