"""Batches of sources, and further rounds of them for those whose scores came out too rough.

S = Σ_l c^l·Q^l·D·(Q^l)ᵀ. The corrections D are worked out once. A source's walks then go out and
their meetings come back, as in SimPush (Shi et al. 2020), but for a batch of sources as keys.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import attrs

import pregel as pg

from .._accuracy import Accuracy
from .._memory import check_fits
from .._scores import Final
from .batch import batch_scores
from .prepared import prepared
from .walks import Limits

# As shares of `epsilon`. A range is from sources whose walks stay together to those that scatter.
_LIGHT = (0.45, 0.65)  # What light entries take from a score, if they shrink by the decay a level.
_LOSS = 0.6  # What they may be seen to take.
_NOISE = 0.2  # The standard deviation from rounding, by a bound that is seldom near.
_STRIDE = (0.035, 0.08)  # Walks that add n strides to a score all go unseen with a chance of e^-n.
#: The sources in the first batch, and the rows that a later one aims to hold: in one machine's
#: memory, and on a backend that spills, where a superstep is dear.
_IN_MEMORY, _SPILLING = (64, 3_000_000), (2048, 100_000_000)
_GROWTH = 8
#: Where "push" and "batches" take about as long, in the terms of `pushing_wins`.
_BREAK_EVEN = 55
#: A vertex costs "batches" as much as this many edges.
_VERTEX_COST = 10
#: A kept pair, with the copies made while sorting.
_BYTES_PER_PAIR = 200


def pushing_wins(graph: pg.Graph, accuracy: Accuracy) -> bool:
    """Whether it beats "batches", whose cost for a source follows the graph and not 1 / epsilon."""
    size = graph.num_edges * (1 if graph.directed else 2) + _VERTEX_COST * graph.num_vertices
    return size * accuracy.epsilon * (1 - accuracy.decay) >= _BREAK_EVEN


def pushed_scores(
    graph: pg.Graph,
    accuracy: Accuracy,
    top_k: int | None,
    sources: Sequence[int] | None,
    batch_size: int | None,
    seed: int,
    stages: pg.Stages,
) -> tuple[Final, dict[str, Any]]:
    """`sources` are indexes, or None for all."""
    if sources is not None and not sources:
        return Final(_no_pairs(graph)), {"steps": 0, "batches": 0, "repeated": 0}
    n, epsilon, decay = graph.num_vertices, accuracy.epsilon, accuracy.decay
    if top_k is not None:
        top_k, count = min(top_k, n), n if sources is None else len(sources)
        what = f"top_k={top_k:,} for {count:,} vertices"
        check_fits(graph, count * top_k * _BYTES_PER_PAIR, what, "Lower top_k.")
    levels = max(math.floor(math.log(epsilon * _LIGHT[0] * (1 - decay), decay)), 1)
    limits = Limits(decay, levels, (epsilon * _NOISE) ** 2, epsilon * _LOSS)
    facts = stages.result(
        "Preparing", partial(prepared, graph, accuracy, limits, top_k, sources, seed)
    )
    graph = graph.join(facts, on="index")
    job = _Job(graph, limits, top_k, batch_size, seed, stages)
    due = facts.select(partial(_first_try, accuracy), where=lambda v: v.wanted)
    found = [_no_pairs(graph)]
    rounds = repeated = 0
    while due := due.persist():
        batches = list(job.batches(rounds, due))
        again = {c: [x for b in batches for x in b.stats["again"][c]] for c in due.columns}
        found, rounds, repeated = found + batches, rounds + 1, repeated + len(again["id"])
        if not again["id"]:
            break
        due = pg.Table.from_data(again, backend=graph.backend)
    pairs = pg.Table.concat(*found)
    stats = {"steps": levels, "batches": len(found) - 1, "repeated": repeated}
    return Final((_for_all_twins(facts, pairs) if sources is None else pairs).persist()), stats


def _first_try(accuracy: Accuracy, v: pg.Row) -> pg.Fields:
    stride, light = (
        accuracy.epsilon * (low + (high - low) * v.scatter) for low, high in (_STRIDE, _LIGHT)
    )
    return {"id": v.id, "stride": stride, "light": light * (1 - accuracy.decay)}


def _no_pairs(graph: pg.Graph) -> pg.Table:
    return graph.vertices.select(
        lambda v: {"key": 0, "index": 0, "score": 0.0}, where=lambda v: v.index < 0
    )


@attrs.frozen
class _Job:
    graph: pg.Graph
    limits: Limits
    top_k: int | None
    batch_size: int | None
    seed: int
    stages: pg.Stages

    def batches(self, round: int, due: pg.Table) -> Iterator[pg.Result]:
        """The sources go in a random order, so that one batch tells the size of the next."""
        places = due.select(
            *due.columns, lambda v: {"place": pg.running_total(1, order=pg.hash(v.id)) - 1}
        )
        graph = self.graph.join(places, on="index", defaults={"place": -1})
        scores = partial(batch_scores, graph, self.limits, self.top_k)
        size, room = _SPILLING if graph.backend.memory is None else _IN_MEMORY
        start, total = 0, len(due)
        with pg.task("Scores, more finely" if round else "Scores", total) as task:
            while start < total:
                end = min(start + (self.batch_size or size), total)
                name = f"Round {round + 1}, from source {start}"
                batch = self.stages.result(name, partial(scores, start, end, self.seed))
                taken, rows = batch.stats["sources"], batch.stats["rows"]
                start, size = start + taken, max(min(taken * _GROWTH, taken * room // rows), 1)
                task.advance(taken)
                yield batch


def _for_all_twins(facts: pg.Table, pairs: pg.Table) -> pg.Table:
    """A twin has its leader's scores, with the two swapped."""
    twins = facts.select("id", "leader", where=lambda v: v.leader != v.id)
    theirs = twins.join(pairs, on="leader", key="key").select(
        lambda p: {
            "key": p.id,
            "index": pg.where(p.index == p.id, p.leader, p.index),
            "score": p.score,
        }
    )
    return pairs.concat(theirs)
