"""Senders that write to their receivers: the parts of a push, and the kernel with no barrier."""

from __future__ import annotations

from collections.abc import Sequence

from pregel.interface import BOOL, INT, Plan, conjuncts

from .accumulators import Accumulators, partition, provided, update_in_place
from .letters import Letters
from .source import Source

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


def fetch_senders(source: Source, senders: str, end: str, columns: Sequence[str] = ()) -> None:
    """Start to load the edges, and `columns` of them, of those a few turns after `i` in a list."""
    offsets, receivers = source.given("offsets"), source.given("neighbours")
    with source.block(f"if {source.given('far')} and int64(i) + {2 * _AHEAD} < int64({end})"):
        source.line(
            f"prefetch({offsets}, {senders}[int64(i) + {2 * _AHEAD}])",
            f"soon = {offsets}[{senders}[int64(i) + {_AHEAD}]]",
            *(f"prefetch_list({array}, soon)" for array in (receivers, *columns)),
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
