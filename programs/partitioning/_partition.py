"""Balanced partitioning: k parts, none empty and none overweight, that cut little edge weight."""

from __future__ import annotations

from typing import Literal, get_args

import pregel as pg

from .._checks import check_choice, check_graph, check_number, check_whole
from . import _tuning as tuning
from ._balancing import heaviest_part, rebalance
from ._levels import placed
from ._multilevel.driver import by_levels
from ._request import Linkage, Request
from ._scores import cut_of
from ._weights import Balance, Sizes, with_sizes, with_weights, with_whole_weights

Method = Literal["modularity", "label_propagation", "affinity"]


def partition(
    graph: pg.Graph,
    k: int,
    *,
    method: Method = "modularity",
    imbalance: float = 0.03,
    weight: str | None = None,
    vertex_weight: str | None = None,
    balance: Balance = "vertices",
    refine: bool = True,
    linkage: Linkage = "single",
    seed: int = 0,
    driver_edges: int = tuning.DRIVER_EDGES,
) -> pg.Result:
    """Split the vertices into k balanced parts, cutting few edges.

    No part is empty, and none is heavier than (1 + imbalance)·⌈total/k⌉. Direction is ignored.
    The result has the columns `id` and `part`, from 0 to k - 1, and the stats `cut` and
    `imbalance`.

    Args:
        k: The number of parts.
        method: Coarsen by "modularity" or by "label_propagation"; or lay the vertices on a line
            by "affinity".
        imbalance: How much heavier than its fair share a part may be.
        weight: The edge attribute to weigh by. Without it, repeated edges count once.
        vertex_weight: The vertex attribute to weigh by.
        balance: Even out the parts' "vertices", or their "edges": each vertex weighs its degree.
        refine: Improve the cut by Jet refinement.
        linkage: For "affinity", whether two clusters are as close as their closest edge
            ("single"), their farthest ("complete") or the "average".
        seed: Draws the order of the moves.
        driver_edges: A level with at most this many vertices and edges is handled in this
            process. It does not change the result.

    >>> triangles = pg.Graph.from_edges([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5), (5, 3)])
    >>> partition(triangles, 2).stats["cut"]
    1
    """
    check_graph(graph)
    check_whole("k", k, 1)
    check_choice("method", method, get_args(Method))
    check_number("imbalance", imbalance)
    check_choice("linkage", linkage, get_args(Linkage))
    check_whole("seed", seed, None)
    check_whole("driver_edges", driver_edges)
    with pg.task("Partitioning") as task:
        sized, sizes = with_sizes(placed(graph, driver_edges), vertex_weight, balance)
        limit = sizes.limit(int(k), float(imbalance))
        request = Request(int(k), sizes.total, limit, bool(refine), int(seed), driver_edges)
        _check_possible(sized, sizes, request)
        weighted = with_weights(sized, weight, loops=False)
        whole = weighted if weight is None else with_whole_weights(weighted)

        steps: dict[str, pg.Graph] = {}
        if k == 1:
            parted = whole.with_vertices(lambda v: {"part": 0})
        elif method == "affinity":
            from ._affinity.driver import by_affinity  # The other methods need not load it.

            parted, steps = by_affinity(whole, request, linkage)
        else:
            parted = by_levels(whole, request, resolution=float(method == "modularity"))
        parted = rebalance(parted, request)

        def cut(parted: pg.Graph) -> float:
            if weight is None:
                return cut_of(parted, "part")
            return cut_of(sized.join(parted.vertices.select("id", "part")), "part", weight)

        parts = parted.vertices.select("id", "part")
        stats = {
            "cut": cut(parted),
            "imbalance": sizes.imbalance(request.k, heaviest_part(parted)),
            **{f"cut_after_{step}": cut(after) for step, after in steps.items()},
        }
    return pg.Result(parts.to(graph.backend), stats, history=task.history, graph=graph)


def _check_possible(graph: pg.Graph, sizes: Sizes, request: Request) -> None:
    k, n = request.k, graph.num_vertices
    if k > n:
        raise pg.ParameterError(f"k={k:,} parts cannot be filled from {n:,} vertices. Lower k.")
    if sizes.largest > request.limit:
        heavy = graph.vertices.select("id", where=lambda v: v.size == sizes.largest)
        (vertex,) = heavy.sort("id", limit=1).to_arrow()["id"].to_pylist()
        raise pg.ParameterError(
            f"Vertex {vertex!r} weighs {sizes.weight(sizes.largest):g}, but each of {k:,} parts "
            f"may weigh only {sizes.weight(request.limit):g}. Lower k, or raise imbalance."
        )
