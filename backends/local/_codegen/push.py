"""Kernels in which senders write to their receivers: for sparse frontiers, and with no barrier."""

from __future__ import annotations

from pregel.interface import BOOL, INT, Plan, conjuncts

from .accumulators import Accumulators, partition, provided, update_in_place
from .letters import Letters
from .source import Source

#: A push that touches one vertex in this many lists them again, in order.
_IN_ORDER_FROM = 64
#: How many turns early a sender's edges are fetched.
_AHEAD = 3


def scatter(
    source: Source,
    plan: Plan,
    inbox: Accumulators | Letters,
    *on_delivery: str,
    bounded: bool = False,
) -> None:
    """Merge what `u` sends to each receiver `v`; if `bounded`, from `least` to `beyond`."""
    if not plan.sends:
        return
    sender_terms, terms = partition(conjuncts(plan.when), ["src", "entry"])
    offsets, receivers = source.given("offsets"), source.given("neighbours")
    with provided(source, sender_terms):
        message = [arg for node in plan.merges.values() for arg in node.args]
        source.prepare([*terms, *message, *filter(None, [plan.key])], ["src", "entry"])
        source.line(f"begin, end = {offsets}[u], {offsets}[u + ONE]")
        if bounded:
            with source.block("if least > 0"):
                source.line(f"begin = first_from({receivers}, begin, end, least)")
            with source.block(f"if beyond < {source.given('vertices')}"):
                source.line(f"end = first_from({receivers}, begin, end, beyond)")
        with source.block("for e in range(begin, end)"):
            source.line(f"v = uint64({receivers}[e])")
            with provided(source, terms):
                source.line("messages += 1", *on_delivery)
                inbox.add()


def fetch_senders(source: Source, senders: str, end: str) -> None:
    """Start to load the edges of those a few turns after `i` in a list of senders."""
    offsets, receivers = source.given("offsets"), source.given("neighbours")
    with source.block(f"if {source.given('far')} and int64(i) + {2 * _AHEAD} < int64({end})"):
        source.line(
            f"prefetch({offsets}, {senders}[int64(i) + {2 * _AHEAD}])",
            f"prefetch_list({receivers}, {offsets}[{senders}[int64(i) + {_AHEAD}]])",
        )


class Touched:
    """The distinct vertices that have been noted: a flag for each, and a list of `size`."""

    def __init__(self, source: Source, given_list: str | None = None) -> None:
        """Threads that are each given a list keep to their own vertices, and share the flags."""
        self.flags = source.buffer("noted", BOOL, "vertices", shared=given_list is not None)
        self.list = given_list or source.buffer("touched", INT, "vertices_and_one")
        #: The lines that note `v`. They have no branch, which would be mispredicted.
        self.note = (
            f"{self.list}[uint64(size)] = v",
            f"size += not {self.flags}[v]",
            f"{self.flags}[v] = True",
        )


def push_source(plan: Plan) -> Source:
    """One superstep at the cost of its frontier, for the receivers from `least` to `beyond`.

    It sends from the `frontier`, and lists those that are due in `touched`, after the first `size`.
    If it is `applying`, it then overwrites the frontier with the next, from `least` on.
    """
    leading = "frontier", "senders", "touched", "size", "applying", "least", "beyond"
    push = Source("push", *leading, src="u", edge="e", dst="v", v="v")
    inbox = (
        Accumulators(push, plan.merges, "inbox", "vertices", "v", shared=True)
        if plan.key is None
        else Letters(push, plan, plan.key)
    )
    touched = Touched(push, "touched")
    push.hold_indexes()
    push.line("messages = still_active = 0")
    push.prepare([*plan.choices.values(), *plan.updates.values()], [])
    with push.block("for i in range(senders)"):
        push.line("u = v = uint64(frontier[i])")
        with push.block("if least <= frontier[i] < beyond"):
            push.line(*touched.note)
        if plan.sends:
            fetch_senders(push, "frontier", "senders")
        scatter(push, plan, inbox, *touched.note, bounded=plan.key is None)
    with push.block("if not applying"):
        push.line("return messages, size, 0")
    # Many vertices are quicker to apply in the order of their memory.
    with push.block(f"if size * {_IN_ORDER_FROM} > beyond - least"):
        push.line("size = 0")
        with push.block("for v in range(uint64(least), uint64(beyond))"):
            push.line("touched[uint64(size)] = v", f"size += {touched.flags}[v]")
    with push.block("for i in range(size)"):
        push.line("v = uint64(touched[i])")
        if isinstance(inbox, Letters):
            inbox.open()
        update_in_place(push, plan.updates)
        inbox.reset()
        push.line(
            f"{touched.flags}[v] = False",
            "frontier[least + still_active] = v",
            f"still_active += {push.column('v', 'active')}[v]",
        )
    push.line("return messages, size, still_active")
    return push


def sweep_source(plan: Plan) -> Source:
    """One pass with no barrier. A vertex left active sends at once; later ones see that this pass.

    Mail for earlier vertices waits in the accumulators. Its sender is still active, so the run
    cannot end before the next pass has read it.
    """
    sweep = Source("sweep", "first", src="u", edge="e", dst="v", v="v")
    inbox = Accumulators(sweep, plan.merges, "inbox", "vertices", "v")
    waiting, active = sweep.buffer("waiting", BOOL, "vertices"), sweep.column("v", "active")
    each_vertex = f"for u in range(uint64(len({active})))"
    sweep.line("messages = updates = still_active = 0")
    with sweep.block("if first"), sweep.block(each_vertex), sweep.block(f"if {active}[u]"):
        scatter(sweep, plan, inbox, f"{waiting}[v] = True")
    with sweep.block(each_vertex), sweep.block(f"if {active}[u] or {waiting}[u]"):
        sweep.line("v = u", "updates += 1", f"{waiting}[v] = False")
        with sweep.block(None):
            update_in_place(sweep, plan.updates)
        inbox.reset()
        with sweep.block(f"if {active}[u]"):
            sweep.line("still_active += 1")
            scatter(sweep, plan, inbox, f"{waiting}[v] = True")
    sweep.line("return messages, updates, still_active")
    return sweep
