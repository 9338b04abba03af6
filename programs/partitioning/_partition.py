"""Balanced partitioning: k parts, none empty and none overweight, that cut little edge weight."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, get_args

import pregel as pg

from .._checks import check_choice, check_graph, check_number, check_whole
from . import _tuning as tuning
from ._balancing import loads_of
from ._levels import placed
from ._limits import Limit
from ._loners import with_cheap_loners
from ._multilevel.driver import by_levels
from ._request import Linkage, Request
from ._scores import cut_and_volume, cut_of
from ._weights import (
    Balance,
    Sizes,
    fractions_of,
    weight_names,
    with_blend,
    with_sizes,
    with_weights,
    with_whole_weights,
)

Method = Literal["modularity", "label_propagation", "affinity"]


def partition(
    graph: pg.Graph,
    k: int | None = None,
    *,
    shares: Sequence[float] | None = None,
    effort: tuning.Effort = "default",
    method: Method = "modularity",
    imbalance: float = 0.03,
    weight: str | None = None,
    vertex_weight: str | Sequence[str] | None = None,
    balance: Balance = "vertices",
    contiguous: bool = False,
    refine: bool = True,
    linkage: Linkage = "single",
    seed: int = 0,
    driver_edges: int = tuning.DRIVER_EDGES,
) -> pg.Result:
    """Split the vertices into k balanced parts, cutting few edges.

    No part is empty, and none is heavier than (1 + imbalance)·⌈total/k⌉. Direction is ignored.
    The result has the columns `id` and `part`, from 0 to k - 1, and the stats `cut`,
    `imbalance` and `communication_volume`: the sum, over the vertices, of the number of other
    parts that each has a neighbour in.

    Args:
        k: The number of parts. It may be left out if `shares` is given.
        shares: The parts' relative sizes, such as 5, 3, 2. Each then takes the place of 1/k.
        effort: Spend less time ("fast") or more ("strong") on lowering the cut.
        method: Coarsen by "modularity" or by "label_propagation"; or lay the vertices on a line
            by "affinity".
        imbalance: How much heavier than its fair share a part may be.
        weight: The edge attribute to weigh by. Without it, repeated edges count once.
        vertex_weight: The vertex attribute to weigh by, or several, each of which is balanced.
        balance: Even out the parts' "vertices", or their "edges": each vertex weighs its degree.
        contiguous: Make each part connected.
        refine: Improve the cut by moving vertices between parts.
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
    if k is None and shares is None:
        raise pg.ParameterError("Give the number of parts as `k`, or their sizes as `shares`.")
    if k is not None:
        check_whole("k", k, 1)
        _check_enough(graph, k)
    fractions = fractions_of(shares, k)
    _check_enough(graph, len(fractions))
    check_choice("effort", effort, get_args(tuning.Effort))
    check_choice("method", method, get_args(Method))
    check_number("imbalance", imbalance)
    check_choice("linkage", linkage, get_args(Linkage))
    check_whole("seed", seed, None)
    check_whole("driver_edges", driver_edges)
    steps: dict[str, pg.Graph] = {}

    def split(graph: pg.Graph, request: Request) -> pg.Graph:
        if request.k == 1:
            return graph.with_vertices(lambda v: {"part": 0})
        if method == "affinity":
            from ._affinity.driver import by_affinity  # The other methods need not load it.

            parted, after = by_affinity(graph, request, linkage)
            steps.update(after if graph.num_vertices == whole.num_vertices else {})
        else:
            parted = by_levels(graph, request, resolution=float(method == "modularity"))
        return with_cheap_loners(parted, request) if refine else parted

    with pg.task("Partitioning") as task:
        sized, sizes = with_sizes(placed(graph, driver_edges), vertex_weight, balance)
        sized, total = with_blend(sized, sizes)
        limits = tuple(
            Limit(name, each.limits(fractions, float(imbalance)), each.total)
            for name, each in sizes.items()
        )
        names = weight_names(vertex_weight or ()) if len(limits) > 1 else [None]
        for limit, each, name in zip(limits, sizes.values(), names, strict=True):
            _check_fits(sized, each, limit, len(fractions), name)
        request = Request(fractions, total, limits, bool(refine), effort, int(seed), driver_edges)
        weighted = with_weights(sized, weight, loops=False)
        whole = weighted if weight is None else with_whole_weights(weighted)
        if contiguous:
            from ._contiguity.driver import contiguously

            parted = contiguously(whole, request, split)
        else:
            parted = split(whole, request)

        def cut(parted: pg.Graph) -> float:
            if weight is None:
                return cut_of(parted, "part")
            return cut_of(sized.join(parted.vertices.select("id", "part")), "part", weight)

        parts, loads = parted.vertices.select("id", "part"), loads_of(parted, request).T.tolist()
        crossing, volume = cut_and_volume(parted)
        stats = {
            "cut": crossing if weight is None else cut(parted),
            "imbalance": max(
                each.imbalance(fractions, load)
                for each, load in zip(sizes.values(), loads, strict=False)
            ),
            "communication_volume": volume,
            **{f"cut_after_{step}": cut(after) for step, after in steps.items()},
        }
    return pg.Result(parts.to(graph.backend), stats, history=task.history, graph=graph)


def _check_enough(graph: pg.Graph, k: int) -> None:
    if k > (n := graph.num_vertices):
        raise pg.ParameterError(f"k={k:,} parts cannot be filled from {n:,} vertices. Lower k.")


def _check_fits(graph: pg.Graph, sizes: Sizes, limit: Limit, k: int, name: str | None) -> None:
    if sizes.largest > (cap := int(max(limit.caps))):
        heavy = graph.vertices.select("id", where=lambda v: limit.of(v) == sizes.largest)
        (vertex,) = heavy.sort("id", limit=1).to_arrow()["id"].to_pylist()
        by = "" if name is None else f" by {name!r}"
        which = "each" if len(limit.caps) == 1 else "the largest"
        raise pg.ParameterError(
            f"Vertex {vertex!r} weighs {sizes.weight(sizes.largest):g}{by}, but {which} of {k:,} "
            f"parts may weigh only {sizes.weight(cap):g}. Lower k, or raise imbalance."
        )
