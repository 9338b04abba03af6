"""Each vertex's best scores, for a batch of sources at a time, in O(n·top_k) memory.

S = Σ_l c^l·Q^l·D·(Q^l)ᵀ, and the diagonal D does not depend on the source (Maehara, Kusumoto and
Kawarabayashi 2014). So one pass of walks from every vertex finds D, and a second finds the scores.
Each takes O(depth·n·m) time.

Most walks scatter long before the depth that the worst case needs. If what is left of u's and of
v's own walks is worth at most τ each, so is what is left of s(u, v), by Cauchy and Schwarz. So
sources go in order of the depth that they need, and a pair's score is taken from its deeper end.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import attrs
import numpy as np

import pregel as pg

from ._accuracy import Accuracy
from ._batch_walks import Batch, BatchMeetings, BatchScores, Probes, Settling
from ._memory import check_fits
from ._scores import Listed, best
from ._walks import first_step_correction

# How `epsilon` is shared out. Ending the walks lowers a score, and raises D and so the score: the
# two errors do not add up. What remains is the margin for the probes, each 9% off on average.
_TAIL = 0.7  # Meetings after the last step.
_UNPROBED = 0.03  # The part of those that the probes do not go on for.
_GUESSED = 0.08  # Meetings so unlikely that a guess at their D will do.
_UNSETTLED = 0.02
_PROBES = 256
#: The elements in one level of a batch: enough to hide the cost of starting a run.
_CELLS = 1 << 22
#: The kth best of one vertex in this many is a floor that few others pass.
_STRIDE = 8
#: A kept pair, with the copies made while sorting.
_BYTES_PER_PAIR = 200


def batched_scores(
    graph: pg.Graph, accuracy: Accuracy, top_k: int, batch_size: int | None, seed: int
) -> tuple[Listed, dict[str, Any]]:
    n = graph.num_vertices
    width, top_k = min(batch_size or _width(n), n), min(top_k, n)
    check_fits(
        graph,
        n * (top_k * _BYTES_PER_PAIR + (accuracy.steps + 4) * width * 8),
        f"top_k={top_k:,} for {n:,} vertices, {width:,} at a time,",
        "Lower top_k or batch_size.",
    )
    if accuracy.iterate is None:
        graph = _probed(graph, accuracy, seed)
    else:
        graph = graph.with_vertices(lambda v: {"depth": (v.in_degree > 0) * accuracy.steps})
    graph = graph.with_vertices(lambda v: {"place": pg.running_total(1, order=v.depth) - 1})
    depths = graph.vertices.group("depth", lambda v: {"vertices": pg.count()}).to_dict()
    batches = _batches(accuracy.decay, Counter(depths), width)
    passes = 1 if accuracy.iterate is None else max(accuracy.steps - 1, 0)
    with pg.task("Corrections", passes * len(batches)) as task:
        if accuracy.iterate is None:
            graph, converged = _with_limit_corrections(task, graph, batches, accuracy)
        else:
            graph, converged = _with_step_corrections(task, graph, batches, accuracy.steps), True
    with pg.task("Best scores", len(batches)) as task:
        pairs = _best_pairs(task, graph, batches, top_k)
    indexes = graph.vertices.select("place", lambda v: {"at": v.index})
    for end in ("key", "index"):
        pairs = pairs.join(indexes, on=end, key="place")
        pairs = pairs.select("key", "index", "score", partial(_renamed, "at", end))
    stats = {"steps": max(depths), "batches": len(batches), "converged": converged}
    return Listed(pairs), stats


def _width(n: int) -> int:
    return max(_CELLS // n // 16, 1) * 16


def _renamed(old: str, new: str, row: pg.Row) -> pg.Fields:
    return {new: row[old]}


def _batches(decay: float, depths: Counter[int], width: int) -> list[Batch]:
    """From how many vertices have each depth. Those of depth 0 have no in-neighbour."""
    levels, n = sorted(depths), depths.total()
    ends = np.cumsum([depths[depth] for depth in levels])
    spans = [(start, min(start + width, n)) for start in range(depths[0], n, width)]
    return [
        Batch(decay, start, end - start, levels[np.searchsorted(ends, end)]) for start, end in spans
    ]


def _probed(graph: pg.Graph, accuracy: Accuracy, seed: int) -> pg.Graph:
    """Give each vertex the `depth` that its walks need, and a `guess` at D with its `doubt`."""
    decay, epsilon = accuracy.decay, accuracy.epsilon
    steps = attrs.evolve(accuracy, epsilon=epsilon * _UNPROBED).steps
    width = min(_width(graph.num_vertices), _PROBES)
    firsts = range(0, _PROBES, width)
    graph = graph.with_vertices(lambda v: {"tails": np.full(steps + 1, decay ** (steps + 1))})
    for first in firsts:
        probes = Probes(decay, first, width, len(firsts) * width, seed)
        graph = pg.run(probes, graph, max_supersteps=steps).graph

    def verdict(v: pg.Row) -> pg.Fields:
        depth = pg.maximum((v.tails > epsilon * _TAIL).sum(), 2)
        # D is below D_1 by what the walks that part at their first step are worth.
        doubt = pg.minimum(v.tails[1], decay**2 * (1 - 1 / pg.maximum(v.in_degree, 1))) / 2
        return {
            "depth": pg.where(v.in_degree > 0, depth, 0),
            "guess": first_step_correction(decay, v.in_degree) - doubt,
            "doubt": doubt + 2 * epsilon,  # The D that is solved for is itself this far off.
        }

    return graph.with_vertices(verdict, keep=False)


def _with_limit_corrections(
    task: pg.Task, graph: pg.Graph, batches: list[Batch], accuracy: Accuracy
) -> tuple[pg.Graph, bool]:
    """Set `apart` to D. Only the likeliest meetings are kept, as a graph to solve for it on."""
    decay, levels = accuracy.decay, max((batch.depth for batch in batches), default=0) + 1
    # A source's √met add up to at most Σ_l c^(l/2), which bounds the error of the guesses.
    likely = (accuracy.epsilon * _GUESSED / decay * (decay**-0.5 - 1)) ** 2
    graph = graph.with_vertices(lambda v: {"apart": v.guess * np.ones(levels)})
    totals, edges = [], []
    for batch, meetings in _meetings(task, graph, batches, "guess", "doubt"):
        totals.append(_totals(batch, meetings))
        edges.append(
            meetings.explode(
                partial(_meeting_edge, batch),
                where=lambda v: v.met * (v.doubt**2 / v.guess) > likely,
            ).persist()
        )
    if not batches:
        return graph, True
    vertices = graph.vertices.select(lambda v: {"id": v.place, "guess": v.guess})
    system = pg.Graph.from_edges(pg.Table.concat(*edges), vertices, backend=graph.backend)
    solved = pg.run(
        Settling(decay, accuracy.epsilon * _UNSETTLED), system.join(pg.Table.concat(*totals))
    )
    graph = graph.join(solved.select("id", "correction"), on="place").with_vertices(
        lambda v: {"place": v.place, "apart": v.correction * np.ones(levels)}, keep=False
    )
    return graph, solved.stats["converged"]


def _with_step_corrections(
    task: pg.Task, graph: pg.Graph, batches: list[Batch], steps: int
) -> pg.Graph:
    """Set `apart[l]` to D_(steps - l). Each D_j takes a pass of its own, j steps deep."""
    level = pg.arange(steps + 1)
    graph = graph.with_vertices(lambda v: {"apart": np.ones(steps + 1)})
    for depth in range(1, steps if batches else 0):
        shorter = [attrs.evolve(batch, depth=depth) for batch in batches]
        totals = [_totals(*walked) for walked in _meetings(task, graph, shorter)]
        graph = graph.join(pg.Table.concat(*totals), on="place").with_vertices(
            lambda v: {"apart": pg.where(level == 1, 1 - v.met, v.apart[level - 1])}
        )
    return graph


def _meetings(
    task: pg.Task, graph: pg.Graph, batches: list[Batch], *fields: str
) -> Iterator[tuple[Batch, pg.Table]]:
    for batch in batches:
        yield batch, pg.run(BatchMeetings(batch), graph).select("place", "met", *fields)
        task.advance()


def _totals(batch: Batch, meetings: pg.Table) -> pg.Table:
    met = meetings.aggregate(lambda v: {"met": pg.sum(v.met)})["met"]
    places = batch.start + np.arange(batch.width)
    return pg.Table.from_data({"id": places, "met": met}, backend=meetings.backend)


def _meeting_edge(batch: Batch, v: pg.Row) -> pg.Fields:
    return {"src": v.place, "dst": batch.places(), "met": v.met}


def _best_pairs(task: pg.Task, graph: pg.Graph, batches: list[Batch], top_k: int) -> pg.Table:
    """The best pairs of each source, with places as `key` and `index`."""
    nothing = graph.vertices.select(
        lambda v: {"key": 0, "index": 0, "score": 0.0}, where=lambda v: v.place < 0
    )
    found, offered = [nothing], 0
    graph = graph.with_vertices(lambda v: {"floor": math.inf})
    for previous, batch in zip(batches[:1] + batches, batches, strict=False):
        if batch.depth > previous.depth or offered > graph.num_vertices * top_k:
            found, offered = [_merged(found, top_k)], 0
            graph = _with_floors(graph, found[0], batch.start, top_k)
        scores = pg.run(BatchScores(batch), graph).select("place", "floor", "score")
        own, others = _candidates(scores, batch, top_k)
        found += [best(own, top_k).persist(), others.persist()]
        offered += len(found[-1])
        task.advance()
    return _merged(found, top_k)


def _candidates(scores: pg.Table, batch: Batch, top_k: int) -> tuple[pg.Table, pg.Table]:
    """The pairs that may be among the batch's best, and among those of shallower sources."""

    def other(v: pg.Row) -> pg.Expr:
        return pg.where(batch.places() == v.place, 0.0, v.score)

    def sampled(v: pg.Row) -> pg.Expr:
        return v.place % _STRIDE == 0

    sample = scores.select(
        lambda v: {"bucket": v.place // _STRIDE % (3 * top_k), "score": other(v)}, where=sampled
    )
    peaks = sample.group("bucket", lambda v: {"peak": pg.max(v.score)}).to_dict("peak")
    floors = np.zeros(batch.width)
    if len(peaks) >= top_k:
        floors = np.sort(list(peaks.values()), axis=0)[-top_k]

    def own(v: pg.Row) -> pg.Expr:
        return (other(v) > floors) | (sampled(v) & (other(v) == floors) & (floors > 0))

    pairs = scores.explode(
        lambda v: {
            "source": batch.places(),
            "place": v.place,
            "score": v.score,
            "own": own(v),
            "floor": v.floor,
        },
        where=lambda v: own(v) | (v.score > v.floor),
    ).persist()
    return (
        pairs.select(
            lambda p: {"key": p.source, "index": p.place, "score": p.score}, where=lambda p: p.own
        ),
        pairs.select(
            lambda p: {"key": p.place, "index": p.source, "score": p.score},
            where=lambda p: p.score > p.floor,
        ),
    )


def _merged(tables: list[pg.Table], top_k: int) -> pg.Table:
    """Of two scores for one pair, the greater came from the longer walks."""
    pairs = pg.Table.concat(*tables).group(["key", "index"], lambda p: {"score": pg.max(p.score)})
    return best(pairs, top_k).persist()


def _with_floors(graph: pg.Graph, pairs: pg.Table, done: int, top_k: int) -> pg.Graph:
    """The score to beat at each vertex whose own batch is done."""
    floors = pairs.group("key", lambda p: {"floor": pg.min(p.score) * (pg.count() == top_k)})
    graph = graph.join(floors.select(partial(_renamed, "key", "id"), "floor"), on="place")
    return graph.with_vertices(lambda v: {"floor": pg.where(v.place < done, v.floor, math.inf)})
