"""Ten times the large graph, and a graph with hubs: time and memory for each edge."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator

import pregel as pg
from pregel import programs

from . import graphs
from .harness import Row, check, in_fresh_process

GRAPHS = {"large": graphs.lfr, "10 × large": graphs.lfr_times, "R-MAT": graphs.rmat}
#: Each program, and what its answer must satisfy.
WORK: dict[str, tuple[Callable[[pg.Graph], pg.Result], Callable[[pg.Result], bool]]] = {
    "PageRank": (
        lambda graph: programs.pagerank(graph, steps=20),
        lambda ranks: abs(ranks.aggregate(lambda v: {"sum": pg.sum(v.rank)})["sum"] - 1) < 1e-9,
    ),
    "SimRank": (
        lambda graph: programs.simrank(graph, 0),
        lambda scores: 0 < scores.head(2)["score"][1].as_py() <= 0.6 + 1e-3,
    ),
    "partition": (
        lambda graph: programs.partition(graph, 32),
        lambda parts: (
            len(parts.group("part", lambda v: {"n": pg.count()})) == 32
            and parts.stats["imbalance"] < 0.0301
        ),
    ),
    "Louvain": (programs.louvain, lambda found: found.stats["modularity"] > 0.05),
    "SCAN": (
        lambda graph: programs.scan(graph, 0.4, 3),
        lambda roles: len(roles) == roles.graph.num_vertices,
    ),
}


def rows() -> Iterator[Row]:
    for make in GRAPHS.values():
        make()
    for work in WORK:
        runs = {name: in_fresh_process(_measure, name, work) for name in GRAPHS}
        (base_edges, base_seconds), base_peak = runs.pop("large")
        for name, ((edges, seconds), peak) in runs.items():
            scale = base_edges / edges
            detail = (
                f"{seconds:.3g} s on {edges / 1e6:.3g} million edges; {base_seconds:.3g} s on large"
            )
            yield Row(
                f"{work}, {name}: time for each edge",
                seconds / base_seconds * scale,
                "× large",
                2,
                detail=detail,
            )
            detail = f"{peak * 1e9 / edges:.0f} bytes; {base_peak * 1e9 / base_edges:.0f} on large"
            yield Row(
                f"{work}, {name}: memory for each edge",
                peak / base_peak * scale,
                "× large",
                2,
                detail=detail,
            )
        yield Row(f"{work}, 10 × large: the process's memory", runs["10 × large"][1], "GB", 12)


def _measure(name: str, work: str) -> tuple[int, float]:
    """One timed run, after a small one that loads the kernels."""
    call, right = WORK[work]
    call(graphs.undirected(graphs.lfr(50_000)))
    graph = graphs.undirected(GRAPHS[name]())
    started = time.perf_counter()
    result = call(graph)
    seconds = time.perf_counter() - started
    check(right(result), f"{work} on {name}")
    return graph.num_edges, seconds
