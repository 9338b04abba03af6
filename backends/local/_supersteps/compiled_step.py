"""A compiled superstep on vertex state: the choice between push and pull, and their arguments."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from operator import attrgetter
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from pregel.interface import Array, Plan, StepCounts, conjuncts

from .._arrays.adjacency import Adjacency
from .._arrays.columns import Column
from .._arrays.positions import Rows
from .._codegen.accumulators import partition
from .._codegen.push import push_source, sweep_source
from .._codegen.sharing import simplified
from .._codegen.source import Source
from .._expressions.inputs import Inputs
from .._kernels.calls import Call
from .._kernels.threads import evenly, in_parallel
from ._dense.pulls import Pulls

if TYPE_CHECKING:
    from .._graph.edges import Edges

T = TypeVar("T")

#: Pushing writes at random, so an arc costs this many pulled ones, and threads gain at most this.
_PUSH_COST, _PUSH_SPEED_UP = 3, 4
#: The fewest arcs that are worth pushing on another thread, which must search each sender's list.
_PUSH_GRAIN, _ARCS_PER_SEARCH = 15_000, 6
#: A graph of fewer vertices than this stays in cache, and needs no fetching ahead.
_CACHED_VERTICES = 50_000


def view_arguments(view: Adjacency) -> dict[str, Any]:
    n, (offsets, neighbours) = len(view.offsets) - 1, view.unsigned
    return {
        "offsets": offsets,
        "neighbours": neighbours,
        "vertices": n,
        "vertices_and_one": n + 1,
        "far": n >= _CACHED_VERTICES,
    }


class VertexKernels:
    """The kernels and the scratch space of one run."""

    def __init__(self, edges: Edges, threads: int, has_active: bool, asynchronous: bool) -> None:
        #: The present fields of a view's arcs.
        self.edge_columns: Callable[[Adjacency], Mapping[str, Column]] = attrgetter("columns")
        self._edges, self._threads = edges, threads
        self._has_active, self._asynchronous = has_active, asynchronous
        self._made: dict[Hashable, Any] = {}
        self._scratch: dict[Hashable, Array] = {}
        #: The active vertices, if the last superstep listed them, at the front of a longer array.
        self._frontier = np.empty(edges.num_vertices + 1, np.int64)
        self._pulls = Pulls(edges, threads, has_active, self._scratch)
        self._listed = False
        self._swept = False

    def forget_frontier(self) -> None:
        self._listed = False

    def step(self, plan: Plan, inputs: Inputs, active: int) -> tuple[StepCounts, int]:
        """Run a superstep in place, and say how many vertices stay active."""
        if self._asynchronous:
            counts = self._scattering(sweep_source, plan, inputs, 0)(not self._swept)
            self._swept = True
        elif parts := self._pushers(plan, inputs, active):
            counts = self._push(plan, inputs, active, parts)
        else:
            counts = self._pull(plan, inputs, active == self._edges.num_vertices)
            self._listed = False
        return StepCounts(counts[0], counts[1]), counts[2]

    def explain(self, plan: Plan) -> str:
        sources: list[Source | None] = [_written(sweep_source, plan)] if self._asynchronous else []
        if not self._asynchronous:
            sources += self._pulls.sources(plan, not self._has_active)
            sources += (
                [_written(push_source, plan)] if self._has_active and plan.key is None else []
            )
        return "\n\n".join(source.text for source in sources if source is not None)

    def _pushers(self, plan: Plan, inputs: Inputs, active: int) -> int:
        """How many threads should push the frontier, which is then listed. 0 says to pull."""
        n, cost = self._edges.num_vertices, _PUSH_COST * self._threads
        if not self._has_active or plan.key is not None or active * cost > n:
            return 0
        if self._listed:
            # Memory is then read in order, and floats add up as when pulled.
            self._frontier[:active].sort()
        else:
            self._frontier[:active] = np.flatnonzero(inputs.column("v", "active"))
            self._listed = True
        view = self._edges.sending(plan)
        budget, arcs = (n + len(view.targets)) // cost, active * view.max_degree * plan.sends
        if arcs > min(budget, _PUSH_GRAIN):
            senders = Rows(active, {"src": self._frontier[:active]})
            degrees = view.degrees.take(self._frontier[:active])
            for sends in inputs.evaluate(partition(conjuncts(plan.when), ["src"])[0], senders):
                degrees *= sends
            arcs = int(degrees.sum())
        parts = max(min(self._threads, arcs // max(_PUSH_GRAIN, active * _ARCS_PER_SEARCH)), 1)
        return parts if arcs <= budget * min(parts, _PUSH_SPEED_UP) else 0

    def _push(self, plan: Plan, inputs: Inputs, active: int, parts: int) -> tuple[int, ...]:
        n = self._edges.num_vertices
        kernels = [
            partial(self._scattering(push_source, plan, inputs, number), self._frontier, active)
            for number in range(parts)
        ]
        both, send, apply = (True, True), (True, False), (False, True)
        if parts == 1:
            return tuple(kernels[0](*both, 0, n))
        ranges = evenly(n, parts)
        sent = in_parallel(parts, ranges, lambda number: partial(kernels[number], *send))
        applied = in_parallel(parts, ranges, lambda number: partial(kernels[number], *apply))
        self._listed = False
        return _added(sent + applied)

    def _scattering(
        self, write: Callable[[Plan], Source], plan: Plan, inputs: Inputs, worker: int
    ) -> Callable[..., Any]:
        view = self._edges.sending(plan)
        inputs.tables["edge"] = self.edge_columns(view)
        given = self._once(view_arguments, view)
        source = self._once(_written, write, plan)
        return Call(inputs, given, self._scratch, worker).bind(source)

    def _pull(self, plan: Plan, inputs: Inputs, everyone: bool) -> tuple[int, ...]:
        view = self._edges.receiving(plan)
        inputs.tables["edge"] = self.edge_columns(view)
        return self._pulls.step(plan, inputs, self._once(view_arguments, view), everyone)

    def _once(self, make: Callable[..., T], *args: Hashable) -> T:
        made: T | None = self._made.get((make, args))
        if made is None:
            made = self._made[make, args] = make(*args)
        return made


def _written(write: Callable[[Plan], Source], plan: Plan) -> Source:
    return write(plan.rewrite(simplified))


def _added(counts: list[tuple[int, ...]]) -> tuple[int, ...]:
    return tuple(map(sum, zip(*counts, strict=True)))
