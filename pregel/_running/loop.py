"""The superstep loop."""

from __future__ import annotations

import itertools
import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from functools import cached_property
from typing import Any, NamedTuple

from .._data.computing import Derive, figures
from .._data.result import Result
from .._errors import ProgramError, SuperstepLimitWarning, whole
from .._language.hooks import defines
from .._language.program import VertexProgram
from .._language.rows import Row, fields_of
from .._language.totals import compute_totals, rounds_of_totals
from .._language.trace import KEPT
from .._language.values import to_node
from .._tasks import SuperstepStats, Task
from .._trees.nodes import SUPERSTEP, Node
from .._trees.plan import Plan
from ..interface import Columns, Execution, Frame
from .added_entries import checked_rows, with_rows
from .setup import Setup, Traced

#: Where a run stops, with a warning, unless `max_supersteps` says otherwise.
DEFAULT_LIMIT = 10_000


class Due(NamedTuple):
    """A superstep that is ready to run."""

    name: str
    plan: Plan
    #: The superstep number and the totals.
    scalars: dict[Node, Any]
    traced: Traced
    #: How many times in a row it may run before the core must look at the state.
    most: int


class Run:
    """A run in progress: `for due in run.upcoming(): run.advance(due)`."""

    def __init__(self, setup: Setup, limit: int | None) -> None:
        self.setup = setup
        self.limit = None if limit is None else whole("max_supersteps", limit)
        #: The fields that the edges have by now.
        self.edge_schema = dict(setup.store.edge_schema)
        self.execution = self.start()
        self.task = Task(type(setup.program).__name__, self.limit)
        self.task._start_run(setup.store.num_vertices)
        self.superstep = 0
        self.converged = False
        #: The latest iterator to yield one phase for as long as anything is active.
        self.repeating: Iterator[VertexProgram] | None = None

    def upcoming(self, watched: bool = True) -> Iterator[Due]:
        """Each superstep in turn, until the program ends or the limit is reached.

        Unless the state is `watched` between them, one may stand for its repeats too.
        """
        phases, limit = self.phases(), DEFAULT_LIMIT if self.limit is None else self.limit
        unwatched = not watched and self.setup.stop is None
        for phase in phases:
            if self.execution.active == 0:
                if self._cut_short():
                    self.setup.adviser.on_skipped_phase(self.setup.program, phases, phase)
                break
            traced = self.setup.trace(phase)
            scalars = self._scalars(traced.totals)
            if self.setup.stops(scalars):
                break
            if self._at_limit():
                return
            if traced.edge_updates:
                self._add_to_edges(self.edge_bookkeeping(traced.edge_updates))
            repeats = unwatched and not traced.edge_updates and self._repeats(phases)
            most = limit - self.superstep if repeats else 1
            yield Due(type(phase).__name__, traced.plan, scalars, traced, most)
        else:
            self.setup.adviser.on_last_phase()
        self.setup.adviser.on_end()
        self.converged = True

    def advance(self, due: Due) -> None:
        """Have the backend run a superstep, or several, which then share the time equally."""
        started = time.perf_counter()
        counts = self.execution.step_repeatedly(due.plan, due.scalars, due.most)
        if due.traced.edge_updates:
            self._update_edges(due.traced.edge_updates, self._scalars(due.traced.edge_totals))
        seconds = (time.perf_counter() - started) / len(counts)
        for messages, updates, active in counts:
            self.record(SuperstepStats(due.name, messages, updates, active, seconds))

    def start(self) -> Execution:
        return self.setup.store.start(self.setup.entries, self.setup.asynchronous)

    def phases(self) -> Iterator[VertexProgram]:
        phases = self.setup.program.phases(Control(self))
        if phases is None:
            phases = self.repeating = itertools.repeat(self.setup.program)
        return iter(phases)

    def read(self, function: Derive) -> dict[str, Any]:
        backend, row = self.setup.backend, self._row
        return self.observe(
            lambda: figures(backend, self.execution.aggregate, function, row, self.superstep)
        )

    @cached_property
    def _row(self) -> Row:
        return self.setup.tracer.row()

    def observe(self, look: Callable[[], dict[str, Any]]) -> dict[str, Any]:
        """All that `phases` learns of the state comes through here."""
        return look()

    def edge_bookkeeping(self, updates: Columns) -> dict[str, Node]:
        """The first values of the fields that edges need, besides their own, before they change."""
        return {name: to_node(True) for name in updates if name == KEPT.value[1]}

    def state(self) -> Frame:
        """The vertices or, with keyed state, the entries, as they are now."""
        return self.execution.entries() if self.setup.keyed else self.execution.graph().vertices

    def activate(self) -> None:
        """Carry on from the same state, with everything active."""
        if "active" in self.setup.tracer.state:
            state = self.state()
            fields = fields_of("v", self.setup.state.schema) | {"active": to_node(True)}
            finished = self.execution
            self.execution = self.setup.start_from(finished.graph(), state.select(fields))
            finished.close()

    def add(self, table: Any) -> None:
        """Carry on with a table's rows among the entries."""
        setup, finished = self.setup, self.execution
        if not setup.keyed:
            raise ProgramError("`control.add` is for a pg.KeyedProgram. Use `graph.join`.")
        rows = checked_rows(table, setup.backend, setup.state.schema, setup.graph.num_vertices)
        blank = setup.tracer.blank(setup.program)
        if not finished.add(rows, blank):
            state = with_rows(setup.backend, self.state(), rows, blank)
            self.execution = setup.start_from(finished.graph(), state)
            finished.close()

    def record(self, superstep: SuperstepStats) -> None:
        self.superstep += 1
        self.task._record(superstep)
        self.task.advance()

    def result(self) -> Result:
        table, graph = self.setup.present(self.execution)
        return Result._of_run(table, graph, self.converged, self.task.history)

    def close(self) -> None:
        self.task._close()
        self.execution.close()

    def _repeats(self, phases: Any) -> bool:
        """Whether the last phase is due until nothing is active, with no user's code between."""
        while inner := getattr(phases, "gi_yieldfrom", None):
            phases = inner
        return phases is self.repeating

    def _scalars(self, totals: list[list[Node]]) -> dict[Node, Any]:
        return compute_totals(totals, self.execution.aggregate, {SUPERSTEP: self.superstep})

    def _cut_short(self) -> bool:
        """With nothing active: whether a phase that is due would have run, had something been."""
        setup = self.setup
        if not defines(setup.program, "phases") or "active" not in setup.tracer.state:
            return False
        if not setup.graph.num_vertices or (self.limit is not None and self._at_limit()):
            return False
        return not setup.stops(self._scalars(rounds_of_totals(filter(None, [setup.stop]))))

    def _add_to_edges(self, fields: Columns) -> None:
        if new := {name: node for name, node in fields.items() if name not in self.edge_schema}:
            self._update_edges(new, {})
            self.edge_schema |= {name: node.type for name, node in new.items()}

    def _update_edges(self, updates: Columns, scalars: dict[Node, Any]) -> None:
        before, self.execution = self.execution, self.execution.update_edges(updates, scalars)
        if before is not self.execution:
            before.close()

    def _at_limit(self) -> bool:
        if self.limit is not None:
            return self.superstep >= self.limit
        if self.superstep >= DEFAULT_LIMIT:
            warnings.warn(
                f"{type(self.setup.program).__name__} was stopped after {DEFAULT_LIMIT:,} "
                "supersteps. Set `active` to false, define `stop`, or pass max_supersteps.",
                SuperstepLimitWarning,
                stacklevel=4,
            )
        return self.superstep >= DEFAULT_LIMIT


