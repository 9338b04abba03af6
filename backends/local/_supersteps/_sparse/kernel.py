"""The kernel for sparse supersteps, which takes several in a row if nothing else is due between."""

from __future__ import annotations

from pregel.interface import Node, Plan, walk

from ..._codegen.accumulators import Accumulators, update_in_place
from ..._codegen.letters import Letters
from ..._codegen.push import Touched, fetch_senders, scatter
from ..._codegen.source import Source
from .shortlist import choose, greatest_urgency

#: A push that touches one vertex in this many lists them again, in order, unless they are few.
_IN_ORDER_FROM, _FEW = 64, 512
#: The most senders that the kernel sorts itself.
_MOST_SORTED = 64


def rounds_by_order(plan: Plan) -> bool:
    """Whether floats would come out otherwise if the senders went in another order."""
    return plan.key is not None or any(
        merge.type.kind == "float" and merge.op.removeprefix("arg") not in ("min", "max")
        for merge in plan.merges.values()
    )


def _repeats(plan: Plan) -> bool:
    """Whether the kernel itself can keep up all that the plan reads of other vertices."""
    top = greatest_urgency(plan)
    reads = [root for node in walk(plan.roots) if node is not top for root in node.inner]
    return not any(
        node.op == "superstep" or (node.op == "field" and node.value[1] in plan.updates)
        for node in walk(reads, inner=True)
    )


def push_source(plan: Plan) -> Source:
    """Up to `turns` supersteps, for the receivers from `least` to `beyond`.

    Each sends from the `frontier`, and adds those that are due to the `size` in `touched`. It then
    applies them, and overwrites the frontier with the next, from `least` on. A thread that shares a
    superstep has no turns, and calls twice: to send, and then `applying`.

    A row of `log` gets the messages, how many were applied besides the active, and how many more
    are active than before. It returns the rows written, `size`, and the length of the frontier.
    """
    leading = "frontier", "senders", "touched", "size", "log", "turns", "applying"
    push = Source("push", *leading, "least", "beyond", src="u", edge="e", dst="v", v="v")
    inbox = (
        Accumulators(push, plan.merges, "inbox", "vertices", "v", shared=True)
        if plan.key is None
        else Letters(push, plan, plan.key)
    )
    touched = Touched(push, "touched")
    push.hold_indexes()
    push.line("turn = first = work = 0")
    if top := greatest_urgency(plan):
        push.line(f"top, crowded = {push.scalar(top)}, False")
    with push.block("while True"):
        with push.block(None):
            push.prepare([*plan.choices.values(), *plan.updates.values()], [])
            _send(push, plan, inbox, touched)
            with push.block("if not applying"):
                push.line("return 1, size, 0")
            _apply(push, plan, inbox, touched)
        push.line("turn += 1")
        if plan.cutoff is not None:
            with push.block("if turns > 0"):
                choose(push, plan)
        if _repeats(plan):
            _go_on(push, plan)
        else:
            push.line("break")
    push.line("return turn, size, senders")
    return push


def _send(push: Source, plan: Plan, inbox: Accumulators | Letters, touched: Touched) -> None:
    push.line("messages = 0")
    with push.block("for i in range(senders)"):
        push.line("u = v = uint64(frontier[i])")
        with push.block("if least <= frontier[i] < beyond"):
            push.line(*touched.note)
        if plan.sends:
            fetch_senders(push, "frontier", "senders", _edge_columns(push, plan))
        scatter(push, plan, inbox, *touched.note, bounded=plan.key is None)
    push.line("log[turn, 0] = messages")


def _edge_columns(push: Source, plan: Plan) -> list[str]:
    fields: list[Node] = [n for n in walk(plan.roots) if n.op == "field" and not n.type.width]
    return [push.column(*node.value) for node in fields if node.value[0] == "edge"]


def _apply(push: Source, plan: Plan, inbox: Accumulators | Letters, touched: Touched) -> None:
    active = f"{push.column('v', 'active')}[v]"
    # Many vertices are quicker to apply in the order of their memory.
    with push.block(f"if size - first > max((beyond - least) // {_IN_ORDER_FROM}, {_FEW})"):
        push.line("size = first")
        with push.block("for v in range(uint64(least), uint64(beyond))"):
            push.line("touched[uint64(size)] = v", f"size += {touched.flags}[v]")
    push.line("were_active = senders = 0")
    with push.block("for i in range(first, size)"):
        push.line("v = uint64(touched[uint64(i)])", f"were_active += {active}")
        if isinstance(inbox, Letters):
            inbox.open()
        update_in_place(push, plan.updates)
        inbox.reset()
        push.line(
            f"{touched.flags}[v] = False",
            "frontier[uint64(least + senders)] = v",
            f"senders += {active}",
        )
    push.line("log[turn, 1] = size - first - were_active", "log[turn, 2] = senders - were_active")


def _go_on(push: Source, plan: Plan) -> None:
    """Get ready for another turn, unless it has so many arcs that the caller should decide."""
    ends = ["turn >= turns", "senders <= 0"]
    if rounds_by_order(plan):
        ends.append(f"senders > {_MOST_SORTED}")
    if plan.cutoff is not None:
        ends.append("crowded")
    with push.block(f"if {' or '.join(ends)}"):
        push.line("break")
    push.line("arcs = 0")
    if plan.sends:
        with push.block("for i in range(senders)"):
            push.line("u = uint64(frontier[i])", "arcs += int64(offsets[u + ONE] - offsets[u])")
    push.line("work += senders + arcs", "first = size")
    trifling, most_work = (push.given(name, steady=True) for name in ("trifling", "most_work"))
    with push.block(f"if arcs > {trifling} or work > {most_work}"):
        push.line("break")
    if rounds_by_order(plan):
        with push.block("for i in range(1, senders)"):
            push.line("moved, place = frontier[i], i")
            with push.block("while place > 0 and frontier[place - 1] > moved"):
                push.line("frontier[place] = frontier[place - 1]", "place -= 1")
            push.line("frontier[place] = moved")
    push.line(*(f"{push.scalar(n)} += 1" for n in walk(plan.roots) if n.op == "superstep"))
    if top := greatest_urgency(plan):
        push.line(f"{push.scalar(top)} = top")
