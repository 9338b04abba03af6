"""Under the priority schedule: choosing the most urgent vertices, without a look at all that wait.

Those that wait are *near*, in a list that each superstep scans, or else less urgent than the
*horizon*, and in no list. When too many are near, the horizon rises. When the most urgent come down
to it, a pass lists them afresh. A list as long as the geometric mean of the frontier and the graph
balances the two. This is the near-far pile of Davidson, Baxter, Garland and Owens (2014).
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from pregel.interface import Array, Node, Plan, field, identity, rewrite, walk

from ..._codegen.source import Source, always
from ..._expressions.inputs import Inputs
from ..._kernels.calls import Call
from ..._session.recycling import unfilled

#: The list is cut to this many times that mean, once it is twice as long.
_ROOM = 2


def greatest_urgency(plan: Plan) -> Node | None:
    """The total that the plan's cutoff reads."""
    return next((n for n in walk(filter(None, [plan.cutoff])) if n.op == "total"), None)


class Shortlist:
    """The vertices that wait, while one plan repeats."""

    def __init__(self, plan: Plan, size: int) -> None:
        top = greatest_urgency(plan)
        assert top is not None
        self._plan, self._reduction = plan, top.inner[0]
        self._near, self._listed = unfilled((size + 1,), np.dtype(np.int64)), np.zeros(size, bool)
        self._urgencies = unfilled((size + 1,), np.dtype(np.float64))
        self._waiting, self._horizon = np.zeros(1, np.int64), np.full(1, -math.inf)
        self._top = np.zeros(1, top.type.dtype)
        #: What `choose` asks of a kernel's caller.
        self.arguments = {
            "near": self._near,
            "urgencies": self._urgencies,
            "listed": self._listed,
            "waiting": self._waiting,
            "horizon": self._horizon,
            "most_urgent": self._top,
        }

    @property
    def known(self) -> dict[Node, Any]:
        return {self._reduction: self._top.item()}

    def add(self, inputs: Inputs, frontier: Array, senders: int) -> int:
        """`choose` for a frontier, in a kernel of its own."""
        going: int = Call(inputs, self.arguments, {}, 0).bind(self._source)(frontier, senders)
        return going

    def tidy(self, inputs: Inputs, frontier: Array, going: int) -> int:
        """Follow `choose`, and give the length of the frontier. With -1, start afresh."""
        if going < 0:
            active = np.flatnonzero(inputs.column("v", "active"))
            frontier[: len(active)], self._listed[:] = active, False
            self._waiting[0], self._horizon[0] = 0, -math.inf
            going = self.add(inputs, frontier, len(active))
        size, room = self._waiting.item(), int(_ROOM * math.sqrt(len(self._listed) * going))
        if size > 2 * room:
            near, urgencies = self._near[:size], self._urgencies[:size]
            least = np.partition(urgencies, size - room - 1)[size - room - 1]
            self._horizon[0] = max(math.nextafter(least, math.inf), self._horizon[0])
            self._listed[near] = stays = urgencies >= self._horizon[0]
            self._waiting[0] = size = int(np.count_nonzero(stays))
            self._near[:size] = near[stays]
        return going

    @cached_property
    def _source(self) -> Source:
        source = Source("choose", "frontier", "senders", v="v")
        source.hold_indexes()
        choose(source, self._plan)
        source.line("return senders")
        return source


def choose(source: Source, plan: Plan) -> None:
    """Add the `senders` in the `frontier` to those that wait, and put back those that go next.

    `senders` becomes -1 if some beyond the horizon might go. It sets `top` and `crowded`.
    """
    top, urgency = greatest_urgency(plan), plan.urgency
    assert top is not None and urgency is not None and plan.cutoff is not None
    for name in ("near", "urgencies", "listed", "waiting", "horizon", "most_urgent"):
        source.given(name, steady=True)
    source.held["list", "top"] = always("top")

    def held(_: Node, node: Node) -> Node:
        return field("list", "top", node.type) if node is top else node

    source.line(f"top = {source.plain(identity(top.inner[0]))}", "length = waiting[0]")
    with source.block("for i in range(senders)"):
        source.line("v = uint64(frontier[i])")
        source.line(
            f"joins = (not listed[v]) & (not {source.value(urgency)} < horizon[0])",
            "near[uint64(length)] = v",
            "length += joins",
            "listed[v] |= joins",
        )
    with source.block("for i in range(length)"):
        source.line("v = uint64(near[i])")
        value = source.value(urgency)
        source.line(f"urgencies[i] = {value}", f"top = {value} if {value} > top else top")
    source.line(f"cutoff = {source.value(rewrite([plan.cutoff], held)[0])}", "senders = left = 0")
    with source.block("for i in range(length)"):
        source.line(
            "v, urgency = uint64(near[i]), urgencies[i]",
            "waits = urgency < cutoff",
            "frontier[uint64(senders)] = near[uint64(left)] = v",
            "urgencies[uint64(left)] = urgency",
            "senders += not waits",
            "left += waits",
        )
    with source.block("for i in range(senders)"):
        source.line("listed[uint64(frontier[i])] = False")
    source.line(
        "waiting[0] = left",
        "most_urgent[0] = top",
        f"crowded = left > {2 * _ROOM} * sqrt(float64(len(listed)) * senders)",
        "senders = -1 if cutoff < horizon[0] else senders",
    )
