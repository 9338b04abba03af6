"""Louvain communities (Blondel, Guillaume, Lambiotte and Lefebvre 2008), each one connected.

Vertices move between communities to raise modularity, the communities are contracted, and so on
until modularity stops rising. On the way back, each level's vertices move again (Rotta and Noack
2011). A round reads each edge of its level once.
"""

from __future__ import annotations

import math

import pregel as pg

from ..._checks import check_graph, check_number, check_whole
from .. import _tuning as tuning
from .._coarsening import Coarsen
from .._levels import kept, placed
from .._projection import project
from .._scores import modularity_of
from .._weights import with_weights, with_whole_weights
from .splitting import Split


def louvain(
    graph: pg.Graph,
    *,
    resolution: float = 1.0,
    weight: str | None = None,
    seed: int = 0,
    driver_edges: int = tuning.DRIVER_EDGES,
) -> pg.Result:
    """Find communities of high modularity, each of them connected.

    Direction is ignored. The result has the columns `id` and `community`, numbered from 0 in the
    order of their least ids, and the stats `modularity`, `communities` and `levels`.

    Args:
        resolution: Above 1 gives smaller communities, and below 1 larger ones.
        weight: The edge attribute to weigh by. Without it, repeated edges count once.
        seed: Draws the order of the moves.
        driver_edges: A level with at most this many vertices and edges is handled in this
            process. It does not change the result.

    >>> triangles = pg.Graph.from_edges([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5), (5, 3)])
    >>> louvain(triangles).to_dict("community")
    {0: 0, 1: 0, 2: 0, 3: 1, 4: 1, 5: 1}
    """
    check_graph(graph)
    check_number("resolution", resolution)
    check_whole("seed", seed, None)
    check_whole("driver_edges", driver_edges)
    resolution = float(resolution)
    with pg.task("Louvain") as task:
        weighted = with_weights(placed(kept(graph), driver_edges), weight, loops=True)
        level = weighted if weight is None else with_whole_weights(weighted)
        levels: list[pg.Graph] = []
        best = -math.inf
        while True:
            fine = _moved(level, None, resolution, int(seed))
            coarse = placed(fine.contract("cluster", edge_sums=["weight"]), driver_edges)
            if coarse.num_vertices == level.num_vertices:
                break
            if (score := modularity_of(coarse, "index", resolution)) <= best:
                break
            levels.append(fine)
            level, best = coarse, score

        depth = len(levels)
        level = level.with_vertices(lambda v: {"cluster": v.index})
        while levels:
            level = level.with_vertices(lambda v: {"community": v.cluster})
            level = project(level, levels.pop(), "community")
            level = _moved(level, "community", resolution, int(seed))

        labelled = pg.run(Split(), level).graph.with_vertices(_numbered, keep=False)
        communities = labelled.vertices.persist()
        scored = labelled if weight is None else weighted.join(communities)
        last = communities.aggregate(lambda v: {"last": pg.max(v.community)})["last"]
        stats = {
            "modularity": modularity_of(scored, "community", resolution),
            "communities": max(last + 1, 0),
            "levels": depth,
        }
    return pg.Result(communities.to(graph.backend), stats, history=task.history, graph=graph)


def _moved(graph: pg.Graph, start: str | None, resolution: float, seed: int) -> pg.Graph:
    moves = Coarsen(
        weight="weight",
        resolution=resolution,
        start=start,
        rounds=tuning.rounds(graph, tuning.LOUVAIN_ROUNDS),
        turns=tuning.turns(graph),
        settled=tuning.settled(graph),
        seed=seed,
    )
    return kept(pg.run(moves, graph).graph, "cluster")


def _numbered(v: pg.Row) -> pg.Fields:
    ordinal = pg.running_total(1, where=v.cluster == v.index)
    return {"community": pg.lookup(ordinal, v.cluster) - 1}
