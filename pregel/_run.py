"""The superstep loop."""

from __future__ import annotations

import itertools
import time
import warnings
from collections.abc import Iterator
from contextlib import closing
from typing import Any, NamedTuple

from ._errors import SuperstepLimitWarning
from ._evaluate import evaluate_scalars
from ._graph import Graph
from ._nodes import SUPERSTEP, Node
from ._plan import Plan
from ._program import VertexProgram
from ._result import Result
from ._schedule import Schedule
from ._setup import Setup, check_limit
from ._table import Derive, figures
from ._tasks import Superstep, Task
from ._totals import compute_totals
from ._trace import defines

#: Where a run stops, with a warning, unless `max_supersteps` says otherwise.
DEFAULT_LIMIT = 10_000


def run(
    program: VertexProgram,
    graph: Graph | Result,
    *,
    max_supersteps: int | None = None,
    schedule: Schedule = "sync",
) -> Result:
    """Run a program until no vertex is active, its `stop` holds, or `max_supersteps` have run.

    Given an earlier result in place of a graph, the program finds that result's columns among
    the vertices' fields. A program that defines `priority` can also run under the `schedule`
    "priority", where the most urgent vertices go first, or "async", where a message is seen as
    soon as it is sent.
    """
    with closing(Run(program, graph, max_supersteps, schedule)) as running:
        for _ in running.supersteps():
            pass
        return running.result()


def step(program: VertexProgram, graph: Graph | Result) -> Result:
    """`init` and a single superstep: the primitive for algorithms with a loop of their own."""
    return run(program, graph, max_supersteps=1)


def supersteps(
    program: VertexProgram,
    graph: Graph | Result,
    *,
    max_supersteps: int | None = None,
    schedule: Schedule = "sync",
) -> Iterator[Result]:
    """As `run`, yielding the state after each superstep."""
    with closing(Run(program, graph, max_supersteps, schedule)) as running:
        for _ in running.supersteps():
            yield running.result()


def explain(program: VertexProgram, graph: Graph | Result, *, schedule: Schedule = "sync") -> str:
    """The kernels or the Spark plan that a program becomes on this graph's backend.

    A program with phases is run, on the way to showing each kind of phase once.
    """
    with closing(Run(program, graph, None, schedule)) as running:
        shown: dict[str, str] = {}
        for due in running.upcoming():
            if due.name not in shown:
                shown[due.name] = (
                    f"# {due.name}\n{running.setup.explain(due.plan.bind(due.scalars))}"
                )
            if not defines(program, "phases"):
                break
            running.advance(due)
        return "\n\n".join(shown.values()) or "# The run ends before its first superstep."


class Due(NamedTuple):
    """A superstep that is ready to run."""

    name: str
    plan: Plan
    #: The superstep number and the totals.
    scalars: dict[Node, Any]


class Run:
    """A run in progress."""

    def __init__(
        self, program: VertexProgram, graph: Graph | Result, limit: int | None, schedule: Schedule
    ) -> None:
        self._limit = check_limit(limit)
        self.setup = Setup(program, graph.graph if isinstance(graph, Result) else graph, schedule)
        self.execution = self.setup.start()
        self.task = Task(type(program).__name__, limit)
        self.superstep = 0
        self.converged = False

    def supersteps(self) -> Iterator[None]:
        for due in self.upcoming():
            self.advance(due)
            yield

    def upcoming(self) -> Iterator[Due]:
        """Each superstep that is due. The caller runs it before asking for the next."""
        program = self.setup.program
        for phase in program.phases(Control(self)) or itertools.repeat(program):
            if self.execution.active == 0:
                break
            traced = self.setup.trace(phase)
            scalars = {SUPERSTEP: self.superstep}
            compute_totals(traced.totals, self.execution.aggregate, scalars)
            if self.setup.stop and evaluate_scalars([self.setup.stop], scalars)[0]:
                break
            if self._at_limit():
                return
            yield Due(type(phase).__name__, traced.plan, scalars)
        self.converged = True

    def advance(self, due: Due) -> None:
        started = time.perf_counter()
        counts = self.execution.step(due.plan, due.scalars)
        self.superstep += 1
        seconds = time.perf_counter() - started
        self.task._record(Superstep(due.name, *counts, self.execution.active, seconds))
        self.task.advance()

    def result(self) -> Result:
        table, graph = self.setup.present(self.execution)
        converged = self.converged or self.execution.active == 0
        return Result._of_run(table, converged, self.task.history, graph)

    def close(self) -> None:
        self.task._close()
        self.execution.close()

    def _at_limit(self) -> bool:
        if self._limit is not None:
            return self.superstep >= self._limit
        if self.superstep >= DEFAULT_LIMIT:
            warnings.warn(
                f"{type(self.setup.program).__name__} was stopped after {DEFAULT_LIMIT:,} "
                "supersteps. Set `active` to false, define `stop`, or pass max_supersteps.",
                SuperstepLimitWarning,
                stacklevel=5,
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

    def aggregate(self, function: Derive) -> dict[str, Any]:
        """Reduce the state to plain values: `control.aggregate(lambda v: {"n": pg.count()})`."""
        run = self._run
        return figures(run.execution.aggregate, function, run.setup.tracer.row(), run.superstep)
