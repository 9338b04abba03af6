"""Multilevel partitioning: coarsen, partition the coarsest graph, then project and refine."""

from __future__ import annotations

import attrs

import pregel as pg

from . import _tuning as tuning
from ._balancing import use_every_part
from ._coarsening import Coarsen, GatherStrays
from ._initial import Coarsest
from ._levels import kept, placed
from ._projection import project
from ._refinement import Refine
from ._scores import cut_of


@attrs.frozen
class Multilevel:
    k: int
    limit: int
    total: int
    resolution: float
    refine: bool
    seed: int
    driver_edges: int

    def partition(self, graph: pg.Graph) -> pg.Graph:
        graph = self.cycle(graph, None)
        for c in range(tuning.CYCLES):
            graph = attrs.evolve(self, seed=self.seed + 1000 * c + 1000).cycle(graph, "part")
        return graph

    def cycle(self, graph, within):
        levels = []
        while graph.num_vertices > max(tuning.COARSEST_PER_PART * self.k, tuning.COARSEST):
            fine = self.clustered(graph, within)
            coarse = fine.contract("cluster", vertex_sums=["size"], edge_sums=["weight"])
            if not self.k <= coarse.num_vertices <= tuning.STALLED * graph.num_vertices:
                break
            levels.append(kept(fine, "size", "cluster"))
            graph = placed(coarse, self.driver_edges)
            if within:
                graph = graph.join(
                    fine.vertices.group("cluster", lambda v: {"part": pg.min(v.part)}).select(
                        lambda v: {"id": v.cluster}, "part"
                    )
                )
        graph = (
            self.refined(graph, not levels)
            if within
            else self.initial(graph.to("local"), finest=not levels)
        )
        while levels:
            graph = self.refined(project(graph, levels.pop(), "part"), finest=not levels)
        return graph

    def clustered(self, graph: pg.Graph, within) -> pg.Graph:
        n = graph.num_vertices
        cap = int(min(tuning.GROWTH * self.total / n, tuning.CAP_SHARE * self.total / self.k))
        coarsen = Coarsen(
            weight="weight",
            vertex_weight="size",
            cap=cap,
            resolution=self.resolution,
            rounds=tuning.COARSEN_ROUNDS,
            settled=tuning.COARSEN_SETTLED,
            seed=self.seed,
            within=within,
        )
        result = pg.run(coarsen, graph)
        clusters = len(result.group("cluster", lambda v: {"members": pg.count()}))
        if clusters > tuning.STRAY_SHRINK * n:
            result = pg.run(GatherStrays(cap, within), result)
        return result.graph

    def initial(self, graph: pg.Graph, finest: bool) -> pg.Graph:
        coarsest = Coarsest(graph, tuning.METIS_EDGES)
        imbalance = self.limit * self.k / max(self.total, 1) - 1
        tries = [
            self.refined(
                use_every_part(coarsest.partition(self.k, imbalance, self.seed + attempt), self.k),
                finest,
            )
            for attempt in range(tuning.TRIES)
        ]
        return min(tries, key=lambda graph: cut_of(graph, "part"))

    def refined(self, graph: pg.Graph, finest: bool) -> pg.Graph:
        limit = self.limit
        if not finest:
            largest = graph.vertices.aggregate(lambda v: {"size": pg.max(v.size)})["size"]
            limit = max(limit, self.total // self.k + largest // 2)
        refine = Refine(
            self.k,
            limit,
            weight="weight",
            vertex_weight="size",
            daring=tuning.DARING_FINEST if finest else tuning.DARING_COARSE,
            patience=tuning.PATIENCE if self.refine else 0,
            tolerance=tuning.TOL,
            seed=self.seed,
        )
        return kept(pg.run(refine, graph).graph, "size", "part")
