"""One pass of the search: up through ever coarser graphs, and down again."""

from __future__ import annotations

import math
from typing import NamedTuple

import pregel as pg

from .. import _tuning as tuning
from .._coarsening import Coarsen, DirectedCoarsen
from .._levels import kept, placed
from .._projection import project
from .._scores import modularity_of
from .gathering import Gather


class Found(NamedTuple):
    #: The graph, with each vertex's community as `cluster`.
    graph: pg.Graph
    #: The levels that were contracted, finest first, each with the `cluster` that did it.
    levels: list[pg.Graph]


class Search(NamedTuple):
    """Its graphs have a whole edge `weight` and, if it is `directed`, a vertex `lean`."""

    resolution: float
    directed: bool
    seed: int
    driver_edges: int

    def louvain(self, level: pg.Graph) -> Found:
        levels: list[pg.Graph] = []
        best = -math.inf
        while True:
            fine = self._kept(self._moved(level, None), "cluster")
            coarse = self._contracted(fine)
            if coarse.num_vertices == level.num_vertices:
                break
            if (score := self.score(coarse, "index")) <= best:
                break
            levels.append(fine)
            level, best = coarse, score
        return self._descend(level.with_vertices(lambda v: {"cluster": v.index}), levels)

    def leiden(self, level: pg.Graph, start: str | None) -> Found:
        """Contracts clusters within the communities, so that the next level can move those."""
        levels: list[pg.Graph] = []
        while True:
            level = self._moved(level, start)
            gather = Gather(self.resolution, self.directed, *tuning.GATHERING, self.seed)
            fine = self._kept(pg.run(gather, level).graph, "cluster", "community")
            coarse = self._contracted(fine.with_vertices(_voiced), "community")
            if coarse.num_vertices == level.num_vertices:
                return self._descend(level, levels)
            levels.append(self._kept(fine, "cluster"))
            level, start = coarse.with_vertices(_renamed), "community"

    def score(self, graph: pg.Graph, label: str) -> float:
        return modularity_of(graph, label, self.resolution, directed=self.directed)

    def _descend(self, level: pg.Graph, levels: list[pg.Graph]) -> Found:
        for fine in reversed(levels):
            level = level.with_vertices(lambda v: {"community": v.cluster})
            level = self._moved(project(level, fine, "community"), "community")
        return Found(self._kept(level, "cluster"), levels)

    def _moved(self, graph: pg.Graph, start: str | None) -> pg.Graph:
        moves = (DirectedCoarsen if self.directed else Coarsen)(
            weight="weight",
            resolution=self.resolution,
            start=start,
            rounds=tuning.rounds(graph, tuning.LOUVAIN_ROUNDS),
            turns=tuning.turns(graph),
            settled=tuning.settled(graph),
            seed=self.seed,
        )
        return self._kept(pg.run(moves, graph).graph, "cluster", "volume")

    def _contracted(self, graph: pg.Graph, *sums: str) -> pg.Graph:
        coarse = graph.contract("cluster", vertex_sums=[*sums, *self._lean], edge_sums=["weight"])
        return placed(coarse, self.driver_edges)

    def _kept(self, graph: pg.Graph, *names: str) -> pg.Graph:
        return kept(graph, *names, *self._lean)

    @property
    def _lean(self) -> list[str]:
        return ["lean"] if self.directed else []


def _voiced(v: pg.Row) -> pg.Fields:
    """One member of a cluster gives its community, so that their sum is that."""
    return {"community": pg.where(v.cluster == v.index, v.community, 0)}


def _renamed(v: pg.Row) -> pg.Fields:
    """Projection needs a community to be named by an index of its own level."""
    return {"community": pg.total(pg.min(v.index), by=v.community)[v.community]}
