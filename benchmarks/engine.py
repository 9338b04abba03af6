"""The local backend on users' programs and the classic ones."""

from __future__ import annotations

import statistics
import sys
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import pregel as pg
from pregel.backends.local import LocalBackend
from pregel.programs import connected_components, pagerank
from pregel.programs.classic import Hops

from . import graphs
from .harness import Row, check, in_fresh_process, race, ratio
from .user_programs import UserPageRank, UserSearches

STEPS = 20


def rows() -> Iterator[Row]:
    first = [in_fresh_process(_first_run)[0] for _ in range(5)]
    yield Row(
        "a new program's first run, tiny graph",
        statistics.median(first),
        "s",
        0.2,
        detail="nothing compiled",
    )
    edges = graphs.lfr()
    yield from _pagerank(edges)
    yield from _personalized(edges)
    yield _components(edges)
    yield from _grid()


def _first_run() -> float:
    started = time.perf_counter()
    graph = pg.Graph.from_edges([(1, 2), (2, 3), (3, 1)])
    ranks = pg.run(UserPageRank(3), graph, max_supersteps=STEPS).to_dict()
    seconds = time.perf_counter() - started
    check(np.allclose(list(ranks.values()), 1 / 3) and "llvmlite" not in sys.modules, "first run")
    return seconds


def _pagerank(edges: graphs.Edges) -> Iterator[Row]:
    import networkit as nk
    import numba

    graph, matrix, peer = (
        graphs.undirected(edges),
        graphs.as_scipy(edges),
        graphs.as_networkit(edges),
    )
    single, n, degrees = (
        graph.to(LocalBackend(threads=1)),
        graph.num_vertices,
        np.diff(matrix.indptr),
    )

    @numba.njit(parallel=True)
    def fused(offsets: Any, neighbours: Any, degrees: Any) -> Any:
        rank = np.full(n, 1 / n)
        share, following = rank / degrees, np.empty(n)
        for _ in range(STEPS):
            for v in numba.prange(n):
                total = 0.0
                for e in range(offsets[v], offsets[v + 1]):
                    total += share[neighbours[e]]
                rank[v] = 0.15 / n + 0.85 * total
                following[v] = rank[v] / degrees[v]
            share, following = following, share
        return rank

    def with_scipy() -> Any:
        rank = np.full(n, 1 / n)
        for _ in range(STEPS):
            rank = 0.15 / n + 0.85 * (matrix @ (rank / degrees))
        return rank

    def with_networkit() -> Any:
        ranks = nk.centrality.PageRank(peer, 0.85, tol=0)
        ranks.maxIterations = STEPS
        return ranks.run()

    ours, by_hand, scipy, networkit = race(
        {
            "pregel": lambda: pg.run(UserPageRank(n), graph, max_supersteps=STEPS),
            "a hand-fused Numba loop": lambda: fused(
                matrix.indptr.view(np.uint32), matrix.indices.view(np.uint32), degrees
            ),
            "SciPy": with_scipy,
            "NetworKit": with_networkit,
        },
        repeats=7,
    )
    run = partial(pg.run, UserPageRank(n), max_supersteps=STEPS)
    both, alone = race({"two": partial(run, graph), "one": partial(run, single)}, repeats=15)
    ranks = ours.answer.to_arrow()["rank"].to_numpy()
    for other in (
        by_hand.answer,
        scipy.answer,
        networkit.answer.scores(),
        alone.answer.to_arrow()["rank"],
    ):
        check(np.allclose(ranks, other, rtol=1e-9, atol=0), "PageRank")
    work = "a user's PageRank, 20 supersteps, large"
    yield from (
        ratio(work, ours, by_hand, 1.25),
        ratio(work, ours, scipy, 0.7),
        ratio(work, ours, networkit, 0.33),
    )
    detail = f"{alone.seconds:.3g} s on one, {both.seconds:.3g} s on all"
    yield Row(
        "PageRank, two threads against one",
        alone.seconds / both.seconds,
        "× as fast",
        at_least=1.6,
        detail=detail,
    )


def _personalized(edges: graphs.Edges) -> Iterator[Row]:
    """A dict of every vertex takes a while to read, whatever the number of supersteps."""
    graph, matrix = graphs.undirected(edges), graphs.as_scipy(edges)
    n, degrees = graph.num_vertices, np.diff(matrix.indptr)
    weights, run = np.random.default_rng(1).random(n), partial(pagerank, graph, steps=STEPS)
    cases = (("10 ids", 10, 1.1), ("every id", n, None))
    plain, *personalized = race(
        {"the same without": run}
        | {
            name: partial(run, personalization=dict(enumerate(weights[:size].tolist())))
            for name, size, _ in cases
        },
        repeats=7,
    )
    for ours, (name, size, at_most) in zip(personalized, cases, strict=True):
        chance, rank = weights * (np.arange(n) < size) / weights[:size].sum(), np.full(n, 1 / n)
        for _ in range(STEPS):
            rank = 0.15 * chance + 0.85 * (matrix @ (rank / degrees))
        check(np.allclose(ours.answer.to_arrow()["rank"], rank, rtol=1e-9, atol=0), "PageRank")
        yield ratio(f"`pagerank` personalized for {name}, large", ours, plain, at_most)


def _components(edges: graphs.Edges) -> Row:
    import networkit as nk

    graph, peer = graphs.undirected(edges), graphs.as_networkit(edges)
    ours, theirs = race(
        {
            "pregel": lambda: connected_components(graph),
            "NetworKit": lambda: nk.components.ConnectedComponents(peer).run(),
        }
    )
    check(ours.answer.stats["components"] == theirs.answer.numberOfComponents(), "components")
    return ratio("`connected_components`, large", ours, theirs, 1)


def _grid(side: int = 1000) -> Iterator[Row]:
    from scipy.sparse.csgraph import dijkstra

    edges = graphs.grid(side)
    graph, matrix = graphs.undirected(edges), graphs.as_scipy(edges)
    ours, theirs = race(
        {
            "pregel": lambda: pg.run(Hops(0), graph),
            "SciPy's `dijkstra`": lambda: dijkstra(matrix, indices=0, unweighted=True),
        }
    )
    check(np.array_equal(ours.answer.to_arrow()["hops"], theirs.answer), "BFS")
    yield ratio("BFS, 1000 × 1000 grid", ours, theirs, 5)
    sources = tuple(sorted(np.random.default_rng(1).choice(side * side, 4, replace=False).tolist()))
    ours, theirs = race(
        {
            "pregel": lambda: pg.run(UserSearches(sources), graph),
            "SciPy's `dijkstra`": lambda: dijkstra(matrix, indices=sources, unweighted=True),
        },
        repeats=3,
    )
    hops = ours.answer.sort("key", "id").to_arrow()["hops"]
    check(np.array_equal(hops, theirs.answer.ravel()), "keyed BFS")
    yield ratio("four searches in keyed state, 1000 × 1000 grid", ours, theirs, 5)
