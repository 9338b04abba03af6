"""Which kernels run a dense superstep, and their arguments."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from pregel.interface import Array, Plan

from ..._arrays.adjacency import Adjacency
from ..._codegen.key_table import slots_for
from ..._codegen.outbox import Outbox
from ..._codegen.pull import BATCH, pull_source
from ..._codegen.sharing import simplified
from ..._codegen.source import Source
from ..._codegen.tiles import tiles_source
from ..._expressions.inputs import Inputs
from ..._kernels.cache import fixed
from ..._kernels.calls import Call
from ..._kernels.fill_tiles import tile_arguments
from ..._kernels.runtime import ONE, uint64
from ..._kernels.threads import in_parallel, split
from ..._session.engine_choice import COLUMN_WORK, widest

if TYPE_CHECKING:
    from ..._graph.edges import Edges

#: Merging a message by its key costs this many plain ones.
_KEY_COST = 4
#: Flagging receivers first pays when fewer than one vertex in this many sends.
_REACH_COST = 16
#: From this many vertices, an outbox outgrows the last cache. Tiling costs about this many pulls.
_TILED_VERTICES, _TILING_COST = 1_500_000, 1


class Pulls:
    """The dense supersteps of one run."""

    def __init__(
        self, edges: Edges, threads: int, has_active: bool, scratch: dict[Hashable, Array]
    ) -> None:
        self._edges, self._threads = edges, threads
        self._has_active, self._scratch = has_active, scratch
        self._sources: dict[tuple[Plan, bool], tuple[Source | None, Source, Source | None]] = {}
        self._sends, self._reached = np.zeros((2, edges.num_vertices), bool)
        #: For each plan, the share of the graph that it last read, which the next will be near.
        self._read: dict[Plan, float] = {}
        self._pulls: Counter[Adjacency] = Counter()

    def sources(self, plan: Plan, everyone: bool) -> tuple[Source | None, Source, Source | None]:
        if (plan, everyone) not in self._sources:
            outbox = Outbox(plan.rewrite(simplified), everyone)
            tiled = self._edges.num_vertices >= _TILED_VERTICES
            self._sources[plan, everyone] = (
                outbox.post(),
                pull_source(outbox, self._has_active),
                tiles_source(outbox, self._has_active) if tiled else None,
            )
        return self._sources[plan, everyone]

    def step(
        self, plan: Plan, inputs: Inputs, arcs: dict[str, Any], everyone: bool
    ) -> tuple[int, ...]:
        """The messages, the updates and the vertices left active. `arcs` are each receiver's."""
        view = self._edges.receiving(plan)
        post, pull, tiles = self.sources(plan, everyone)
        n, width = self._edges.num_vertices, widest(plan.roots)
        given = arcs | {
            "slots": slots_for(view.max_degree) if plan.key is not None else 0,
            "sends": self._sends,
            "reached": self._reached,
            "everywhere": True,
        }

        def run(source: Source, size: int, offsets: Array | None, work: float) -> list[Any]:
            def worker(number: int) -> Callable[..., Any]:
                own = given | {"queue": np.empty(BATCH, np.int64)}
                return Call(inputs, own, self._scratch, number).bind(source)

            return in_parallel(self._threads, split(size, self._threads, offsets, work), worker)

        senders = n if post is None else sum(run(post, n, None, width))
        if senders * _REACH_COST < n and len(view.targets) >= COLUMN_WORK:
            self._reach(self._edges.sending(plan))
            given["everywhere"] = False
        elif tiles and (tiled := self._tiles(plan)):
            given |= tiled
            starts = tiled["starts"].view(np.int64)
            return _added(run(tiles, len(starts) - 1, starts, width))
        offsets = view.offsets if plan.sends else None
        work = width * self._read.get(plan, 1) * (1 if plan.key is None else _KEY_COST)
        counts = _added(run(pull, n, offsets, work))
        self._read[plan] = (n + counts[0]) / max(n + len(view.targets) * plan.sends, 1)
        return counts

    def _tiles(self, plan: Plan) -> dict[str, Any]:
        """The arcs in tiles, once pulling them has cost about as much as tiling will."""
        view = self._edges.receiving(plan)
        self._pulls[view] += 1
        if not view.tiles and self._pulls[view] > _TILING_COST:
            view.tiles.update(tile_arguments(self._edges.sending(plan), view, self._threads))
        return view.tiles

    def _reach(self, view: Adjacency) -> None:
        """Flag the few vertices that can have mail, so that the others skip their edges."""
        arrays = *view.unsigned, self._sends, self._reached
        self._reached[:] = False
        ranges = split(self._edges.num_vertices, self._threads)
        in_parallel(self._threads, ranges, lambda _: lambda *rows: fixed(reach)(*rows, *arrays))


def _added(counts: list[tuple[int, ...]]) -> tuple[int, ...]:
    return tuple(map(sum, zip(*counts, strict=True)))


def reach(
    low: int, high: int, offsets: Array, neighbours: Array, sends: Array, reached: Array
) -> None:
    """Flag the receivers of some senders. Threads that meet write the same value."""
    for u in range(uint64(low), uint64(high)):
        if sends[u]:
            for e in range(offsets[u], offsets[u + ONE]):
                reached[neighbours[e]] = True
