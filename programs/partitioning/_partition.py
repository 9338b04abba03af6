"""Balanced partitioning: k parts, none empty and none overweight, that cut little edge weight."""

from __future__ import annotations

from typing import Literal, get_args

import pregel as pg

from .._checks import check_choice, check_graph, check_number, check_whole
from . import _tuning as tuning
from ._balancing import heaviest_part, rebalance
from ._levels import placed
from ._multilevel import Multilevel
from ._refinement import Refine
from ._scores import cut_of
from ._weights import Balance, with_sizes, with_weights, with_whole_weights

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
    seed: int = 0,
    driver_edges: int = tuning.DRIVER_EDGES,
) -> pg.Result:
    """Split the vertices into k balanced parts, cutting few edges."""
    check_graph(graph)
    with pg.task("partition") as task:
        sized, sizes = with_sizes(graph, vertex_weight, balance)
        weighted = placed(with_weights(sized, weight, loops=False), driver_edges)
        whole = weighted if weight is None else with_whole_weights(weighted)
        limit = sizes.limit(k, imbalance)
        parted = Multilevel(
            k, limit, sizes.total, float(method == "modularity"), refine, seed, driver_edges
        ).partition(whole)
        parted = rebalance(
            parted, Refine(k, limit, weight="weight", vertex_weight="size", patience=0), sizes.total
        )
        parts = parted.vertices.select("id", "part")
        stats = {
            "cut": cut_of(parted if weight is None else weighted.join(parts), "part"),
            "imbalance": sizes.imbalance(k, heaviest_part(parted)),
        }
    return pg.Result(parts.to(graph.backend), stats, history=task.history, graph=graph)
