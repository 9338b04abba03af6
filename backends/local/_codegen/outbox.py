"""The senders' half of a dense superstep.

`post` computes, once for each sender, whatever its messages need from it alone. Receivers read only
that outbox, so their kernel can fuse merge with apply and update the state in place.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import reduce

from pregel.interface import (
    BOOL,
    REDUCTIONS,
    Node,
    Plan,
    conjuncts,
    constant,
    field,
    identity,
    walk,
)

from .accumulators import partition, provided
from .source import Source, cell


class Outbox:
    """A plan's messages, in terms of an outbox. With `everyone`, all vertices are active."""

    def __init__(self, plan: Plan, everyone: bool) -> None:
        self.plan, self.everyone = plan, everyone
        #: The conditions that `post` tests, and leaves in the array `sends`.
        self.sender_terms, terms = partition(conjuncts(plan.when) if plan.sends else [], ["src"])
        if plan.sends and not everyone:
            self.sender_terms.insert(0, field("src", "active", BOOL))
        masked = _masked(plan, self.sender_terms, terms)
        #: Whether those who do not send leave each merge's identity, so that no edge needs a test.
        self.masked = bool(masked)
        keys = [] if plan.key is None else [plan.key]
        self.fields, roots = _hoist(plan, [*terms, *(masked or plan.merges.values()), *keys])
        self.key = roots.pop() if keys else None
        self.merges = dict(zip(plan.merges, roots[len(terms) :], strict=True))
        self.receiver_terms, self.edge_terms = partition(roots[: len(terms)], ["dst"])
        #: All that is evaluated for each edge.
        self.on_edges = [*self.edge_terms, *(a for node in self.merges.values() for a in node.args)]
        self.on_edges += [] if self.key is None else [self.key]

    def post(self) -> Source | None:
        """The kernel, if one is needed. It returns the number of senders."""
        terms = self.sender_terms
        if not self.fields and not terms:
            return None
        post = Source("post", "low", "high", src="u")
        post.hold_indexes()
        post.line("senders = 0")
        post.prepare([*terms, *self.fields.values()], [])
        with post.block("for u in range(uint64(low), uint64(high))"):
            if terms:
                post.line(f"{post.given('sends')}[u] = {' & '.join(map(post.value, terms))}")
            post.line(f"senders += {'sends[u]' if terms else 1}")
            with provided(post, [], *(["sends[u]"] if terms and not self.masked else [])):
                for name, node in self.fields.items():
                    post.store(cell(self.array(post, name), "u"), node)
        post.line("return senders")
        return post

    def reader(self, name: str) -> Source:
        """The start of a kernel in which `v` receives from `u` by the arc `e`."""
        source = Source(name, "low", "high", src="u", edge="e", dst="v", v="v")
        source.hold_indexes()
        for box in self.fields:
            source.held["outbox", box] = cell(self.array(source, box), "u")
        source.line("messages = updates = still_active = 0")
        each = [*self.receiver_terms, *self.on_edges]
        source.prepare([*each, *self.plan.choices.values(), *self.plan.updates.values()], [])
        return source

    @contextmanager
    def each_message(self, source: Source) -> Iterator[str]:
        """A block in which to merge what `u` has for `v`, and whether that is a message."""
        sends = [f"{source.given('sends')}[u]"] if self.sender_terms else []
        with (
            provided(source, [], *([] if self.masked else sends)),
            provided(source, self.edge_terms),
        ):
            yield sends[0] if self.masked else "True"

    def reads(self, source: Source, role: str) -> list[str]:
        """The arrays of scalars that a message reads at its "edge", or at its "src"."""
        arrays = [source.given("sends")] if self.sender_terms and role == "src" else []
        scalars = [n for n in walk(self.on_edges) if n.op == "field" and n.type.width is None]
        for read in dict.fromkeys(node.value for node in scalars):
            if read[0] == "outbox" and role == "src":
                arrays.append(self.array(source, read[1]))
            elif read[0] == role and read not in source.held:
                arrays.append(source.column(*read))
        return arrays

    def array(self, source: Source, name: str) -> str:
        type = self.fields[name].type
        return source.buffer("outbox", type, "vertices", shared=True, name=("outbox", name))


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