class Control:
    """What a program's `phases` can learn about the run between supersteps."""

    def __init__(self, run: Run) -> None:
        self._run = run

    @property
    def superstep(self) -> int:
        """The number of supersteps finished."""
        return self._run.superstep

    def activate(self) -> None:
        """Make every vertex or entry active, for a new stage after one that has gone quiet."""
        self._run.activate()

    def add(self, table: Any) -> None:
        """Add a table's rows to keyed state: `index`, `key`, and any of its ints and floats.

        A row's numbers are added to those of the entry at that vertex and key, which becomes
        active. If there is none, it is made, with `blank()` for the fields that are not given.
        A row whose `index` is not a vertex's is ignored.
        """
        self._run.add(table)

    def until_quiet(self, phase: VertexProgram) -> Iterator[VertexProgram]:
        """Repeat a phase until nothing is active, and then `activate` for the next stage.

        Write `yield from control.until_quiet(phase)`.
        """
        run = self._run

        def until_quiet() -> Generator[VertexProgram, None, None]:
            while run.observe(lambda: {"active": run.execution.active})["active"]:
                yield phase
            self.activate()

        stage = run.repeating = until_quiet()
        run.setup.adviser.on_stage(stage, sys._getframe(1))
        return stage

    def aggregate(self, function: Derive) -> dict[str, Any]:
        """Reduce the state to plain values: `control.aggregate(lambda v: {"n": pg.count()})`."""
        return self._run.read(function)
