"""Adding rows to keyed state without sorting it, as `control.add` asks."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from pregel.interface import Array

from ..._kernels.cache import fixed
from ..._kernels.runtime import int64, uint64
from .entries import Entries


def added(old: Entries, new: Entries, blank: Mapping[str, Any], places: Array) -> Entries:
    """Both must hold only numbers and bools. `places` is scratch, with an int for each vertex."""
    keys = np.union1d(old.keys, new.keys)
    offsets = np.zeros(len(keys) + 1, np.int64)
    vertices = np.empty(len(old) + len(new), np.int32)
    old_at, new_at = np.empty(len(old), np.int64), np.empty(len(new), np.int64)
    rows = [part for side in (old, new) for part in (side.over(keys).offsets, side.vertices)]
    fixed(unite)(*rows, places, offsets, vertices, old_at, new_at)
    columns = {}
    for name, before in old.columns.items():
        assert isinstance(before, np.ndarray)
        column = np.full(offsets[-1], 0 if name in new.columns else blank[name], before.dtype)
        column[old_at] = before
        if name in new.columns:
            np.add.at(column, new_at, np.asarray(new.columns[name]))
        elif name == "active":
            column[new_at] = True
        columns[name] = column
    return Entries(keys, offsets, vertices[: offsets[-1]], columns)


def unite(
    old_rows: Array,
    old: Array,
    new_rows: Array,
    new: Array,
    places: Array,
    rows: Array,
    out: Array,
    old_at: Array,
    new_at: Array,
) -> None:
    """Each key's old vertices and then its new ones, and where each row of the two has gone.

    A vertex's place counts only if it is in this key's row and holds that vertex, so `places`
    is never cleared.
    """
    size = 0
    for k in range(len(rows) - 1):
        start = size
        for i in range(uint64(old_rows[k]), uint64(old_rows[k + 1])):
            out[uint64(size)] = old[i]
            old_at[i] = places[uint64(old[i])] = size
            size += 1
        for i in range(uint64(new_rows[k]), uint64(new_rows[k + 1])):
            place = int64(places[uint64(new[i])])
            if not (start <= place < size and out[uint64(place)] == new[i]):
                place = places[uint64(new[i])] = int64(size)
                out[uint64(size)] = new[i]
                size += 1
            new_at[i] = place
        rows[k + 1] = size
