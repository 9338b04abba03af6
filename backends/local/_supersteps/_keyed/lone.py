"""A superstep of `send_to` in which each key has one entry, which moves or stays where it is.

No two messages can then meet, so nothing is sorted or searched, and every entry keeps its row.
"""

from __future__ import annotations

import numpy as np

from pregel.interface import Array, Node, Plan, StepCounts

from ..._arrays.adjacency import Adjacency
from ..._arrays.lazy_mapping import Lazy
from ..._arrays.positions import Rows
from ..._expressions.inputs import Inputs, Values
from ..numpy_step import merged, messages
from ..scattered import computed
from .entries import Entries


def lone_step(
    inputs: Inputs, plan: Plan, view: Adjacency, old: Entries
) -> tuple[Entries, StepCounts] | None:
    """The next entries; None if a key has several, or could have after this superstep."""
    if plan.to is None or plan.keep is None or not old.lone:
        return None
    before = {name: inputs.column("entry", name) for name in plan.blank}
    active = None
    if "active" in before and not before["active"].all():
        active = np.flatnonzero(before["active"])
    homes = _at(old.vertices, active)
    senders = Rows(len(homes), {"entry": active, "src": homes})
    mail = messages(inputs, plan, view, senders)
    places = np.asarray(mail.positions["dst"])
    if mail.size == senders.size:
        inbox = _delivered(inputs, plan, mail)
    else:
        sent = np.asarray(mail.positions["entry"])
        sent = sent if active is None else active.searchsorted(sent)
        inbox = merged(inputs, plan.merges, mail, sent, senders.size)
        places = _replaced(homes, sent, places)
    moved = places != homes
    if _leaves_some_behind(inputs, plan, plan.keep, senders, moved):
        return None

    def found_there(name: str) -> Values:
        if name == "key":
            return _at(old.keys, active)
        (values,) = inputs.evaluate([plan.blank[name]], Rows(senders.size, {}))
        if len(stayed := np.flatnonzero(~moved)):
            values[stayed] = before[name][stayed if active is None else active[stayed]]
        return values

    inputs.prepare(plan.roots)
    inputs.tables |= {"entry": Lazy([*before, "key"], found_there), "inbox": inbox}
    rows = Rows(senders.size, {"entry": None, "inbox": None, "v": places})
    kept, *new = computed(inputs, [plan.keep, *plan.updates.values()], rows, "v")
    updated = dict(zip(plan.updates, new, strict=True))
    after = [updated[name] if name in updated else found_there(name) for name in plan.blank]
    if active is not None:
        after = [_replaced(x, active, y) for x, y in zip(before.values(), after, strict=True)]
        places = _replaced(old.vertices, active, places)
        kept = _replaced(np.ones(len(old), bool), active, kept)
    chosen = None if kept.all() else np.flatnonzero(kept)
    columns = {
        name: inputs.wrap(_at(values, chosen), blank)
        for (name, blank), values in zip(plan.blank.items(), after, strict=True)
    }
    keys, vertices = _at(old.keys, chosen), _at(places, chosen).astype(np.int32)
    counts = StepCounts(mail.size, senders.size + int(np.count_nonzero(moved)))
    return Entries(keys, old.offsets[: len(keys) + 1], vertices, columns), counts


def _delivered(inputs: Inputs, plan: Plan, mail: Rows) -> dict[str, Values]:
    """The inbox of each message alone."""
    plain = {name: node.args[0] for name, node in plan.merges.items() if _passes_one_on(node)}
    inbox = dict(zip(plain, inputs.evaluate(list(plain.values()), mail), strict=True))
    if others := {name: node for name, node in plan.merges.items() if name not in plain}:
        inbox |= merged(inputs, others, mail, np.arange(mail.size), mail.size)
    return inbox


def _passes_one_on(reduction: Node) -> bool:
    """Whether over one row it is its first operand. With a NaN or a -0.0 it may not be."""
    return reduction.op in ("sum", "min", "max", "argmin", "argmax") and all(
        arg.type.is_list or arg.type.kind in ("bool", "int") for arg in reduction.args
    )


def _leaves_some_behind(
    inputs: Inputs, plan: Plan, keep: Node, senders: Rows, moved: Array
) -> bool:
    """Whether an entry that wrote to another vertex, and so has no mail itself, is kept."""
    nothing = np.empty(0, np.int64)
    no_mail = Rows(0, {"entry": nothing, "src": nothing})
    inputs.tables["inbox"] = merged(inputs, plan.merges, no_mail, nothing, 1)
    if keep.roles <= {"inbox"}:
        return bool(inputs.evaluate([keep], Rows(1, {"inbox": None}))[0][0] and moved.any())
    left = senders.subset(np.flatnonzero(moved))
    at = {"entry": left.positions["entry"], "v": left.positions["src"]}
    rows = Rows(left.size, at | {"inbox": np.zeros(left.size, np.int64)})
    return bool(inputs.evaluate([keep], rows)[0].any())


def _at(values: Values, rows: Array | None) -> Values:
    return values if rows is None else values[rows]


def _replaced(values: Values, rows: Array, new: Values) -> Values:
    values = values.copy()
    values[rows] = new
    return values
