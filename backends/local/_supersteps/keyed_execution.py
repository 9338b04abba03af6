"""A run on keyed state."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

import pregel as pg
from pregel.interface import (
    INT,
    Array,
    Columns,
    Execution,
    Frame,
    GraphStore,
    Node,
    Plan,
    StepCounts,
    identity,
    walk,
)

from .._arrays.columns import take, type_of
from .._arrays.grouping import expand, factorise
from .._arrays.positions import Rows
from .._expressions.inputs import Inputs, LabelTable, text_nodes
from .._session.engine_choice import EDGES_PER_ENTRY, NO_KERNEL, has_kernels
from .._tables.frame import LocalFrame
from .._totals.tracker import Tracker, trackable
from ._keyed.entries import Entries
from ._keyed.holding import Holder
from ._keyed.lone import lone_step
from .chooser import Chooser
from .numpy_step import merged, messages

if TYPE_CHECKING:
    from .._graph.store import LocalStore
    from ._keyed.compiled_rows import EntryKernels


class KeyedExecution(Execution):
    def __init__(self, store: LocalStore, entries: LocalFrame, asynchronous: bool) -> None:
        self._store, self._asynchronous = store, asynchronous
        self._chooser = Chooser(store.engine, asynchronous)
        state = dict(entries.columns)
        keys, vertices = np.asarray(state.pop("key")), np.asarray(state.pop("index"))
        self._state = Holder(Entries.of(keys, vertices, state))
        self._kernels: EntryKernels | None = None
        self._tracker = Tracker(store.engine, store.vertices.columns, store.edges.out)

    @property
    def active(self) -> int:
        return self._state.active

    def step(self, plan: Plan, scalars: Mapping[Node, Any]) -> StepCounts:
        n, state, view = self._store.num_vertices, self._state, self._store.edges.sending(plan)
        size = n + len(self._store.edges.out.targets) + EDGES_PER_ENTRY * len(state)
        compiles, texts = self._chooser.compiles(plan, size, len(state)), self._chooser.texts(plan)
        filed = state.filed_for(plan, view) if compiles and not self._asynchronous else None
        if filed is not None:
            self._disown()
            return filed.step(plan, self._inputs(None, texts, scalars), view)
        old = state.stepping()
        if plan.relays is not None and len(old.keys) and (old.keys[0] < 0 or old.keys[-1] >= n):
            raise pg.ProgramError("With `relay`, every key must be the index of a vertex.")
        inputs = self._inputs(old, texts, scalars)
        inputs.tables["edge"] = view.columns
        if compiles:
            new, counts = self._compiled().step(plan, inputs, old)
        else:
            new, counts = self._numpy_step(plan, inputs, old)
            self._disown()
        state.replace(new)
        return counts

    def _numpy_step(self, plan: Plan, inputs: Inputs, old: Entries) -> tuple[Entries, StepCounts]:
        n = self._store.num_vertices
        view = self._store.edges.sending(plan)
        if stepped := lone_step(inputs, plan, view, old):
            return stepped
        active = (
            inputs.column("entry", "active") if "active" in old.columns else np.ones(len(old), bool)
        )
        senders = np.flatnonzero(active & plan.sends)
        mail = messages(
            inputs, plan, view, Rows(len(senders), {"entry": senders, "src": old.vertices[senders]})
        )
        if plan.relays is not None:
            old = old.over_all(n)
        # A cell is a (key's rank, vertex) pair, packed into one int.
        held = np.repeat(np.arange(len(old.keys)) * n, np.diff(old.offsets))
        cells = held[mail.positions["entry"]] + np.asarray(mail.positions["dst"])
        merges, sent = plan.merges, mail.size
        if plan.relays is not None:
            halfway, groups = factorise(cells)
            inputs.tables["inbox"] = merged(inputs, merges, mail, groups, len(halfway))
            owner, arcs = expand(view.offsets, halfway // n)
            mail = Rows(len(arcs), {"inbox": owner, "edge": arcs})
            cells = view.targets[arcs].astype(np.int64) * n + halfway[owner] % n
            merges, sent = plan.relays, sent + mail.size
        cells, places = factorise(np.concatenate([held + old.vertices, cells]))
        existing, groups = places[: len(old)], places[len(old) :]
        inbox = merged(inputs, merges, mail, groups, len(cells))
        due = np.zeros(len(cells), bool)
        due[existing[active]] = due[groups] = True
        state = self._with_blanks(plan, inputs, existing, len(cells))
        keys, vertices, applied = old.keys[cells // n], cells % n, np.flatnonzero(due)
        inputs.prepare(plan.roots)
        inputs.tables |= {"entry": state | {"key": keys}, "inbox": inbox}
        rows = Rows(len(applied), {"entry": applied, "inbox": applied, "v": vertices[applied]})
        kept = np.ones(len(cells), bool)
        if plan.keep is not None:
            kept[applied] = inputs.evaluate([plan.keep], rows)[0]
        for name, new in zip(
            plan.updates, inputs.evaluate(list(plan.updates.values()), rows), strict=True
        ):
            state[name][applied] = new
        columns = {
            name: inputs.wrap(values[kept], plan.blank[name]) for name, values in state.items()
        }
        return Entries.of(keys[kept], vertices[kept], columns), StepCounts(sent, len(applied))

    def _with_blanks(
        self, plan: Plan, inputs: Inputs, existing: Array, size: int
    ) -> dict[str, Array]:
        blanks = inputs.evaluate(list(plan.blank.values()), Rows(size, {}))
        for name, values in zip(plan.blank, blanks, strict=True):
            values[existing] = inputs.column("entry", name)
        return dict(zip(plan.blank, blanks, strict=True))

    def add(self, rows: Frame, blank: Columns) -> bool:
        assert isinstance(rows, LocalFrame)
        old, n = self._state.rows, self._store.num_vertices
        numbers = all(isinstance(column, np.ndarray) for column in old.columns.values())
        # The kernel pays only in a run that has kernels already.
        if self._kernels is None or not numbers or self._asynchronous:
            return False
        from ._keyed.added import added

        columns = dict(rows.columns)
        new = Entries.of(np.asarray(columns.pop("key")), np.asarray(columns.pop("index")), columns)
        values = {name: node.value for name, node in blank.items()}
        self._state.replace(added(old, new, values, np.zeros(n, np.int64)))
        self._disown()
        return True

    def aggregate(self, reductions: Sequence[Node]) -> list[Any]:
        if reductions and all(map(_only_of_active, reductions)):  # As under "priority".
            entries = self._state.active_entries()
        else:
            entries = self._state.rows
        return self._inputs(entries, text_nodes(reductions), {}).aggregate(reductions)

    def graph(self) -> GraphStore:
        return self._store

    def entries(self) -> LocalFrame:
        self._disown()
        entries, ids = self._state.rows, self._store.vertices.columns["id"]
        columns = entries.fields(
            id=lambda: take(ids, entries.vertices), index=lambda: entries.vertices.astype(np.int64)
        )
        frame = LocalFrame(self._store.engine, columns, len(entries))
        state = {name: type_of(column) for name, column in entries.columns.items()}
        frame.schema = {"id": type_of(ids), "index": INT, "key": INT} | state
        return frame

    def explain(self, plan: Plan) -> str:
        return self._compiled().explain(plan) if has_kernels(plan) else NO_KERNEL

    def close(self) -> None:
        self._kernels = None
        self._tracker.close()

    def _disown(self) -> None:
        if self._kernels is not None:
            self._kernels.disown()

    def _compiled(self) -> EntryKernels:
        if self._kernels is None:
            from ._keyed.compiled_rows import EntryKernels

            self._kernels = EntryKernels(
                self._store.edges, self._store.engine.threads, self._asynchronous
            )
        return self._kernels

    def _inputs(
        self, entries: Entries | None, texts: Sequence[Node], scalars: Mapping[Node, Any]
    ) -> Inputs:
        store = self._store
        vertices = store.vertices.columns
        tables = {
            "v": vertices,
            "src": vertices,
            "dst": vertices,
            "edge": store.edges.out.columns,
        }
        population = Rows(0, {})
        if entries is not None:
            tables["entry"] = entries.fields()
            population = Rows(len(entries), {"entry": None, "v": entries.vertices})
        inputs = _EntryInputs(store.engine, tables, population, texts, scalars, store.edges.out)
        inputs.tracker = self._tracker
        return inputs


class _EntryInputs(Inputs):
    """The vertices never change under keyed state, so what a look-up reads of them is kept."""

    tracker: Tracker

    def by_index(self, value: Node) -> LabelTable:
        changing = ("total", "superstep", "table", "running")
        if trackable((value,)) and not any(n.op in changing for n in walk([value], inner=True)):
            return self.tracker.table("lookup", [value])
        return super().by_index(value)


def _only_of_active(reduction: Node) -> bool:
    """Whether a reduction has `where=v.active`, and reads no totals over the other entries."""
    if reduction.op not in ("sum", "min", "max") or reduction.args[0].op != "where":
        return False
    condition, _, otherwise = reduction.args[0].args
    return (
        (condition.op, otherwise.op) == ("field", "const")
        and condition.value == ("entry", "active")
        and np.array_equal(otherwise.value, identity(reduction))
        and not any(node.op in ("table", "running") for node in walk([reduction], inner=True))
    )
