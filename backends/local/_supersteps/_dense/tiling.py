"""When a graph's arcs are worth sorting into tiles, which take 6 bytes for each."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from pregel.interface import Plan

from ..._arrays.adjacency import Adjacency
from ..._kernels.fill_tiles import tile_arguments

if TYPE_CHECKING:
    from ..._graph.edges import Edges

#: From these many vertices, an outbox outgrows a core's own cache, and then the last one.
_SPILLS_FROM, _UNCACHED_FROM = 300_000, 1_500_000
#: Tiling costs about this many pulls if it is uncached, and is repaid in this many if it spills.
_TILING_COST, _REPAID_IN = 1, 16
#: An arc is long if it passes this many vertices. This many are sampled.
_LONG, _SAMPLE = 1 << 15, 512


class Tiling:
    """The tiles of one run. Between the two sizes they save a quarter of a pull, so only a graph
    that is run on again gives them the memory."""

    def __init__(self, edges: Edges, threads: int) -> None:
        self._edges, self._threads = edges, threads
        self._pulls: Counter[Adjacency] = Counter()
        self.helps = edges.num_vertices >= _SPILLS_FROM and _is_scattered(edges.out)
        self.uncached = self.helps and edges.num_vertices >= _UNCACHED_FROM

    def arguments(self, plan: Plan) -> dict[str, Any]:
        """The tiles for a superstep that could use them, or nothing if it should pull."""
        view = self._edges.receiving(plan)
        ours, earlier = self._pulls[view], view.pulls - self._pulls[view]
        if not view.tiles and (ours >= _TILING_COST if self.uncached else earlier >= _REPAID_IN):
            view.tiles.update(tile_arguments(self._edges.sending(plan), self._threads))
        self._pulls[view] += 1
        view.pulls += 1
        return view.tiles


def _is_scattered(view: Adjacency) -> bool:
    """Whether a quarter of the arcs are long. If not, as in a mesh, a pull stays in cache."""
    if not len(view.targets):
        return False
    arcs = np.arange(_SAMPLE) * len(view.targets) // _SAMPLE
    lengths = abs(view.offsets.searchsorted(arcs, "right") - 1 - view.targets[arcs])
    return 4 * int(np.count_nonzero(lengths > _LONG)) >= _SAMPLE
