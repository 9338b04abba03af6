"""Multilevel partitioning: coarsen, partition the coarsest graph, then project and refine.

The frame, and coarsening by modularity under a size cap, are from chapter 3 of "SimRank Computation
on Large Graphs Based on Spark" (Nanjing University master's thesis, 2018).
"""

from __future__ import annotations

import pregel as pg

from .. import _tuning as tuning
from .._balancing import use_every_part
from .._coarsening import Coarsen
from .._levels import count_clusters, placed
from .._projection import project
from .._request import Request
from .._scores import cut_of
from .first_partition import first_partitions
from .strays import GatherStrays


def by_levels(graph: pg.Graph, request: Request, resolution: float) -> pg.Graph:
    """The graph with a `part` on each vertex. A `resolution` of 0 is label propagation."""
    levels = []
    while graph.num_vertices > max(tuning.COARSEST_PER_PART * request.k, tuning.COARSEST):
        fine = _clustered(graph, request, resolution)
        coarse = fine.contract("cluster", vertex_sums=request.sizes, edge_sums=["weight"])
        if not request.k <= coarse.num_vertices <= tuning.STALLED * graph.num_vertices:
            break
        levels.append(fine)
        graph = placed(coarse, request.driver_edges)

    firsts = first_partitions(graph.to("local"), request)
    refined = [request.refined(use_every_part(g, request), finest=not levels) for g in firsts]
    graph = min(refined, key=lambda g: cut_of(g, "part")) if len(refined) > 1 else refined[0]

    while levels:
        graph = request.refined(project(graph, levels.pop(), "part"), finest=not levels)
    return graph


def _clustered(graph: pg.Graph, request: Request, resolution: float) -> pg.Graph:
    share = max(float(min(request.shares)), 1 / (8 * request.k))
    cap = int(tuning.CAP_SHARE * request.total * share)
    coarsen = Coarsen(
        weight="weight",
        vertex_weight="size",
        cap=cap,
        resolution=resolution,
        rounds=tuning.rounds(graph, tuning.COARSEN_ROUNDS),
        settled=tuning.COARSEN_SETTLED,
        seed=request.seed,
    )
    result = pg.run(coarsen, graph)
    if count_clusters(result) > tuning.STRAY_SHRINK * graph.num_vertices:
        result = pg.run(GatherStrays(cap), result)
    return request.kept(result.graph, "cluster")
