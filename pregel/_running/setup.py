"""The two ends of a run: from a program and a graph to the first state, and on to a table."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, get_args

import attrs

from .._data.computing import require, value_of
from .._data.graph import Graph
from .._data.result import Result
from .._data.table import Table
from .._errors import ParameterError, check_choice
from .._language.advice import Adviser
from .._language.building import call
from .._language.hooks import check_program, defines
from .._language.program import KeyedProgram, VertexProgram
from .._language.schedule import Schedule, prioritised
from .._language.totals import rounds_of_totals
from .._language.trace import KEPT
from .._trees.interning import interned
from .._trees.nodes import Node
from .._trees.plan import Plan
from .._trees.scalars import in_python
from ..interface import Execution, Frame, GraphStore
from .first_state import FirstState


class Traced(NamedTuple):
    plan: Plan
    #: The totals to compute first, for the plan and for the stop condition.
    totals: list[list[Node]]
    #: The new values of the edges' fields, which follow the plan's, and the totals for those.
    edge_updates: dict[str, Node]
    edge_totals: list[list[Node]]


class Setup:
    """A program traced against a graph, with its first state."""

    def __init__(
        self,
        program: VertexProgram,
        graph: Graph | Result,
        schedule: Schedule,
        resumable: bool = False,
        window: float | None = None,
    ) -> None:
        self.program = check_program(program)
        graph = graph.graph if isinstance(graph, Result) else graph
        if not isinstance(graph, Graph):
            raise ParameterError(
                f"Programs run on a pg.Graph, not a {type(graph).__name__}. "
                "Make one with pg.Graph.from_edges, pg.Graph.from_networkx or pg.read_graph."
            )
        check_choice("schedule", schedule, get_args(Schedule))
        self._window = _checked(window, schedule)
        if schedule == "auto":
            gains = defines(program, "priority") and graph._store.sparse_supersteps
            schedule = "priority" if gains else "sync"
        self.graph, self.backend, self.schedule = graph, graph.backend, schedule
        self.keyed, self.asynchronous = isinstance(program, KeyedProgram), schedule == "async"
        self.keys = ("id", "key") if self.keyed else ()
        self._plans: dict[Any, Traced] = {}
        self.adviser = Adviser(program)
        self.first = first = FirstState(
            program, self.backend, graph._store, self.adviser, resumable
        )
        self.store, self.entries, self.shown = first.store, first.entries, first.shown
        #: The first state: the vertices or, with keyed state, the entries.
        self.state = self.store.vertices if self.entries is None else self.entries
        self.tracer = first.tracer()
        self.stop = stop = self.tracer.stop(program)
        #: Whether the run ends, given the totals and the superstep number.
        self.stops: Callable[[dict[Node, Any]], Any] = lambda _: False
        if stop is not None:
            self.stops = in_python(stop) or partial(value_of, self.backend, stop)
        #: The fields that the supersteps traced so far set, and whether any removes edges.
        self._written: set[str] = set()
        self._removes = KEPT.value[1] in self.store.edge_schema
        self._phased = defines(program, "phases")
        if not self._phased:
            self.trace(program)  # Mistakes show even if no superstep runs.

    def trace(self, phase: VertexProgram) -> Traced:
        key = self._cache_key(phase)
        if (traced := self._plans.get(key)) is None:
            self.adviser.on_phase(check_program(phase))
            plan = self.first.plan or self.tracer.plan(phase)
            edge_updates = self.tracer.edge_updates(phase)
            if KEPT.value[1] in edge_updates and not self._removes:
                self._removes = True
                self._plans.clear()  # They send along every edge.
            if self._removes and plan.sends and plan.to is None:
                when = KEPT if plan.when is None else call("and", KEPT, plan.when)
                plan = attrs.evolve(plan, when=when)
            if self.schedule != "sync":
                plan = self._scheduled(phase, plan, bool(edge_updates))
            plan = interned(plan)
            roots = [*plan.roots, *([] if self.stop is None else [self.stop])]
            require(self.backend, [*roots, *edge_updates.values()], ["send_to"] if plan.to else [])
            self._written.update(plan.updates)
            edge_totals = rounds_of_totals(edge_updates.values())
            traced = Traced(plan, rounds_of_totals(roots), edge_updates, edge_totals)
            self._plans[key] = traced
        return traced

    def start_from(self, store: GraphStore, state: Frame) -> Execution:
        """Begin again at a later state, which has the columns of the first."""
        if self.keyed:
            return store.start(state, self.asynchronous)
        return store.with_vertices(state).start(None, self.asynchronous)

    def present(self, execution: Execution) -> tuple[Table, Graph | None]:
        """The state as a table and, unless it is keyed, as a graph."""
        if self.keyed:
            entries = self.as_given(execution.entries())
            return Table(self.backend, entries, self.shown, keys=self.keys), None
        store = self.first.settled(execution.graph(), self._written)
        table = Table(self.backend, store.vertices, self.shown, of_vertices=True)
        return table, Graph(self.backend, store)

    def as_given(self, state: Frame) -> Frame:
        """The vertices or the entries, with dates in place of their ticks."""
        columns = self.first.as_columns(state, self._written)
        return state if all(n.op == "field" for n in columns.values()) else state.select(columns)

    def _cache_key(self, phase: VertexProgram) -> object:
        """Phases that compare equal share a plan. Others may have changed: trace anew."""
        if phase is self.program and not self._phased:
            return "program"
        try:
            if type(phase).__eq__ is not object.__eq__:
                return phase, hash(phase)
        except TypeError:
            pass
        self._plans.pop("changing", None)
        return "changing"

    def _scheduled(self, program: VertexProgram, plan: Plan, changes_edges: bool) -> Plan:
        if not defines(program, "priority") or "active" not in self.tracer.state:
            raise ParameterError(
                f"The {self.schedule!r} schedule needs an accumulative program: one that sets "
                f"`active` and defines `priority`. {type(program).__name__} does not."
            )
        priority = self.tracer.priority(program)
        if self.schedule == "priority":
            return prioritised(plan, priority, self.tracer.role, self._window)
        if plan.key is not None or self._phased:
            raise ParameterError(
                "Keyed messages and phases need a barrier. Use schedule='priority'."
            )
        if plan.to is not None or changes_edges:
            raise ParameterError(
                "`send_to` and `apply_edge` need a barrier. Use schedule='priority'."
            )
        return plan


def _checked(window: float | None, schedule: Schedule) -> float | None:
    if window is None:
        return None
    if schedule not in ("priority", "auto"):
        raise ParameterError(f"The {schedule!r} schedule has no window. Use schedule='priority'.")
    if not isinstance(window, numbers.Real) or not 0 < float(window) < math.inf:
        raise ParameterError(f"window must be a positive, finite number, not {window!r}.")
    return float(window)
