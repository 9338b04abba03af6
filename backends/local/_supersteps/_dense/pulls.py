"""Which kernels run a dense superstep, and their arguments."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pregel.interface import Array, Plan

from ..._arrays.adjacency import Adjacency
from ..._codegen.accumulators import longest_loop
from ..._codegen.flood import extremes, flood_source, survey_source
from ..._codegen.key_table import slots_for
from ..._codegen.outbox import Outbox
from ..._codegen.pull import BATCH, pull_source
from ..._codegen.sharing import simplified
from ..._codegen.source import Source
from ..._codegen.tiles import tiles_source
from ..._expressions.inputs import Inputs
from ..._kernels.calls import Call
from ..._kernels.threads import in_parallel, split
from ..._session.engine_choice import COLUMN_WORK
from ..remembering import for_each_plan
from .reaching import LIGHT, reached_by_asking, reached_from
from .tiling import Tiling

if TYPE_CHECKING:
    from ..._graph.edges import Edges

#: Merging a message by its key costs this many plain ones.
_KEY_COST = 4
#: Flagging receivers first pays when fewer than one vertex in this many sends.
_REACH_COST = 16
#: A flood passes over this many vertices in the time that a push takes for an arc.
_FLOOD_SPEED = 16
#: Once one arc in this many has a message, a vertex soon finds a sender among its own.
_ASKING_FROM = 3


class _Sources:
    """A plan's kernels, each written when first needed."""

    def __init__(
        self, plan: Plan, has_active: bool, large: bool, tiled: bool, uncached: bool
    ) -> None:
        self._plan, self._has_active = plan.rewrite(simplified), has_active
        self._pulling: dict[bool, tuple[Source | None, Source, Source | None]] = {}
        self.width = longest_loop(plan)
        #: The merges to survey. On a small graph, more kernels would not repay their compiling.
        self.extremes = extremes(self._plan) if large else None
        #: Whether a pull stops at the best offer. Tiles cannot, and gain more if it is `uncached`.
        self.stops_early = bool(self.extremes) and not uncached
        self._tiled, self._uncached = tiled and not self.stops_early, uncached

    @cached_property
    def survey(self) -> Source:
        return survey_source(self._plan, self.extremes or {}, self._has_active)

    @cached_property
    def flood(self) -> Source:
        return flood_source(self._plan, self.extremes or {}, self._has_active)

    def pulling(self, everyone: bool) -> tuple[Source | None, Source, Source | None]:
        if everyone not in self._pulling:
            outbox = Outbox(self._plan, everyone)
            surveyed = self.extremes if self.stops_early else None
            self._pulling[everyone] = (
                outbox.post(),
                pull_source(outbox, self._has_active, surveyed, self._uncached),
                tiles_source(outbox, self._has_active) if self._tiled else None,
            )
        return self._pulling[everyone]


_sources = for_each_plan(_Sources)


class _Record:
    """What a plan's supersteps have shown in one run."""

    def __init__(self, made: _Sources) -> None:
        self.made = made
        #: Whether the offers have been alike in every survey, as they then probably will be again.
        self.floods = made.extremes is not None
        #: The share of the graph that the last pull read, which the next will be near.
        self.read = 1.0
        #: If the graph is so small that there is nothing to decide, what the kernels are given.
        self.settled: dict[str, Any] | None = None


