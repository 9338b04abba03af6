"""Each vertex's best scores, for a batch of sources at a time, in O(n·top_k) memory.

S = Σ_l c^l·Q^l·D·(Q^l)ᵀ, and the diagonal D does not depend on the source. So one pass of walks
from every vertex finds D, and a second finds the scores. Each takes O(depth·n·m) time.

Most walks scatter long before the depth that the worst case needs. If what is left of u's and of
v's own walks is worth at most τ each, so is what is left of s(u, v), by Cauchy and Schwarz. So
sources go in order of the depth that they need, and a pair's score is taken from its deeper end.
Twins, which have the same in-neighbours in the same shares, have the same walks: only their
leader is a source.
"""

from __future__ import annotations

from collections import Counter
from typing import Any

import attrs
import numpy as np

import pregel as pg

from ._accuracy import Accuracy
from ._batch_corrections import with_limit_corrections, with_step_corrections
from ._batch_scores import best_pairs
from ._batch_walks import Batch, Probes, Signatures
from ._memory import check_fits
from ._scores import Listed
from ._shares import branches
from ._walks import first_step_correction

#: The share of `epsilon` for meetings after the last step. Leaving them out lowers a score, but
#: raises D and so the score: the two errors do not add up. The corrections take a tenth, and the
#: rest is the margin for the probes, whose standard deviation is under 9%.
_TAIL = 0.7
#: The share after which the probes stop, and the worst case is assumed.
_UNPROBED = 0.03
_PROBES = 256
#: The most elements in one level of a batch. The wider, the less it costs to start the runs.
_CELLS = 6_000_000
#: A kept pair, with the copies made while sorting.
_BYTES_PER_PAIR = 200


def batched_scores(
    graph: pg.Graph,
    accuracy: Accuracy,
    top_k: int,
    batch_size: int | None,
    seed: int,
    stages: pg.Stages,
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
    graph = _placed(graph)
    depths = graph.vertices.group("depth", lambda v: {"vertices": pg.count()}).to_dict()
    batches = _batches(accuracy.decay, Counter(depths), width)
    passes = 1 if accuracy.iterate is None else max(accuracy.steps - 1, 0)
    with pg.task("Corrections", passes * len(batches)) as task:
        if accuracy.iterate is None:
            graph, converged = with_limit_corrections(task, stages, graph, batches, accuracy)
        else:
            graph = with_step_corrections(task, stages, graph, batches, accuracy.steps)
            converged = True
    with pg.task("Best scores", len(batches)) as task:
        pairs = best_pairs(task, stages, graph, batches, top_k)
    stats = {"steps": max(depths), "batches": len(batches), "converged": converged}
    return Listed(pairs), stats


def _width(n: int) -> int:
    return min(max(_CELLS // n // 16, 1) * 16, _PROBES)


def _placed(graph: pg.Graph) -> pg.Graph:
    """Give each vertex its `place`, that of its `leader`, and the number of `twins` with it."""

    def with_twins(v: pg.Row) -> pg.Fields:
        first, twins = (
            pg.total(figure, by=v.signature)[v.signature]
            for figure in (pg.min(v.index), pg.count())
        )
        return {"first": first, "twins": twins, "depth": v.depth * (first == v.index)}

    graph = pg.step(Signatures(), graph).graph.with_vertices(with_twins)
    graph = graph.with_vertices(lambda v: {"place": pg.running_total(1, order=v.depth) - 1})
    return graph.with_vertices(lambda v: {"leader": pg.lookup(v.place, v.first)})


def _batches(decay: float, depths: Counter[int], width: int) -> list[Batch]:
    """From how many vertices have each depth. Those of depth 0 need no walks."""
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
    rounds = -(-_PROBES // _width(graph.num_vertices))
    width = -(-_PROBES // rounds)
    graph = graph.with_vertices(lambda v: {"tails": np.full(steps + 1, decay ** (steps + 1))})
    for first in range(0, rounds * width, width):
        probes = Probes(decay, first, width, rounds * width, seed)
        graph = pg.run(probes, graph, max_supersteps=steps).graph

    def verdict(v: pg.Row) -> pg.Fields:
        depth = pg.maximum((v.tails > epsilon * _TAIL).sum(), 2)
        # D is below D_1 by what the walks that part at their first step are worth.
        doubt = pg.minimum(v.tails[1], decay**2 * (1 - 1 / pg.maximum(branches(v), 1))) / 2
        return {
            "depth": pg.where(v.in_degree > 0, depth, 0),
            "guess": first_step_correction(decay, branches(v)) - doubt,
            "doubt": doubt + 2 * epsilon,  # The D that is solved for is itself this far off.
        }

    return graph.with_vertices(verdict, keep=False)
