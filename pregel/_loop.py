"""The superstep loop."""

from __future__ import annotations

import itertools
import time
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

from ._errors import SuperstepLimitWarning
from ._evaluate import evaluate_scalars
from ._expr import to_node
from ._nodes import SUPERSTEP, Node
from ._plan import Plan
from ._program import VertexProgram
from ._result import Result, of_run
from ._rows import fields_of
from ._setup import Setup
from ._table import Derive, figures
from ._tasks import Superstep, Task
from ._totals import compute_totals
from .interface import Execution

#: Where a run stops, with a warning, unless `max_supersteps` says otherwise.
DEFAULT_LIMIT = 10_000


class Due(NamedTuple):
    """A superstep that is ready to run."""

    name: str
    plan: Plan
    #: The superstep number and the totals.
    scalars: dict[Node, Any]


class Run:
    """A run in progress: `for due in run.upcoming(): run.advance(due)`."""

    def __init__(self, setup: Setup, limit: int | None) -> None:
        self.setup, self.limit = setup, limit
        self.execution = self.start()
        self.task = Task(type(setup.program).__name__, limit)
        self.superstep = 0
        self.converged = False

    def upcoming(self) -> Iterator[Due]:
        for phase in self.phases():
            if self.execution.active == 0:
                break
            plan, totals = self.setup.trace(phase)
            scalars = compute_totals(totals, self.execution.aggregate, {SUPERSTEP: self.superstep})
            if self.setup.stop and evaluate_scalars([self.setup.stop], scalars)[0]:
                break
            if self._at_limit():
                return
            yield Due(type(phase).__name__, plan, scalars)
        self.converged = True

    def advance(self, due: Due) -> None:
        started = time.perf_counter()
        counts = self.execution.step(due.plan, due.scalars)
        seconds = time.perf_counter() - started
        self.record(Superstep(due.name, *counts, self.execution.active, seconds))

    def start(self) -> Execution:
        return self.setup.store.start(self.setup.entries, self.setup.schedule == "async")

    def phases(self) -> Iterator[VertexProgram]:
        phases = self.setup.program.phases(Control(self))
        return itertools.repeat(self.setup.program) if phases is None else iter(phases)

    def read(self, function: Derive) -> dict[str, Any]:
        return figures(self.execution.aggregate, function, self.setup.tracer.row(), self.superstep)

    def activate(self) -> None:
        """Carry on from the same state, with everything active."""
        keyed, store = self.setup.entries is not None, self.execution.graph()
        state = self.execution.entries() if keyed else store.vertices
        if "active" in state.schema:
            fields = fields_of(
                "v", {n: state.schema[n] for n in (self.setup.entries or state).schema}
            )
            state = state.select(fields | {"active": to_node(True)})
            restarted = (
                store.start(state, False)
                if keyed
                else store.with_vertices(state).start(None, False)
            )
            self.execution, finished = restarted, self.execution
            finished.close()

    def record(self, superstep: Superstep) -> None:
        self.superstep += 1
        self.task._record(superstep)
        self.task.advance()

    def result(self) -> Result:
        table, graph = self.setup.present(self.execution)
        converged = self.converged or self.execution.active == 0
        return of_run(table, graph, converged, self.task.history)

    def close(self) -> None:
        self.task._close()
        self.execution.close()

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

    def aggregate(self, function: Derive) -> dict[str, Any]:
        """Reduce the state to plain values: `control.aggregate(lambda v: {"n": pg.count()})`."""
        return self._run.read(function)
