"""The priority schedule, as a rewrite of the plan, so that every backend has it."""

from __future__ import annotations

from typing import Literal

import attrs

from .._trees.idling import idles
from .._trees.nodes import Node, field, rewrite, walk
from .._trees.plan import Plan
from .._trees.types import BOOL
from . import reductions
from .expr import Expr
from .functions import minimum
from .totals import total

Schedule = Literal["sync", "priority", "async", "auto"]

#: Under the priority schedule, with no window, those go that have this share of the greatest
#: priority. A greater share merges more changes before they are sent, but takes more supersteps.
URGENT_SHARE = 1 / 16


def prioritised(plan: Plan, priority: Node, role: str, window: float | None) -> Plan:
    """Let only the most urgent send. The others read `active` as false, and stay active."""
    active, urgency = Expr(field(role, "active", BOOL)), Expr(priority)
    top = total(reductions.max(urgency, where=active))
    # Written so that the greatest always goes, even if it is negative or every priority is NaN.
    cutoff = minimum(top, URGENT_SHARE * top) if window is None else top - window
    waits = active & (urgency < cutoff)
    goes = (active & ~waits)._node
    own = all(not node.inner and node.op != "superstep" for node in walk([priority]))
    hinted = role == "v" and own and idles(plan)

    def as_sender(_: Node, node: Node) -> Node:
        is_vertex = node.op == "field" and node.value[0] == "v"
        return field("src", node.value[1], node.type) if is_vertex else node

    def gate(_: Node, node: Node) -> Node:
        return goes if node.op == "field" and node.value == (role, "active") else node

    sends = Expr(rewrite([goes], as_sender)[0])
    when = sends if plan.when is None else sends & Expr(plan.when)
    plan = plan.rewrite(lambda roots: rewrite(roots, gate))
    stays = Expr(plan.updates.get("active", active._node)) | waits
    return attrs.evolve(
        plan,
        when=when._node,
        updates={**plan.updates, "active": stays._node},
        keep=None if plan.keep is None else (Expr(plan.keep) | waits)._node,
        urgency=priority if hinted else None,
        cutoff=cutoff._node if hinted else None,
    )
