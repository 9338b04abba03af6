"""A compiled superstep on vertex state: the choice between push and pull, and their arguments."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from pregel.interface import Array, Node, Plan

from .._arrays.adjacency import Adjacency
from .._arrays.columns import Column
from .._codegen.push import sweep_source
from .._codegen.sharing import simplified
from .._codegen.source import Source
from .._expressions.inputs import Inputs
from .._kernels.calls import Call
from ._dense.pulls import Pulls
from ._sparse.pushes import Counts, Pushes

if TYPE_CHECKING:
    from .._graph.edges import Edges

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
        self._edges, self._has_active, self._asynchronous = edges, has_active, asynchronous
        self._scratch: dict[Hashable, Array] = {}
        self._views: dict[Adjacency, dict[str, Any]] = {}
        self._pulls = Pulls(edges, threads, has_active, self._scratch)
        self._pushes = Pushes(edges, threads, self._scratch, self._pulls.floods)
        self._sweep: Source | None = None

    def forget_frontier(self) -> None:
        self._pushes.forget()

    @property
    def known(self) -> dict[Node, Any]:
        """The reductions whose values the last superstep has left."""
        shortlist = self._pushes.shortlist
        return {} if shortlist is None else shortlist.known

    def step(
        self, plan: Plan, inputs: Inputs, active: int, most: int
    ) -> tuple[Counts, Array | None]:
        """Run up to `most` supersteps in place. Gives also who was applied, if they were few."""
        edges, pushes = self._edges, self._pushes
        if self._asynchronous:
            first, self._sweep = self._sweep is None, self._sweep or _sweep(plan)
            arcs = self._along(edges.sending(plan), inputs)
            return [Call(inputs, arcs, self._scratch, 0).bind(self._sweep)(first)], None
        pushes.begin(plan, inputs)
        # If a flood would beat one arc from each sender, they need not be listed to find that out.
        floods = plan.cutoff is None and self._pulls.floods(plan, active)
        if self._has_active and not floods and pushes.suits(plan, active):
            view = edges.sending(plan)
            if pushed := pushes.step(plan, inputs, view, self._along(view, inputs), active, most):
                return pushed
        arcs = self._along(edges.receiving(plan), inputs)
        counts = self._pulls.step(plan, inputs, arcs, active == edges.num_vertices)
        pushes.pulled(inputs)
        return [(counts[0], counts[1], counts[2])], None

    def explain(self, plan: Plan) -> str:
        if self._asynchronous:
            return _sweep(plan).text
        sources = [*self._pulls.sources(plan, not self._has_active)]
        if self._has_active and self._pushes.suits(plan, 0):
            sources.append(self._pushes.prepared(plan).source)
        return "\n\n".join(source.text for source in sources if source is not None)

    def _along(self, view: Adjacency, inputs: Inputs) -> dict[str, Any]:
        """A view's arguments. The inputs then read its arcs."""
        inputs.tables["edge"] = self.edge_columns(view)
        if view not in self._views:
            self._views[view] = view_arguments(view)
        return self._views[view]


def _sweep(plan: Plan) -> Source:
    return sweep_source(plan.rewrite(simplified))
