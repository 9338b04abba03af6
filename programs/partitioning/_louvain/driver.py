"""Louvain (Blondel, Guillaume, Lambiotte and Lefebvre 2008) and Leiden (Traag, Waltman and van
Eck 2019).

Vertices move between communities to raise modularity, the communities are contracted, and so on
until modularity stops rising. On the way back, each level's vertices move again (Rotta and Noack
2011). Leiden contracts connected clusters within the communities instead, and then starts again
from its answer. A round reads each edge of its level once.
"""

from __future__ import annotations

from collections.abc import Callable

import pregel as pg

from ..._checks import check_graph, check_number, check_whole
from .. import _tuning as tuning
from .._levels import kept, placed
from .._scores import with_leans
from .._weights import with_weights, with_whole_weights
from .numbering import hierarchy, numbered
from .search import Found, Search


def louvain(
    graph: pg.Graph,
    *,
    resolution: float = 1.0,
    weight: str | None = None,
    directed: bool = False,
    levels: bool = False,
    seed: int = 0,
    driver_edges: int = tuning.DRIVER_EDGES,
) -> pg.Result:
    """Find communities of high modularity, each of them connected.

    The result has the columns `id` and `community`, numbered from 0 in the order of their least
    ids, and the stats `modularity`, `communities` and `levels`.

    Args:
        resolution: Above 1 gives smaller communities, and below 1 larger ones.
        weight: The edge attribute to weigh by. Without it, repeated edges count once.
        directed: Use directed modularity. Otherwise direction is ignored.
        levels: Add the hierarchy, as the columns level_0, level_1 and so on. Each is nested in
            the next, and the last is the communities.
        seed: Draws the order of the moves.
        driver_edges: A level with at most this many vertices and edges is handled in this
            process. It does not change the result.

    >>> triangles = pg.Graph.from_edges([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5), (5, 3)])
    >>> louvain(triangles).to_dict("community")
    {0: 0, 1: 0, 2: 0, 3: 1, 4: 1, 5: 1}
    """
    search = _checked(graph, resolution, directed, seed, driver_edges)
    return _communities("Louvain", graph, weight, levels, search, search.louvain)


def leiden(
    graph: pg.Graph,
    *,
    resolution: float = 1.0,
    weight: str | None = None,
    directed: bool = False,
    levels: bool = False,
    passes: int | None = None,
    seed: int = 0,
    driver_edges: int = tuning.DRIVER_EDGES,
) -> pg.Result:
    """Find connected communities of higher modularity than Louvain's, in a longer time.

    The columns and stats are those of `louvain`.

    Args:
        resolution: Above 1 gives smaller communities, and below 1 larger ones.
        weight: The edge attribute to weigh by. Without it, repeated edges count once.
        directed: Use directed modularity. Otherwise direction is ignored.
        levels: Add the hierarchy, as the columns level_0, level_1 and so on. Each is nested in
            the next, and the last is the communities.
        passes: How often to go through the levels, each time from the best answer so far. By
            default, while that gains, and less often on a larger graph.
        seed: Draws the order of the moves.
        driver_edges: A level with at most this many vertices and edges is handled in this
            process. It does not change the result.

    >>> triangles = pg.Graph.from_edges([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5), (5, 3)])
    >>> leiden(triangles).to_dict("community")
    {0: 0, 1: 0, 2: 0, 3: 1, 4: 1, 5: 1}
    """
    search = _checked(graph, resolution, directed, seed, driver_edges)
    if passes is not None:
        check_whole("passes", passes, 1)

    def repeated(whole: pg.Graph) -> Found:
        best = search.leiden(whole, None)
        score = search.score(best.graph, "cluster")
        for number in range(1, passes or tuning.leiden_passes(whole)):
            found = search._replace(seed=search.seed ^ number).leiden(best.graph, "cluster")
            gain = search.score(found.graph, "cluster") - score
            if gain > 0:
                best, score = found, score + gain
            if passes is None and gain < tuning.LEIDEN_GAIN:
                break
        return best

    return _communities("Leiden", graph, weight, levels, search, repeated)


def _checked(
    graph: pg.Graph, resolution: float, directed: bool, seed: int, driver_edges: int
) -> Search:
    check_graph(graph)
    check_number("resolution", resolution)
    check_whole("seed", seed, None)
    check_whole("driver_edges", driver_edges)
    return Search(float(resolution), bool(directed) and graph.directed, int(seed), driver_edges)


def _communities(
    name: str,
    graph: pg.Graph,
    weight: str | None,
    levels: bool,
    search: Search,
    find: Callable[[pg.Graph], Found],
) -> pg.Result:
    with pg.task(name) as task:
        here = placed(kept(graph), search.driver_edges)
        weighted = with_weights(here, weight, loops=True, directed=search.directed)
        found = find(with_leans(weighted if weight is None else with_whole_weights(weighted)))
        labelled = numbered(found.graph)
        table = labelled.vertices.select("id", "community").persist()
        last = table.aggregate(lambda v: {"last": pg.max(v.community)})["last"]
        scored = labelled if weight is None else with_leans(weighted).join(table)
        stats = {
            "modularity": search.score(scored, "community"),
            "communities": max(last + 1, 0),
            "levels": len(found.levels),
        }
        if levels:
            table = hierarchy(labelled, found.levels)
    return pg.Result(table.to(graph.backend), stats, history=task.history, graph=graph)
