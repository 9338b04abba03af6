"""Multilevel partitioning: coarsen, partition the coarsest graph, then project and refine.

The frame, and coarsening by modularity under a size cap, are from chapter 3 of "SimRank Computation
on Large Graphs Based on Spark" (Nanjing University master's thesis, 2018).
"""

from __future__ import annotations

import attrs

import pregel as pg

from .. import _tuning as tuning
from .._balancing import rebalance, use_every_part
from .._coarsening import Coarsen, LooseCoarsen
from .._levels import count_clusters, placed
from .._projection import project
from .._request import Request
from .._scores import cut_of
from .first_partition import first_partitions
from .strays import GatherStrays


def by_levels(graph: pg.Graph, request: Request, resolution: float) -> pg.Graph:
    """The graph with a valid `part` on each vertex. A `resolution` of 0 is label propagation."""
    request = attrs.evolve(request, mesh=_is_mesh(graph, request))
    recipe = request.recipe
    found: list[pg.Graph] = []
    for turn in range(recipe.starts + recipe.cycles):
        seeded = attrs.evolve(request, seed=request.seed ^ turn << 8)
        if turn < recipe.starts:
            parted, mesh = _afresh(graph, seeded, resolution)
            request = attrs.evolve(request, mesh=mesh)
        else:
            parted = _again(found[0], seeded, resolution)
        found = [_best([rebalance(parted, request), *found])]
    return found[0]


def _is_mesh(graph: pg.Graph, request: Request) -> bool:
    """Whether it has no hubs, and parts so large that few of their vertices need be on the cut."""
    degrees = graph.vertices.aggregate(
        lambda v: {"sum": pg.sum(v.out_degree), "squares": pg.sum(v.out_degree * v.out_degree)}
    )
    n = graph.num_vertices
    even = degrees["squares"] * n < tuning.EVEN_DEGREES * degrees["sum"] ** 2
    return bool(even and n > max(tuning.COARSEST_PER_PART * request.k, tuning.COARSEST))


def _afresh(graph: pg.Graph, request: Request, resolution: float) -> tuple[pg.Graph, bool]:
    """A partition, and whether the graph still passes for a mesh."""
    levels, coarsest = _coarsened(graph, request, resolution, within_parts=False)
    firsts, cut = first_partitions(coarsest.to("local"), request)
    firsts = [use_every_part(first, request) for first in firsts]
    if cut >= tuning.THIN_BOUNDARY:  # Even degrees do not make a random graph a mesh.
        request = attrs.evolve(request, mesh=False)
    if not levels or request.effort != "fast":  # METIS has refined that level already.
        firsts = [request.refined(first, finest=not levels) for first in firsts]
    return _uncoarsened(_best(firsts), levels, request), request.mesh


def _again(graph: pg.Graph, request: Request, resolution: float) -> pg.Graph:
    """Another cycle, in which no cluster crosses the cut (Walshaw 2004)."""
    levels, coarsest = _coarsened(graph, request, resolution, within_parts=True)
    return _uncoarsened(request.refined(coarsest, finest=not levels), levels, request)


def _best(graphs: list[pg.Graph]) -> pg.Graph:
    return min(graphs, key=lambda g: cut_of(g, "part")) if len(graphs) > 1 else graphs[0]


def _coarsened(
    graph: pg.Graph, request: Request, resolution: float, *, within_parts: bool
) -> tuple[list[pg.Graph], pg.Graph]:
    """The finer levels, whose vertices have a `cluster`, and the coarsest."""
    levels: list[pg.Graph] = []
    while graph.num_vertices > max(request.recipe.per_part * request.k, request.recipe.coarsest):
        with pg.task(f"Coarsening level {len(levels)}"):
            fine = _clustered(graph, request, resolution, within_parts)
        coarse = fine.contract("cluster", vertex_sums=request.sizes, edge_sums=["weight"])
        if not request.k <= coarse.num_vertices <= tuning.STALLED * graph.num_vertices:
            break
        if within_parts:
            coarse = coarse.join(graph.vertices.select(lambda v: {"id": v.index, "part": v.part}))
        levels.append(fine)
        graph = placed(coarse, request.driver_edges)
    return levels, graph


def _uncoarsened(graph: pg.Graph, levels: list[pg.Graph], request: Request) -> pg.Graph:
    while levels:
        with pg.task(f"Refining level {len(levels) - 1}"):
            graph = request.refined(project(graph, levels.pop(), "part"), finest=not levels)
    return graph


def _clustered(
    graph: pg.Graph, request: Request, resolution: float, within_parts: bool
) -> pg.Graph:
    share = max(float(min(request.shares)), 1 / (8 * request.k))
    cap = int(tuning.CAP_SHARE * request.total * share)
    coarsen = (LooseCoarsen if request.mesh else Coarsen)(
        weight="weight",
        vertex_weight="size",
        cap=cap,
        resolution=resolution,
        rounds=tuning.rounds(graph, request.recipe.rounds),
        turns=request.recipe.turns,
        settled=tuning.COARSEN_SETTLED,
        seed=request.seed,
    )
    if within_parts:
        inside = graph.subgraph(edges=lambda src, edge, dst: src.part == dst.part)
        return request.kept(graph.join(pg.run(coarsen, inside).select("id", "cluster")), "cluster")
    result = pg.run(coarsen, graph)
    if count_clusters(result) > tuning.STRAY_SHRINK * graph.num_vertices:
        result = pg.run(GatherStrays(cap), result)
    return request.kept(result.graph, "cluster")
