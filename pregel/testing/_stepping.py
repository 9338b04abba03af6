"""Watching a run, one superstep at a time."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

from .._graph import Graph
from .._loop import Due, Run
from .._program import VertexProgram
from .._schedule import Schedule
from .._setup import Setup
from .._table import Table
from ..interface import Frame


class Step(NamedTuple):
    """One superstep, as `step_through` saw it."""

    #: From 0, as `pg.superstep` counts.
    number: int
    #: The class name of the program or phase.
    program: str
    #: A row for each message: `src` (the sender), `dst` and the message's fields.
    messages: Table
    #: The state afterwards, with `active` if the program has it.
    state: Table

    def __repr__(self) -> str:
        title = f"Superstep {self.number} of {self.program}"
        return f"{title}\nmessages: {self.messages}\nstate: {self.state}"


def step_through(
    program: VertexProgram,
    graph: Graph,
    *,
    max_supersteps: int | None = None,
    schedule: Schedule = "sync",
) -> Iterator[Step]:
    """Run on the local backend, yielding each superstep's messages and the state after it."""
    with closing(Run(Setup(program, graph.to("local"), schedule), max_supersteps)) as running:
        for due in running.upcoming():
            messages = Table(running.setup.backend, outgoing(running, due))
            running.advance(due)
            execution, setup = running.execution, running.setup
            state = execution.graph().vertices if setup.entries is None else execution.entries()
            active = ["active"] if "active" in setup.tracer.state else []
            yield Step(
                running.superstep - 1,
                due.name,
                messages,
                Table(setup.backend, state, setup.shown + active),
            )


def outgoing(running: Run, due: Due) -> Frame:
    execution = running.execution
    entries = None if running.setup.entries is None else execution.entries()
    return execution.graph().messages(due.plan.bind(due.scalars), entries)
