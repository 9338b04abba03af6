"""A sum, minimum or maximum for each label, which changes in place as vertices do.

A sum of whole numbers takes out the old value and puts in the new. That would round other floats,
and cannot be done when a label loses its extreme. Such a label is *stale*, and is reduced afresh
from the *live* vertices, whose values are not the identity, in the order that a pass would take.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from pregel.interface import Array, Node, identity

from .._expressions.inputs import LabelTable
from .tree import CODES, as_numbers

if TYPE_CHECKING:
    from .._kernels.runtime import ONE, int64, trailing_zeros, uint64


class ByLabel:
    def __init__(self, reduction: Node, table: LabelTable, labels: Array, values: Array) -> None:
        from .._kernels.cache import fixed

        self.value, self._code = table, CODES[reduction.op]
        self._places, self._values = self._places_of(labels).copy(), as_numbers(values).copy()
        self._start = self._values.dtype.type(identity(reduction))
        live = np.zeros(-(-len(values) // 64) * 64, bool)
        np.not_equal(self._values, self._start, out=live[: len(values)])
        self._live = np.packbits(live, bitorder="little").view("<u8").astype(np.uint64)
        #: For each label, the last update in which it was stale.
        self._stale, self._updates = np.zeros(len(table.values), np.int64), 0
        self._exact = reduction.op != "sum" or self._are_whole(values)
        self._kernel = fixed(move, self._values.dtype)

    def update(self, rows: Array, labels: Array, values: Array) -> bool:
        """False if there is a new label, and then the table is spoilt."""
        self._exact = self._exact and (self._code != 0 or self._are_whole(values))
        self._updates += 1
        changes = rows, self._places_of(labels), as_numbers(values)
        state = self._places, self._values, self._live, self._stale, as_numbers(self.value.values)
        done = self._kernel(*changes, *state, self._updates, self._exact, self._code, self._start)
        return bool(done)

    def _places_of(self, labels: Array) -> Array:
        known = self.value.labels
        if known is None:
            return labels
        places = known.searchsorted(labels)
        return np.where(known.take(places, mode="clip") == labels, places, -1)

    def _are_whole(self, values: Array) -> bool:
        """Whether no sum of such values is rounded."""
        if values.dtype.kind != "f":
            return True
        most = 2**53 // (len(self._values) + 1)
        return bool((np.minimum(np.floor(abs(values)), most) == abs(values)).all())


def move(
    rows: Array,
    new_places: Array,
    new_values: Array,
    places: Array,
    values: Array,
    live: Array,
    stale: Array,
    table: Array,
    now: int,
    exact: bool,
    code: int,
    start: Any,
) -> bool:
    any_stale = False
    for i in range(len(rows)):
        v = uint64(rows[i])
        old, new, x, y = places[v], new_places[i], values[v], new_values[i]
        if old == new and x == y:
            continue
        if not 0 <= new < len(table) - 1:
            return False
        places[v], values[v] = new, y
        word, bit = v >> uint64(6), ONE << (v & uint64(63))
        live[word] = live[word] & ~bit if y == start else live[word] | bit
        if code == 0 and exact:
            table[old] -= x
            table[new] += y
        elif code == 0:
            table[old] = table[new] = start
            stale[old] = stale[new] = now
            any_stale = True
        else:
            if y < table[new] if code < 0 else y > table[new]:
                table[new] = y
            if x == table[old] and x != start:
                table[old], stale[old], any_stale = start, now, True
    for w in range(len(live) if any_stale else 0):
        bits = live[w]
        while bits:
            u = w * 64 + int64(trailing_zeros(bits))
            bits &= bits - ONE
            place, x = places[u], values[u]
            if stale[place] == now:
                if code == 0:
                    table[place] += x
                elif x < table[place] if code < 0 else x > table[place]:
                    table[place] = x
    return True
