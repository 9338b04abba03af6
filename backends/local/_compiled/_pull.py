"""Kernels for a dense superstep, in which each vertex reads its senders.

`post` first computes, once for each sender, whatever its messages need from it alone. `pull` then
reads only that outbox, so it can fuse merge with apply and update the state in place.

Where only some vertices read their edges, or each message takes many instructions, the processor
cannot guess what memory comes next. `pull` then queues a batch of vertices, and fetches the edges
and the outboxes of each a few turns before it needs them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import reduce

from pregel.interface import (
    BOOL,
    REDUCTIONS,
    Array,
    Node,
    Plan,
    conjuncts,
    constant,
    field,
    identity,
    walk,
)

from ._accumulators import Accumulators, partition, provided, update_in_place
from ._keys import KeyTable
from ._runtime import uint64
from ._source import Source, cell

#: Vertices in a queue.
BATCH = 1024
#: How many turns early a vertex's edges are fetched, and then its senders' outboxes.
_EDGES_AHEAD, _OUTBOXES_AHEAD = 6, 2


def pull_sources(plan: Plan, has_active: bool, everyone: bool) -> tuple[Source | None, Source]:
    """`post`, if it is needed, and `pull`. With `everyone`, all vertices are known to be active."""
    sender_terms, terms = partition(conjuncts(plan.when) if plan.sends else [], ["src"])
    if plan.sends and not everyone:
        sender_terms.insert(0, field("src", "active", BOOL))
    keys = [] if plan.key is None else [plan.key]
    masked = _masked(plan, sender_terms, terms)
    outbox, roots = _hoist(plan, [*terms, *(masked or plan.merges.values()), *keys])
    key = roots.pop() if keys else None
    merges = dict(zip(plan.merges, roots[len(terms) :], strict=True))
    receiver_terms, edge_terms = partition(roots[: len(terms)], ["dst"])
    on_edges = [*edge_terms, *(arg for node in merges.values() for arg in node.args)]
    on_edges += [] if key is None else [key]
    queued = bool(receiver_terms or keys)

    pull = Source("pull", "low", "high", src="u", edge="e", dst="v", v="v")
    pull.hold_indexes()
    for name, node in outbox.items():
        pull.held["outbox", name] = cell(_box(pull, name, node), "u")
    inbox = Accumulators(pull, merges, "inbox", *(("slots", "slot") if keys else ()))
    table = KeyTable(pull, plan, inbox) if keys else None
    sends = [f"{pull.given('sends')}[u]"] if sender_terms else []
    reached = ["(everywhere or reached[v])"] if sender_terms else []
    for name in ("everywhere", "reached") if sender_terms else ():
        pull.given(name)

    pull.line("messages = updates = still_active = 0")
    pull.prepare([*receiver_terms, *on_edges, *plan.choices.values(), *plan.updates.values()], [])
    with _each_vertex(pull, queued, receiver_terms, reached) as listens:
        pull.line("mail = used = 0" if table else "mail = 0")
        if table is None:
            inbox.reset()
        if plan.sends:
            with provided(pull, [], *listens):
                offsets, senders = pull.given("offsets"), pull.given("neighbours")
                if queued:
                    _fetch_ahead(pull, on_edges, outbox, bool(sender_terms))
                if table:
                    table.size_for(f"{offsets}[v + uint64(1)] - {offsets}[v]")
                pull.prepare(on_edges, ["dst"])
                with pull.block(f"for e in range({offsets}[v], {offsets}[v + uint64(1)])"):
                    pull.line(f"u = {senders}[e]")
                    with provided(pull, [], *([] if masked else sends)), provided(pull, edge_terms):
                        pull.line(f"mail += {sends[0] if masked else 1}")
                        if table and key:
                            table.claim(key)
                        inbox.add()
            pull.line("messages += mail")
        if has_active and not everyone:
            with pull.block(f"if mail == 0 and not {pull.column('v', 'active')}[v]"):
                pull.line("continue")
        if table:
            table.choose()
        update_in_place(pull, plan.updates)
        pull.line(
            "updates += 1",
            f"still_active += {pull.column('v', 'active') + '[v]' if has_active else 1}",
        )
    pull.line("return messages, updates, still_active")
    return _post(outbox, sender_terms, bool(masked)) if outbox or sender_terms else None, pull


def _masked(plan: Plan, sender_terms: Sequence[Node], others: Sequence[Node]) -> list[Node]:
    """The merges, with their identities from those who do not send, if the sender alone decides.

    That saves a test on each edge, which is mispredicted whenever many vertices send but not all.
    """
    plain = all(
        node.op in ("sum", "min", "max") and not node.type.width and node.args[0].roles == {"src"}
        for node in plan.merges.values()
    )
    if not sender_terms or others or plan.key is not None or not plain:
        return []
    sends = reduce(lambda a, b: Node("and", BOOL, [a, b]), sender_terms)
    return [
        Node(
            m.op, m.type, [Node("where", m.type, [sends, m.args[0], constant(identity(m), m.type)])]
        )
        for m in plan.merges.values()
    ]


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


def _fetch_ahead(pull: Source, roots: Sequence[Node], outbox: dict[str, Node], sends: bool) -> None:
    by_edge, by_sender = ["neighbours"], [pull.given("sends")] if sends else []
    scalars = [n for n in walk(roots) if n.op == "field" and n.type.width is None]
    for role, name in dict.fromkeys(node.value for node in scalars):
        if role == "outbox":
            by_sender.append(_box(pull, name, outbox[name]))
        elif role in ("src", "edge") and (role, name) not in pull.held:
            (by_edge if role == "edge" else by_sender).append(pull.column(role, name))
    with pull.block(f"if {pull.given('far')}"):
        pull.line(f"soon = uint64(queue[uint64(min(i + {_EDGES_AHEAD}, listeners - 1))])")
        for array in by_edge:
            pull.line(*(f"prefetch({array}, offsets[soon] + uint64({at}))" for at in (0, 8, 16)))
        pull.line(f"soon = uint64(queue[uint64(min(i + {_OUTBOXES_AHEAD}, listeners - 1))])")
        with pull.block("for e in range(offsets[soon], offsets[soon + uint64(1)])"):
            pull.line(*(f"prefetch({array}, uint64(neighbours[e]))" for array in by_sender))


def _post(outbox: dict[str, Node], terms: Sequence[Node], masked: bool) -> Source:
    """It returns the number of senders that the terms let through."""
    post = Source("post", "low", "high", src="u")
    post.hold_indexes()
    post.line("senders = 0")
    post.prepare([*terms, *outbox.values()], [])
    with post.block("for u in range(uint64(low), uint64(high))"):
        if terms:
            post.line(
                f"{post.given('sends')}[u] = {' & '.join([post.value(term) for term in terms])}"
            )
        post.line(f"senders += {'sends[u]' if terms else 1}")
        with provided(post, [], *(["sends[u]"] if terms and not masked else [])):
            for name, node in outbox.items():
                post.store(cell(_box(post, name, node), "u"), node)
    post.line("return senders")
    return post


def _box(source: Source, name: str, node: Node) -> str:
    return source.buffer("outbox", node.type, "vertices", shared=("outbox", name))


def _hoist(plan: Plan, roots: Sequence[Node]) -> tuple[dict[str, Node], list[Node]]:
    """Move the largest expressions that read only the sender into its outbox."""
    outbox: dict[str, Node] = {}
    names: dict[object, str] = {}
    new: dict[Node, Node] = {}

    def moved(node: Node) -> Node:
        is_field = node.op == "field"
        if node.roles != {"src"} or (is_field and node.value[1] not in plan.updates):
            return new.get(node, node)
        name = names.setdefault(node.value if is_field else node, str(len(names)))
        outbox[name] = node
        return field("outbox", name, node.type)

    for node in walk(roots):
        if node.args and (node.roles != {"src"} or node.op in REDUCTIONS):
            new[node] = Node(
                node.op, node.type, [moved(arg) for arg in node.args], node.value, node.inner
            )
    return outbox, [moved(root) for root in roots]


def reach(
    low: int, high: int, offsets: Array, neighbours: Array, sends: Array, reached: Array
) -> None:
    """Flag the receivers of some senders. Threads that meet write the same value."""
    for u in range(uint64(low), uint64(high)):
        if sends[u]:
            for e in range(offsets[u], offsets[u + uint64(1)]):
                reached[neighbours[e]] = True
