"""Single-source SimRank."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import pregel as pg
from pregel.programs import simrank

from . import graphs
from .harness import Row, Timing, check, in_fresh_process, race, ratio, speed_up

SOURCES, WARM_SOURCES = 9, 41


def rows() -> Iterator[Row]:
    for name in ("wiki-Vote", "ca-GrQc"):
        yield from _repeated(name, pg.read_graph(graphs.public(f"{name}.txt")))
    yield from _repeated("generated citations", pg.Graph.from_edges(graphs.citations()))
    yield from _beside_networkx()
    (ours, products, slowest), peak = _large(with_scipy=True), in_fresh_process(_large, False)[1]
    yield Row(
        "one SimRank query, large",
        ours.seconds,
        "s",
        1,
        detail=f"the slowest source: {slowest:.3g} s",
    )
    yield ratio("one SimRank query, large", ours, products, 1)
    yield Row("one SimRank query, large: the process's memory", peak, "GB", 1.5)


def _repeated(name: str, graph: pg.Graph) -> Iterator[Row]:
    """Each timed query is for a new source. Those with no way in, which cost nothing, are out."""
    ids = graph.vertices.to_arrow()["id"].to_numpy()
    cited = graph.vertices.select("id", where=lambda v: v.in_degree > 0).to_arrow()["id"]
    opener, *sources = np.random.default_rng(0).permutation(cited)[: WARM_SOURCES + 1].tolist()
    copy = pg.Graph.from_edges(graph.edges)
    for source in sources[:SOURCES]:  # Loads the kernels.
        simrank(copy, source), simrank(copy, source, prepare=False)
    first = _seconds(partial(simrank, graph, opener))
    warm = statistics.median(_seconds(partial(simrank, graph, source)) for source in sources)
    alone = [_seconds(partial(simrank, graph, source, prepare=False)) for source in sources]
    detail = f"the first: {first:.2g} s; unprepared: {statistics.median(alone) * 1e3:.0f} ms"
    yield Row(f"a warm SimRank query, {name}", warm * 1e3, "ms", 5, detail=detail)

    def row(source: int, **options: Any) -> np.ndarray:
        scores, found = np.zeros(len(ids)), simrank(graph, source, **options).to_arrow()
        scores[np.searchsorted(ids, found["id"])] = found["score"]
        return scores

    if len(ids) < 10_000:
        truth, against = _iterated(graph)[np.searchsorted(ids, sources)], "the matrix iteration"
    else:
        truth = np.array([row(source, epsilon=2e-4, prepare=False) for source in sources])
        against = "walk collection at a fifth of epsilon"
    error = np.abs([row(source) for source in sources] - truth).max()
    check(error <= 1e-3, f"SimRank on {name}")
    yield Row("its largest error", error, "", 1e-3, detail=f"against {against}")


def _seconds(call: Callable[[], object]) -> float:
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def _beside_networkx() -> Iterator[Row]:
    import networkx as nx

    graph = pg.read_graph(graphs.public("ca-GrQc.txt"))
    reference = graph.to_networkx()
    ids = list(reference)
    sources = np.random.default_rng(0).choice(ids, SOURCES).tolist()
    started = time.perf_counter()
    # It computes every pair even for one source, so one run is both the timing and the check.
    nx.simrank_similarity(reference, sources[0], importance_factor=0.6, tolerance=1e-3)
    theirs = Timing("NetworkX", time.perf_counter() - started, None)
    # Unprepared, or all but the first would have had part of their work done for them.
    timings = race({str(v): partial(simrank, graph, v, prepare=False) for v in sources})
    exact, error = _iterated(graph), 0.0
    for source, timing in zip(sources, timings, strict=True):
        scores = timing.answer.to_dict()
        error = max(
            error,
            np.abs([scores.get(v, 0.0) for v in sorted(ids)] - exact[graph.index_of(source)]).max(),
        )
    check(error <= 1e-3, "SimRank on ca-GrQc")
    ours = Timing("pregel", statistics.median(timing.seconds for timing in timings), None)
    yield speed_up("one SimRank query, ca-GrQc", ours, theirs, 500)
    yield Row("its largest error", error, "", 1e-3, detail=f"over {SOURCES} sources")


def _iterated(graph: pg.Graph) -> np.ndarray:
    into = graph.to_scipy().T.tocsr()
    q = (into / np.maximum(into.sum(axis=1), 1)[:, None]).tocsr().astype(np.float32)
    scores = np.eye(graph.num_vertices, dtype=np.float32)
    for _ in range(22):
        scores = 0.6 * (q @ np.ascontiguousarray((q @ scores).T))
        np.fill_diagonal(scores, 1)
    return scores


def _large(with_scipy: bool) -> tuple[Timing, Timing, float]:
    edges = graphs.lfr()
    graph = graphs.undirected(edges)
    sources = np.random.default_rng(0).choice(graph.num_vertices, SOURCES).tolist()
    contenders = {str(source): partial(simrank, graph, source) for source in sources}
    if with_scipy:
        matrix, vector = graphs.as_scipy(edges), np.ones(graph.num_vertices)
        contenders["ten SciPy matrix-vector products"] = lambda: [
            matrix @ vector for _ in range(10)
        ]
    timings = race(contenders, repeats=3)
    if with_scipy:
        _check_first_steps(timings[0].answer, matrix, sources[0])
    seconds = [timing.seconds for timing in timings[:SOURCES]]
    return (
        Timing("pregel", statistics.median(seconds), None),
        timings[-1]._replace(answer=None),
        max(seconds),
    )


def _check_first_steps(result: pg.Result, matrix: np.ndarray, source: int) -> None:
    """No exact answer fits in memory, but D lies between 1 - c and 1 - c/|I|, which brackets it."""
    degrees, scores = matrix.sum(axis=1), np.zeros(matrix.shape[0])
    table = result.to_arrow()
    scores[table["id"].to_numpy()] = table["score"].to_numpy()
    walks = [(np.arange(len(degrees)) == source).astype(float)]
    for _ in range(20):
        walks.append(matrix @ (walks[-1] / degrees))
    for correction, sign in ((1 - 0.6, 1), (1 - 0.6 / degrees, -1)):
        bound = np.zeros(len(degrees))
        for walk in reversed(walks):
            bound = 0.6 * (matrix @ bound) / degrees + correction * walk
        bound[source] = 1
        check((sign * (scores - bound) >= -1e-3).all(), "SimRank on the large graph")
