"""When to push, on how many threads, and the frontier."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from pregel.interface import Array, Plan, conjuncts, walk

from ..._arrays.adjacency import Adjacency
from ..._arrays.positions import Rows
from ..._codegen.accumulators import partition
from ..._codegen.key_table import slots_for
from ..._codegen.sharing import simplified
from ..._expressions.inputs import Inputs
from ..._kernels.calls import Call
from ..._kernels.threads import evenly, in_parallel
from ..._session.engine_choice import SPARSE_FROM
from ..remembering import for_each_plan
from .kernel import push_source, rounds_by_order
from .shortlist import Shortlist

if TYPE_CHECKING:
    from ..._graph.edges import Edges

#: Pushing writes at random, so an arc costs this many pulled ones, and threads gain at most this.
_PUSH_COST, _PUSH_SPEED_UP = 3, 4
#: The fewest arcs that are worth pushing on another thread, which must search each sender's list.
_PUSH_GRAIN, _ARCS_PER_SEARCH = 15_000, 6
#: One call takes at most this many supersteps, senders and arcs, so that Ctrl-C is soon heard.
_MOST_TURNS, _MOST_WORK = 1024, 200_000
#: This many senders are worth sorting, so that memory is read in order.
_SORTED_FROM = 4096

#: For each superstep: the messages, the vertices applied, and those left active.
Counts = list[tuple[int, int, int]]


class _Prepared:
    """What the pushes of one plan share."""

    def __init__(self, plan: Plan) -> None:
        self.simplified = plan.rewrite(simplified)
        self.source = push_source(self.simplified)
        self.ordered = rounds_by_order(plan)


_prepared = for_each_plan(_Prepared)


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
        self._plans: dict[Plan, _Prepared] = {}
        #: The vertices that send next, at the front of a longer array; how many, if they are known.
        self._frontier = np.empty(edges.num_vertices + 1, np.int64)
        self._senders: int | None = None
        #: The last plan and, if that keeps vertices waiting, those.
        self._plan: Plan | None = None
        self.shortlist: Shortlist | None = None
        #: What its kernel is given, once it has been pushed.
        self._given: dict[str, Any] = {}
        #: For each thread, room to list the vertices that it applies, and for its counts.
        self._rooms: list[tuple[Array, Array]] = []

    def prepared(self, plan: Plan) -> _Prepared:
        if plan not in self._plans:
            self._plans[plan] = _prepared(plan)
        return self._plans[plan]

    def forget(self) -> None:
        """The state has changed in ways unknown."""
        self._plan = self._senders = self.shortlist = None

    def begin(self, plan: Plan, inputs: Inputs) -> None:
        """Say which plan runs next, whether or not it is pushed."""
        if plan is not self._plan:
            if self.shortlist is not None:
                self.forget()
            if plan.cutoff is not None:
                self.shortlist = Shortlist(self.prepared(plan).simplified, self._edges.num_vertices)
                if inputs.bound:  # Its kernels hold an earlier list.
                    inputs.bound.clear()
            self._plan, self._given = plan, {}

    def pulled(self, inputs: Inputs) -> None:
        self._senders = self.shortlist.tidy(inputs, self._frontier, -1) if self.shortlist else None

    def suits(self, plan: Plan, active: int) -> bool:
        """Whether the senders may be few enough."""
        n, senders = self._edges.num_vertices, active if self._senders is None else self._senders
        return senders * self._cost <= n and (plan.key is None or n >= SPARSE_FROM)

    def step(
        self,
        plan: Plan,
        inputs: Inputs,
        view: Adjacency,
        arcs: dict[str, Any],
        active: int,
        most: int,
    ) -> tuple[Counts, Array] | None:
        """Run up to `most` supersteps, unless the first is better pulled. Gives who was applied."""
        frontier, n, senders = self._frontier, self._edges.num_vertices, self._senders
        if senders is None:
            frontier[:active], senders = np.flatnonzero(inputs.column("v", "active")), active
        budget = (n + len(view.targets)) // self._cost
        parts = self._parts(plan, inputs, view, senders, budget)
        if not parts:
            return None
        prepared = self.prepared(plan)
        if self._senders and senders > (1 if prepared.ordered else _SORTED_FROM):
            frontier[:senders].sort()
        given = self._given = self._given or arcs | self._arguments(plan, budget)
        while len(self._rooms) < parts:
            room = np.empty(n + 1 + _MOST_WORK, np.int64), np.empty((_MOST_TURNS, 3), np.int64)
            self._rooms.append(room)
        if parts > 1:
            calls = [Call(inputs, given, self._scratch, part) for part in range(parts)]
            log, applied, left = self._share([c.bind(prepared.source) for c in calls], senders)
            left = self.shortlist.add(inputs, frontier, left) if self.shortlist else left
        else:
            kernel, (touched, rows) = Call(inputs, given, self._scratch, 0), self._rooms[0]
            turns, size, left = kernel.bind(prepared.source)(
                frontier, senders, touched, 0, rows, min(most, _MOST_TURNS), True, 0, n
            )
            log, applied = rows[:turns].tolist(), touched[:size]
        self._senders = self.shortlist.tidy(inputs, frontier, left) if self.shortlist else left
        counts = []
        for messages, woken, more in log:
            # Those that wait count as applied, though it is known that nothing comes of it.
            counts.append((messages, active + woken, active + more))
            active += more
        return counts, applied

    def _arguments(self, plan: Plan, budget: int) -> dict[str, Any]:
        given: dict[str, Any] = {"trifling": min(budget, _PUSH_GRAIN), "most_work": _MOST_WORK}
        if plan.key is not None:
            slots = slots_for(self._edges.receiving(plan).max_degree)
            given |= {"letters": budget + 1, "slots": slots}
        return given | self.shortlist.arguments if self.shortlist else given

    def _parts(self, plan: Plan, inputs: Inputs, view: Adjacency, count: int, budget: int) -> int:
        """How many threads should push, or 0 if there are too many arcs."""
        trifling = min(budget, _PUSH_GRAIN)
        if count * view.max_degree * plan.sends <= trifling:
            return 1
        senders = self._frontier[:count]
        degrees = view.degrees.take(senders)
        if degrees.sum() <= trifling:
            return 1
        terms = partition(conjuncts(plan.when), ["src"])[0]
        if self.shortlist is not None and self._senders is not None:  # It has tested its own.
            terms = [term for term in terms if plan.cutoff not in walk([term])]
        for sends in inputs.evaluate(terms, Rows(count, {"src": senders})):
            degrees *= sends
        arcs, most = int(degrees.sum()), self._threads if plan.key is None else 1
        if self._floods(plan, arcs):
            return 0
        parts = max(min(most, arcs // max(_PUSH_GRAIN, count * _ARCS_PER_SEARCH)), 1)
        return parts if arcs <= budget * min(parts, _PUSH_SPEED_UP) else 0

    def _share(self, kernels: list[Callable[..., Any]], senders: int) -> tuple[Any, Array, int]:
        """Each thread takes a range of the receivers. All must have sent before any applies."""
        frontier, parts = self._frontier, len(kernels)
        touched, logs = zip(*self._rooms[:parts], strict=True)
        ranges, each = evenly(self._edges.num_vertices, parts), [(p,) for p in range(parts)]

        def send(p: int) -> Any:
            return kernels[p](frontier, senders, touched[p], 0, logs[p], 0, False, *ranges[p])[1]

        def apply(p: int) -> Any:
            return kernels[p](frontier, 0, touched[p], sizes[p], logs[p], 0, True, *ranges[p])[2]

        sizes = in_parallel(parts, each, lambda _: send)
        messages = sum(log.item(0) for log in logs)
        left = in_parallel(parts, each, lambda _: apply)
        kept = [frontier[low : low + size] for (low, _), size in zip(ranges, left, strict=True)]
        frontier[: sum(left)] = np.concatenate(kept)
        applied = np.concatenate([touched[p][: sizes[p]] for p in range(parts)])
        woken, more = (sum(log.item(column) for log in logs) for column in (1, 2))
        return [(messages, woken, more)], applied, sum(left)
