"""All-pairs SimRank: exact beside NetworkX and SciPy, the schedules, and blocks."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

import pregel as pg
from pregel.programs import partition, simrank, simrank_all_pairs

from .graphs import public
from .harness import Row, check, in_fresh_process, race, speed_up

DECAY, EPSILON, TOP = 0.6, 1e-3, 10
SCHEDULES = ("sync", "priority", "async")
#: The sources whose scores are checked where the whole matrix is out of reach, and how closely
#: single-source SimRank computes them.
SAMPLE, CLOSE = 8, 1e-4


def rows() -> Iterator[Row]:
    yield from _exact()
    for name in ("ca-GrQc.txt", "ca-HepTh.txt", "p2p-Gnutella25.txt"):
        yield from _delta(name)
    for name in ("ca-GrQc.txt", "wiki-Vote.txt"):
        yield from _blocks(name)
    yield _refusal()


def _exact() -> Iterator[Row]:
    import networkx as nx

    graph = pg.read_graph(public("ca-GrQc.txt"))
    into = (graph.to_scipy().T > 0).astype(float)
    mean = sparse.csr_array(sparse.diags_array(1 / np.maximum(into.sum(axis=1), 1)) @ into)
    steps = simrank_all_pairs(graph, method="exact").stats["steps"]

    def with_scipy() -> Any:
        scores, decayed = np.eye(graph.num_vertices), DECAY * mean
        for _ in range(steps):
            scores = decayed @ (mean @ scores).T
            np.fill_diagonal(scores, 1)
        return scores

    ours, scipy = race(
        {"ours": lambda: simrank_all_pairs(graph, method="exact"), "SciPy": with_scipy}, 3, False
    )
    # NetworkX too stops at the first step that changes no score by more than its tolerance.
    peer, tolerance = graph.to_networkx(), EPSILON * (1 - DECAY) / DECAY
    (networkx,) = race(
        {"NetworkX": lambda: nx.simrank_similarity(peer, None, None, DECAY, tolerance=tolerance)},
        1,
        False,
    )
    (listing,) = race({"listing": ours.answer.to_arrow}, 1, False)
    ids, scores = _ids(graph), _matrix(graph, ours.answer)
    check(np.abs(scores - scipy.answer).max() < 1e-12, "exact differs from SciPy's iterate")
    theirs = [[networkx.answer[a][b] for b in ids.tolist()] for a in ids[::50].tolist()]
    check(np.abs(scores[::50] - theirs).max() < 1e-12, "exact differs from NetworkX")
    for other, least in ((networkx, 20), (scipy, 3)):
        yield speed_up(f"`exact`, ca-GrQc, {steps} steps", ours, other, least)
    yield Row(f"listing its {len(listing.answer):,} pairs as a table", listing.seconds, "s")


def _timed(name: str, options: dict[str, Any]) -> tuple[float, dict[str, Any], dict[int, Any]]:
    """In a process of its own: the warm time, the figures, and the scores of a few sources."""
    graph = pg.read_graph(public(name))
    simrank_all_pairs(pg.read_graph(public("ca-GrQc.txt")), epsilon=0.05, **options)
    started = time.perf_counter()
    result = simrank_all_pairs(graph, **options)
    seconds = time.perf_counter() - started
    return seconds, dict(result.stats), {v: result.similar(v).to_dict() for v in _sample(graph)}


def _references(name: str) -> dict[int, dict[int, float]]:
    graph = pg.read_graph(public(name))
    found = {v: simrank(graph, v, epsilon=CLOSE).to_dict() for v in _sample(graph)}
    return {v: {other: s for other, s in row.items() if other != v} for v, row in found.items()}


def _delta(name: str) -> Iterator[Row]:
    label, references = name.split(".")[0], _references(name)
    n = pg.read_graph(public(name)).num_vertices
    passed = {}
    for schedule in SCHEDULES:
        options = {"method": "delta", "schedule": schedule}
        (seconds, stats, found), memory = in_fresh_process(_timed, name, options)
        for v, row in references.items():
            error = max((abs(found[v].get(w, 0) - s) for w, s in row.items()), default=0)
            check(error <= EPSILON + CLOSE, f"delta is off by {error} on {label}")
        passed[schedule] = stats["pair_updates"]
        work, largest = f"`delta`, {schedule}, {label}", "Gnutella" in name
        detail = (
            f"{stats['pair_updates']:,} pairs passed a change on, {stats['updates']:,} applied, "
            f"{stats['messages']:,} messages, {stats['supersteps']} supersteps"
        )
        yield Row(work, seconds, "s", 30 if largest else None, detail=detail)
        if largest:
            yield Row(work, memory, "GB", 4, detail=f"{stats['entries']:,} pairs stored")
        if schedule == "sync":
            steps = int(np.ceil(np.log(EPSILON) / np.log(DECAY))) - 1
            detail = f"{stats['updates']:,} applied, against {steps} steps on {n * n:,} pairs"
            saving = steps * n * n / stats["updates"]
            yield Row(work, saving, "× fewer updates than the iteration", None, 10, detail)
    for schedule in SCHEDULES[1:]:
        share, bound = (
            passed[schedule] / passed["sync"],
            1 - 1e-9 if schedule == "priority" else None,
        )
        yield Row(f"`delta`, {schedule}, {label}", share, "× sync's pair updates", bound)


def _blocks(name: str) -> Iterator[Row]:
    graph, label = pg.read_graph(public(name)), name.split(".")[0]
    truth = _matrix(graph, simrank_all_pairs(graph, method="exact", epsilon=CLOSE))
    (delta,) = race({"delta": lambda: simrank_all_pairs(graph, method="delta")}, 1)
    for count, halo in ((16, 0), (16, 1), (None, 1)):
        options = {"method": "blocks", "blocks": count, "halo": halo}
        (ours,) = race({"blocks": lambda o=options: simrank_all_pairs(graph, **o)}, 1, halo == 0)
        count = ours.answer.stats["blocks"]
        parts = np.array(list(partition(graph.simple(), count).to_dict().values()))
        scores, same = _matrix(graph, ours.answer), parts == parts[:, None]
        errors, work = np.abs(scores - truth), f"`blocks`, {count} blocks, halo {halo}, {label}"
        detail = f"{ours.seconds:.3g} s against {delta.seconds:.3g} s"
        yield Row(work, ours.seconds / delta.seconds, "× `delta`'s time", detail=detail)
        for where, cells in (("inside", same), ("across", ~same)):
            detail = f"mean {errors[cells].mean():.2g}"
            yield Row(work, errors[cells].max(), f"largest error {where} blocks", detail=detail)
        yield Row(work, _precision(scores, truth), f"precision of the top {TOP}")


def _precision(scores: Any, truth: Any) -> float:
    """The share of each vertex's true best that the scores find. A tie with the last counts."""
    scores, truth = (matrix - np.eye(len(matrix)) for matrix in (scores, truth))
    chosen = np.argpartition(scores, -TOP)[:, -TOP:]
    best = np.partition(truth, -TOP)[:, -TOP:]
    found = np.take_along_axis(truth * (scores > 0), chosen, axis=1)
    hits = (found > 0) & (found >= best.min(axis=1, keepdims=True) - 1e-12)
    return float(hits.sum() / np.count_nonzero(best))


def _refusal() -> Row:
    graph = pg.read_graph(public("soc-Slashdot0902.txt.gz"))
    started = time.perf_counter()
    try:
        simrank_all_pairs(graph, method="exact")
    except pg.ParameterError:
        return Row("refusing `exact` on soc-Slashdot0902", time.perf_counter() - started, "s", 1)
    return Row("`exact` on soc-Slashdot0902, which fits here", time.perf_counter() - started, "s")


def _ids(graph: pg.Graph) -> Any:
    return graph.vertices.to_arrow()["id"].to_numpy()


def _sample(graph: pg.Graph) -> list[int]:
    return np.random.default_rng(0).choice(_ids(graph), SAMPLE, replace=False).tolist()


def _matrix(graph: pg.Graph, result: pg.Table) -> Any:
    src, dst, score = (column.to_numpy() for column in result.to_arrow().columns)
    ids, matrix = _ids(graph), np.eye(graph.num_vertices)
    rank = np.zeros(ids.max() + 1, np.int32)
    rank[ids] = np.arange(len(ids))
    matrix[rank[src], rank[dst]] = score
    return matrix
