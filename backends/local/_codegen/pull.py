"""The kernel for a dense superstep, in which each vertex reads its senders' outbox.

Where only some vertices read their edges, or each message takes many instructions, the processor
cannot guess what memory comes next. `pull` then queues a batch of vertices, and fetches the edges
and the outboxes of each a few turns before it needs them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pregel.interface import Node

from .accumulators import Accumulators, if_due, provided, update_in_place
from .flood import best_offers
from .key_table import KeyTable
from .outbox import Outbox
from .source import Source

#: Vertices in a queue.
BATCH = 1024
#: How many turns early a vertex's edges are fetched, and then its senders' outboxes.
_EDGES_AHEAD, _OUTBOXES_AHEAD = 6, 2
#: With no queue, how far ahead the edges are fetched. The processor's own guess comes too late.
_ARCS_AHEAD = 512
#: And how many arcs early an outbox is, if it has outgrown the caches. Otherwise that only costs.
_SENDERS_AHEAD = 64


def pull_source(
    outbox: Outbox, has_active: bool, surveyed: dict[str, Node] | None, uncached: bool
) -> Source:
    """With `surveyed` merges, a vertex stops at their best offers, and so misses some messages."""
    plan, key, pull = outbox.plan, outbox.key, outbox.reader("pull")
    queued = bool(outbox.receiver_terms or key)
    inbox = Accumulators(pull, outbox.merges, "inbox", *(("slots", "slot") if key else ()))
    table = KeyTable(pull, plan, inbox) if key else None
    reached, best = [], best_offers(pull, surveyed or {})
    if outbox.sender_terms:
        reached.append(f"({pull.given('everywhere')} or {pull.given('reached')}[v])")

    with _each_vertex(pull, queued, outbox.receiver_terms, reached) as listens:
        pull.line("mail = used = 0" if table else "mail = 0")
        if table is None:
            inbox.reset()
        if plan.sends:
            with provided(pull, [], *listens):
                offsets, senders = pull.given("offsets"), pull.given("neighbours")
                fetched = _read_ahead(pull, outbox) if uncached and not queued else []
                if queued:
                    _fetch_ahead(pull, outbox)
                else:
                    pull.line(f"prefetch_list({senders}, {offsets}[v] + uint64({_ARCS_AHEAD}))")
                if table:
                    table.size_for(f"{offsets}[v + ONE] - {offsets}[v]")
                pull.prepare(outbox.on_edges, ["dst"])
                with pull.block(f"for e in range({offsets}[v], {offsets}[v + ONE])"):
                    pull.line(f"u = {senders}[e]")
                    pull.line(*(f"prefetch({array}, {senders}[e + ahead])" for array in fetched))
                    with outbox.each_message(pull) as sent:
                        pull.line(f"mail += {sent}")
                        if table and key:
                            table.claim(key)
                        inbox.add()
                        if best:
                            met = [f"({pull.held['inbox', n](None)} == {best[n]})" for n in best]
                            pull.line(f"if {' & '.join(met)} & (mail > 0): break")
            pull.line("messages += mail")
        with if_due(pull, has_active, None if outbox.everyone else "mail"):
            if table:
                table.choose()
            update_in_place(pull, plan.updates)
    pull.line("return messages, updates, still_active")
    return pull


@contextmanager
def _each_vertex(
    pull: Source, queued: bool, terms: Sequence[Node], tests: list[str]
) -> Iterator[list[str]]:
    """A loop over `v`, and the tests of whether it reads its edges. A queue has those first."""
    if not queued:
        with pull.block("for v in range(uint64(low), uint64(high))"):
            yield tests
        return
    queue = pull.given("queue")
    with pull.block(f"for first in range(low, high, {BATCH})"):
        pull.line(f"size = min(high - first, {BATCH})", "listeners = 0")
        with pull.block("for i in range(size)"):
            pull.line("v = uint64(first + i)")
            listens = " & ".join([*tests, *(pull.value(term) for term in terms)]) or "True"
            pull.line(
                f"{queue}[uint64(listeners)] = {queue}[uint64(size - 1 - i + listeners)] = v",
                f"listeners += {listens}",
            )
        with pull.block("for i in range(size)"):
            pull.line(f"v = uint64({queue}[uint64(i)])")
            yield ["(i < listeners)"]


def _read_ahead(pull: Source, outbox: Outbox) -> list[str]:
    """Set `ahead`, which never leads past the last arc. Gives the arrays to fetch at that arc."""
    if outbox.sender_terms and not outbox.masked:  # Most of it may never be read.
        return []
    safe = f"int64(offsets[v + ONE]) + {_SENDERS_AHEAD} <= len(neighbours)"
    pull.line(f"ahead = uint64({_SENDERS_AHEAD} if {pull.given('everywhere')} and {safe} else 0)")
    return outbox.reads(pull, "src")


def _fetch_ahead(pull: Source, outbox: Outbox) -> None:
    by_edge, by_sender = ["neighbours", *outbox.reads(pull, "edge")], outbox.reads(pull, "src")
    with pull.block(f"if {pull.given('far')}"):
        pull.line(f"soon = uint64(queue[uint64(min(i + {_EDGES_AHEAD}, listeners - 1))])")
        pull.line(*(f"prefetch_list({array}, offsets[soon])" for array in by_edge))
        pull.line(f"soon = uint64(queue[uint64(min(i + {_OUTBOXES_AHEAD}, listeners - 1))])")
        with pull.block("for e in range(offsets[soon], offsets[soon + ONE])"):
            pull.line(*(f"prefetch({array}, neighbours[e])" for array in by_sender))
