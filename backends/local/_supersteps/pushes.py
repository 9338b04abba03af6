"""Supersteps that cost their frontier: when to take one, on how many threads, and the frontier."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from pregel.interface import Array, Plan, conjuncts

from .._arrays.adjacency import Adjacency
from .._arrays.positions import Rows
from .._codegen.accumulators import partition
from .._codegen.key_table import slots_for
from .._codegen.push import push_source
from .._codegen.sharing import simplified
from .._codegen.source import Source
from .._expressions.inputs import Inputs
from .._kernels.calls import Call
from .._kernels.threads import evenly, in_parallel

if TYPE_CHECKING:
    from .._graph.edges import Edges

#: Pushing writes at random, so an arc costs this many pulled ones, and threads gain at most this.
_PUSH_COST, _PUSH_SPEED_UP = 3, 4
#: The fewest arcs that are worth pushing on another thread, which must search each sender's list.
_PUSH_GRAIN, _ARCS_PER_SEARCH = 15_000, 6
#: On fewer vertices, pulling keyed messages takes too little time to repay another kernel.
_KEYED_FROM = 4096


class Pushes:
    """The sparse supersteps of one run."""

    def __init__(
        self,
        edges: Edges,
        threads: int,
        scratch: dict[Hashable, Array],
        floods: Callable[[Plan, int], bool],
    ) -> None:
        #: Whether so many of a plan's arcs are better left to a dense superstep after all.
        self._floods = floods
        self._edges, self._threads, self._scratch = edges, threads, scratch
        self._cost = _PUSH_COST * threads
        self._sources: dict[Plan, Source] = {}
        #: The active vertices, if they are `listed`, at the front of a longer array.
        self._frontier = np.empty(edges.num_vertices + 1, np.int64)
        self.listed = False
        #: For each thread, room to list the vertices that it applies.
        self._touched: list[Array] = []

    def source(self, plan: Plan) -> Source:
        if plan not in self._sources:
            self._sources[plan] = push_source(plan.rewrite(simplified))
        return self._sources[plan]

    def suits(self, plan: Plan, active: int) -> bool:
        """Whether so many active vertices may be few enough."""
        n = self._edges.num_vertices
        return active * self._cost <= n and (plan.key is None or n >= _KEYED_FROM)

    def step(
        self, plan: Plan, inputs: Inputs, view: Adjacency, arcs: dict[str, Any], active: int
    ) -> tuple[int, Array, int] | None:
        """The messages, the vertices applied and how many stay active. None says to pull."""
        senders = self._frontier[:active]
        if self.listed:
            senders.sort()  # Memory is then read in order, and floats add up as when pulled.
        else:
            senders[:] = np.flatnonzero(inputs.column("v", "active"))
            self.listed = True
        n = self._edges.num_vertices
        budget = (n + len(view.targets)) // self._cost
        parts = self._parts(plan, inputs, view, senders, budget)
        if not parts:
            return None
        if plan.key is not None:
            slots = slots_for(self._edges.receiving(plan).max_degree)
            arcs = arcs | {"letters": budget + 1, "slots": slots}
        while len(self._touched) < parts:
            self._touched.append(np.empty(n + 1, np.int64))
        source = self.source(plan)
        if parts > 1:
            calls = [Call(inputs, arcs, self._scratch, part).bind(source) for part in range(parts)]
            return self._share(calls, active)
        kernel, touched = Call(inputs, arcs, self._scratch, 0).bind(source), self._touched[0]
        messages, size, active = kernel(self._frontier, active, touched, 0, True, 0, n)
        return messages, touched[:size], active

    def _parts(
        self, plan: Plan, inputs: Inputs, view: Adjacency, senders: Array, budget: int
    ) -> int:
        """How many threads should push, or 0 if there are too many arcs."""
        trifling = min(budget, _PUSH_GRAIN)
        if len(senders) * view.max_degree * plan.sends <= trifling:
            return 1
        degrees = view.degrees.take(senders)
        if degrees.sum() <= trifling:
            return 1
        terms = partition(conjuncts(plan.when), ["src"])[0]
        for sends in inputs.evaluate(terms, Rows(len(senders), {"src": senders})):
            degrees *= sends
        arcs, most = int(degrees.sum()), self._threads if plan.key is None else 1
        if self._floods(plan, arcs):
            return 0
        parts = max(min(most, arcs // max(_PUSH_GRAIN, len(senders) * _ARCS_PER_SEARCH)), 1)
        return parts if arcs <= budget * min(parts, _PUSH_SPEED_UP) else 0

    def _share(self, kernels: list[Callable[..., Any]], active: int) -> tuple[int, Array, int]:
        """Each thread takes a range of the receivers. All must have sent before any applies."""
        frontier, touched, parts = self._frontier, self._touched, len(kernels)
        ranges, each = evenly(self._edges.num_vertices, parts), [(p,) for p in range(parts)]

        def send(p: int) -> Any:
            return kernels[p](frontier, active, touched[p], 0, False, *ranges[p])

        def apply(p: int) -> Any:
            return kernels[p](frontier, 0, touched[p], sizes[p], True, *ranges[p])

        messages, sizes, _ = zip(*in_parallel(parts, each, lambda _: send), strict=True)
        left = [counts[2] for counts in in_parallel(parts, each, lambda _: apply)]
        kept = [frontier[low : low + size] for (low, _), size in zip(ranges, left, strict=True)]
        frontier[: sum(left)] = np.concatenate(kept)
        applied = np.concatenate([touched[p][: sizes[p]] for p in range(parts)])
        return sum(messages), applied, sum(left)
