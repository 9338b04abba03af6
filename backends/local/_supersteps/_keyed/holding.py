"""Which form keyed state is held in: rows by key or, while little of it is active, filed."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

from pregel.interface import Plan, walk

from ..._arrays.adjacency import Adjacency
from .entries import Entries

if TYPE_CHECKING:
    from .filed import Filed

#: Filing the entries, and later putting them back, costs about this many supersteps on idle rows.
_PATIENCE = 16
#: A message to a filed entry costs this many idle entries more than one to a row.
_ARC_COST = 6
#: Fewer entries would not repay another kernel, and more would outgrow a ticket.
_FILED_FROM, _FILED_BELOW = 20_000, 1 << 30


class Holder:
    """Entries are filed once idle ones have cost as much as filing will, and go back likewise."""

    def __init__(self, entries: Entries) -> None:
        self._held: Entries | Filed = entries
        #: What filing would have saved, or has, in idle entries.
        self._saving = 0

    def __len__(self) -> int:
        return len(self._held)

    @property
    def active(self) -> int:
        return self._held.active

    @property
    def rows(self) -> Entries:
        """All the entries. Whoever reads them pays for a pass, so filing has saved nothing."""
        self._saving = 0
        return self.stepping()

    def stepping(self) -> Entries:
        """The rows, for a superstep, which then gives the next to `replace`."""
        if not isinstance(self._held, Entries):
            self._held = self._held.entries()
        return self._held

    def replace(self, entries: Entries) -> None:
        self._held = entries

    def active_entries(self) -> Entries:
        return self._held.active_entries()

    def filed_for(self, plan: Plan, view: Adjacency) -> Filed | None:
        """The filed entries, if this superstep should run on them."""
        held, n = self._held, len(view.offsets) - 1
        if not (_FILED_FROM <= len(held) < _FILED_BELOW and _can_visit(plan)):
            self._saving = 0
            return None
        in_rows = isinstance(held, Entries)
        arcs = held.arcs(view)
        work, price = held.active + arcs * plan.sends, _PATIENCE * len(held)
        saving = 0 if work > len(held) else self._saving + len(held) - _ARC_COST * work
        self._saving = min(max(saving, 0), price)
        if self._saving < price if in_rows else not self._saving:
            return None
        if isinstance(held, Entries):
            from .filed import Filed

            self._held = held = Filed(held, n)
        return held


@lru_cache(maxsize=16)
def _can_visit(plan: Plan) -> bool:
    """Whether some entries may rest, nothing reads them all, and all fields are plain arrays."""
    return (
        "active" in plan.blank
        and plan.relays is None
        and all(node.type.kind in ("bool", "int", "float") for node in plan.blank.values())
        and not any(node.op in ("table", "running") for node in walk(plan.roots))
    )