class Pulls:
    """The dense supersteps of one run."""

    def __init__(
        self, edges: Edges, threads: int, has_active: bool, scratch: dict[Hashable, Array]
    ) -> None:
        self._edges, self._threads = edges, threads
        self._has_active, self._scratch = has_active, scratch
        self._plans: dict[Plan, _Record] = {}
        self._sends = np.zeros(edges.num_vertices, bool)
        self._tiling = Tiling(edges, threads)

    def sources(self, plan: Plan, everyone: bool) -> list[Source | None]:
        made = self._of(plan).made
        flooding = [] if made.extremes is None else [made.survey, made.flood]
        return [*made.pulling(everyone), *flooding]

    def floods(self, plan: Plan, arcs: int) -> bool:
        """Whether sending along that many arcs is likely to be a flood, and quicker than a push."""
        return arcs * _FLOOD_SPEED > self._edges.num_vertices and self._of(plan).floods

    def step(
        self, plan: Plan, inputs: Inputs, arcs: dict[str, Any], everyone: bool
    ) -> tuple[int, ...]:
        """The messages, the updates and the vertices left active. `arcs` are each receiver's."""
        record = self._of(plan)
        if record.settled is not None:
            return self._pull_at_once(record.made, inputs, record.settled, everyone)
        made, given = record.made, arcs | {"sends": self._sends}
        if not (record.floods or made.stops_early):
            return self._pull(plan, inputs, given, everyone)
        n, sending = self._edges.num_vertices, self._edges.sending(plan)
        ranges = split(n, self._threads, None, LIGHT)
        found = self._run(made.survey, inputs, given | {"offsets": sending.unsigned[0]}, ranges)
        counts, *bounds = zip(*found, strict=True)
        messages, alike = sum(counts), True
        for k, merge in enumerate((made.extremes or {}).values()):
            least, greatest = min(bounds[2 * k]), max(bounds[2 * k + 1])
            given[f"offer{k}"] = least if merge.op == "min" else greatest
            alike &= least >= greatest
        if not alike:
            record.floods = False
            return messages, *self._pull(plan, inputs, given, everyone)[1:]
        if messages * _ASKING_FROM > len(sending.targets):
            reached = reached_by_asking(self._edges.receiving(plan), self._sends, self._threads)
        else:
            reached = reached_from(sending, self._sends, messages, self._threads)
        flooded = self._run(made.flood, inputs, given | {"reached": reached}, ranges)
        return messages, *_added(flooded)

    def _pull(
        self, plan: Plan, inputs: Inputs, given: dict[str, Any], everyone: bool
    ) -> tuple[int, ...]:
        record, view, n = self._of(plan), self._edges.receiving(plan), self._edges.num_vertices
        made = record.made
        post, pull, tiles = made.pulling(everyone)
        slots = slots_for(view.max_degree) if plan.key is not None else 0
        given = given | {"slots": slots, "everywhere": True, "reached": self._sends}
        cost = 1 if plan.key is None else _KEY_COST
        small = not (tiles or _is_large(view))
        if small and len(split(n, self._threads, view.offsets, made.width * cost)) == 1:
            record.settled = given | {"queue": np.empty(BATCH, np.int64)}
            return self._pull_at_once(made, inputs, record.settled, everyone)

        def run(source: Source, size: int, offsets: Array | None, work: float = 1) -> list[Any]:
            ranges = split(size, self._threads, offsets, made.width * work)
            return self._run(source, inputs, given, ranges)

        senders = n if post is None else sum(run(post, n, None))
        if senders * _REACH_COST < n and _is_large(view):
            arcs = senders * len(view.targets) // n
            reached = reached_from(self._edges.sending(plan), self._sends, arcs, self._threads)
            given |= {"everywhere": False, "reached": reached}
        elif tiles and (tiled := self._tiling.arguments(plan)):
            given |= tiled
            starts = tiled["starts"].view(np.int64)
            return _added(run(tiles, len(starts) - 1, starts))
        work = record.read * cost
        counts = _added(run(pull, n, view.offsets if plan.sends else None, work))
        record.read = (n + counts[0]) / max(n + len(view.targets) * plan.sends, 1)
        return counts

    def _pull_at_once(
        self, made: _Sources, inputs: Inputs, given: dict[str, Any], everyone: bool
    ) -> tuple[int, ...]:
        call, n = Call(inputs, given, self._scratch, 0), self._edges.num_vertices
        post, pull, _ = made.pulling(everyone)
        if post is not None:
            call.bind(post)(0, n)
        counts: tuple[int, ...] = call.bind(pull)(0, n)
        return counts

    def _run(
        self, source: Source, inputs: Inputs, given: dict[str, Any], ranges: list[tuple[int, int]]
    ) -> list[Any]:
        def worker(number: int) -> Callable[..., Any]:
            own = given | {"queue": np.empty(BATCH, np.int64)}
            return Call(inputs, own, self._scratch, number).bind(source)

        return in_parallel(self._threads, ranges, worker)

    def _of(self, plan: Plan) -> _Record:
        if plan not in self._plans:
            sizes = _is_large(self._edges.out), self._tiling.helps, self._tiling.uncached
            self._plans[plan] = _Record(_sources(plan, self._has_active, *sizes))
        return self._plans[plan]


def _is_large(view: Adjacency) -> bool:
    return len(view.targets) >= COLUMN_WORK


def _added(counts: list[tuple[int, ...]]) -> tuple[int, ...]:
    return tuple(map(sum, zip(*counts, strict=True)))
