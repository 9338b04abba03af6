"""Kernels for a dense superstep, in which each vertex reads its senders.

`post` first computes, once for each sender, whatever its messages need from it alone. `pull` then
reads only that outbox, so it can fuse merge with apply and update the state in place.
"""

from __future__ import annotations

from collections.abc import Sequence

from pregel.interface import BOOL, INT, REDUCTIONS, Node, Plan, conjuncts, field, walk

from ._accumulators import Accumulators, partition, provided, update_in_place
from ._source import Source, cell


def pull_sources(plan: Plan, has_active: bool, everyone: bool) -> tuple[Source | None, Source]:
    """`post`, if it is needed, and `pull`. With `everyone`, all vertices are known to be active."""
    sender_terms, terms = partition(conjuncts(plan.when) if plan.sends else [], ["src"])
    if plan.sends and not everyone:
        sender_terms.insert(0, field("src", "active", BOOL))
    outbox, roots = _hoist(plan, [*terms, *plan.merges.values()])
    merges = dict(zip(plan.merges, roots[len(terms) :], strict=True))
    receiver_terms, edge_terms = partition(roots[: len(terms)], ["dst"])

    pull = Source("pull", "low", "high", src="u", edge="e", dst="v", v="v")
    for name, node in outbox.items():
        pull.held["outbox", name] = cell(_box(pull, name, node), "u")
    keyed = plan.key is not None
    inbox = Accumulators(pull, merges, "inbox", *(("slots", "slot") if keyed else ()))
    pull.line("messages = updates = still_active = 0")
    with pull.block("for v in range(uint64(low), uint64(high))"):
        pull.line("mail = 0")
        if keyed:
            pull.line("used = 0")
        else:
            inbox.reset()
        if plan.sends:
            with provided(pull, receiver_terms):
                pull.prepare(
                    [*edge_terms, *(arg for node in merges.values() for arg in node.args)], ["dst"]
                )
                offsets, senders = pull.given("offsets"), pull.given("neighbours")
                with pull.block(f"for e in range({offsets}[v], {offsets}[v + uint64(1)])"):
                    pull.line(f"u = {senders}[e]")
                    tests = [f"{_sends(pull)}[u]"] if sender_terms else []
                    with provided(pull, [], *tests), provided(pull, edge_terms):
                        pull.line("mail += 1")
                        if plan.key is not None:
                            _claim_slot(pull, plan.key)
                        inbox.add()
            pull.line("messages += mail")
        if has_active and not everyone:
            with pull.block(f"if mail == 0 and not {pull.column('v', 'active')}[v]"):
                pull.line("continue")
        if keyed:
            _choose(pull, plan, inbox)
        update_in_place(pull, plan.updates)
        pull.line(
            "updates += 1",
            f"still_active += {pull.column('v', 'active') + '[v]' if has_active else 1}",
        )
    pull.line("return messages, updates, still_active")
    return _post(outbox, sender_terms) if outbox or sender_terms else None, pull


def _post(outbox: dict[str, Node], terms: Sequence[Node]) -> Source:
    post = Source("post", "low", "high", src="u")
    with post.block("for u in range(uint64(low), uint64(high))"):
        if terms:
            post.line(f"{_sends(post)}[u] = {' & '.join([post.value(term) for term in terms])}")
        with provided(post, [], *([f"{_sends(post)}[u]"] if terms else [])):
            for name, node in outbox.items():
                post.store(cell(_box(post, name, node), "u"), node)
    return post


def _sends(source: Source) -> str:
    return source.buffer("sends", BOOL, "vertices", shared="sends")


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


def _claim_slot(pull: Source, key: Node) -> None:
    """Keys have been numbered as slots of dense accumulators. Note the slot, without a branch."""
    slot_of, seen, in_use = pull.given("slot_of"), _seen(pull), _in_use(pull)
    pull.line(
        f"slot = {slot_of}[{'u' if key.roles <= {'src'} else 'e'}]",
        f"{in_use}[uint64(used)] = slot",
        f"used += not {seen}[slot]",
        f"{seen}[slot] = True",
    )


def _choose(pull: Source, plan: Plan, inbox: Accumulators) -> None:
    """Reduce over the vertex's keys, and leave the slots clean for the next vertex."""
    choices, keys = Accumulators(pull, plan.choices, "choice"), pull.given("keys")
    pull.held["inbox", "key"] = lambda _: f"{keys}[slot] if len({keys}) else int64(slot)"
    choices.reset()
    with provided(pull, [], "(used > 0)"):
        pull.prepare([arg for node in plan.choices.values() for arg in node.args], ["v"])
        with pull.block("for i in range(used)"):
            pull.line(f"slot = uint64({_in_use(pull)}[i])")
            choices.add()
            inbox.reset()
            pull.line(f"{_seen(pull)}[slot] = False")


def _seen(pull: Source) -> str:
    return pull.parameter(
        "seen", "seen", lambda call: call.buffer("seen", BOOL, call.given["slots"])
    )


def _in_use(pull: Source) -> str:
    return pull.parameter(
        "in_use", "in_use", lambda call: call.buffer("in_use", INT, call.given["slots"] + 1)
    )
