"""Keyed state of which little is active, kept so that a superstep costs only its frontier.

Rows by key must be read whole, and moved apart to grow. *Filed* entries stay where they are, new
ones go at the end, and a hash table finds them. Within a key they are in the order that a row would
have, so floats add up alike in both forms.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from pregel.interface import Array, Plan, StepCounts

from ..._arrays.adjacency import Adjacency
from ..._arrays.grouping import run_starts, stable_order
from ..._codegen.key_table import SPREAD
from ..._codegen.sharing import simplified
from ..._codegen.source import Source
from ..._expressions.inputs import Inputs
from ..._kernels.cache import fixed
from ..._kernels.calls import Call
from ..._kernels.runtime import ONE, prefetch, uint64
from ..compiled_step import view_arguments
from .entries import Entries
from .visits import BITS, visit_source


class Filed:
    """Entries that have a field `active`, and hold only numbers and bools."""

    def __init__(self, entries: Entries, num_vertices: int) -> None:
        self._keys, self._n = entries.keys, num_vertices
        #: The entries that there are, and the positions taken by them and by dropped ones.
        self._size = self._used = len(entries)
        #: For each position: its key's rank times the number of vertices, plus its vertex.
        self._cells = np.repeat(np.arange(len(self._keys)) * self._n, np.diff(entries.offsets))
        self._cells += entries.vertices
        self._live = np.ones(len(entries), bool)
        self._columns = {name: np.asarray(column) for name, column in entries.columns.items()}
        self._sources: dict[Plan, Source] = {}
        self._scratch: dict[Hashable, Array] = {}
        #: The active entries, by key and then by position.
        self._tickets: Array
        self._refile(0)

    def __len__(self) -> int:
        return self._size

    @property
    def active(self) -> int:
        return len(self._tickets)

    def entries(self) -> Entries:
        chosen = np.flatnonzero(self._live[: self._used])
        return self._rows(chosen[stable_order(self._cells[chosen] // self._n)])

    def active_entries(self) -> Entries:
        return self._rows(self._tickets & (1 << BITS) - 1)

    def arcs(self, view: Adjacency) -> int:
        """How many the active entries have."""
        return int(view.degrees[self._cells[self._tickets & (1 << BITS) - 1] % self._n].sum())

    def step(self, plan: Plan, inputs: Inputs, view: Adjacency) -> StepCounts:
        most = min(self.arcs(view) * plan.sends, len(self._keys) * self._n)
        if self._used + most > len(self._cells):
            self._refile(most)
        if plan not in self._sources:
            self._sources[plan] = visit_source(plan.rewrite(simplified))
        inputs.tables |= {"entry": self._columns, "edge": view.columns}
        kernel = Call(inputs, view_arguments(view), self._scratch, 0).bind(self._sources[plan])
        tickets = np.empty(self.active + most + 1, np.int64)
        table: tuple[Any, ...] = self._keys, self._cells, self._live, self._slots, self._shift
        messages, updates, active, self._used, gained = kernel(
            self._tickets, tickets, self._used, *table
        )
        self._size += gained
        self._tickets = np.sort(tickets[:active])
        return StepCounts(messages, updates)

    def _rows(self, chosen: Array) -> Entries:
        ranks, vertices = np.divmod(self._cells[chosen], self._n)
        starts = run_starts(ranks)
        columns = {name: column[chosen] for name, column in self._columns.items()}
        offsets = np.append(starts, len(chosen))
        return Entries(self._keys[ranks[starts]], offsets, vertices.astype(np.int32), columns)

    def _refile(self, more: int) -> None:
        """Move to arrays with room for at least that many more, and leave the dropped behind."""
        live, size = self._live[: self._used], self._size
        room = 2 * (size + more) + 1

        def moved(old: Array) -> Array:
            new = np.empty(room, old.dtype)
            new[:size] = old[:size] if size == len(live) else old[: len(live)][live]
            return new

        self._cells, self._live, self._used = moved(self._cells), moved(self._live), size
        for name, column in self._columns.items():
            self._columns[name] = moved(column)
        bits = (room + room // 2).bit_length()
        self._slots = np.full(1 << bits, -1, np.int32 if room < 2**31 else np.int64)
        self._shift = np.uint64(64 - bits)
        fixed(file, self._slots.dtype)(self._cells[:size], self._slots, self._shift, SPREAD)
        active = np.flatnonzero(self._columns["active"][:size])
        self._tickets = np.sort(self._cells[active] // self._n << BITS | active)


def file(cells: Array, slots: Array, shift: Any, spread: int) -> None:
    for i in range(len(cells)):
        prefetch(slots, uint64(cells[min(i + 16, len(cells) - 1)]) * uint64(spread) >> shift)
        slot = uint64(cells[i]) * uint64(spread) >> shift
        while slots[slot] >= 0:
            slot = (slot + ONE) & uint64(len(slots) - 1)
        slots[slot] = i
