"""The first pass of `_batches`: each vertex's correction D, from the meetings of its own walks."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import attrs
import numpy as np

import pregel as pg

from ._accuracy import Accuracy
from ._batch_walks import Batch, BatchMeetings, Settling

# The shares of `epsilon` that this pass may use.
_GUESSED = 0.08  # For meetings so unlikely that a guess at their D will do.
_UNSETTLED = 0.02


def with_limit_corrections(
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
    graph = graph.join(solved.select("id", "correction"), on="leader").with_vertices(
        lambda v: {"apart": v.correction * np.ones(levels)}
    )
    return graph, solved.stats["converged"]


def with_step_corrections(
    task: pg.Task, graph: pg.Graph, batches: list[Batch], steps: int
) -> pg.Graph:
    """Set `apart[l]` to D_(steps - l). Each D_j takes a pass of its own, j steps deep."""
    level = pg.arange(steps + 1)
    graph = graph.with_vertices(lambda v: {"apart": np.ones(steps + 1)})
    for depth in range(1, steps if batches else 0):
        shorter = [attrs.evolve(batch, depth=depth) for batch in batches]
        totals = [_totals(*walked) for walked in _meetings(task, graph, shorter)]
        graph = graph.join(pg.Table.concat(*totals), on="leader").with_vertices(
            lambda v: {"apart": pg.where(level == 1, 1 - v.met, v.apart[level - 1])}
        )
    return graph


def _meetings(
    task: pg.Task, graph: pg.Graph, batches: list[Batch], *fields: str
) -> Iterator[tuple[Batch, pg.Table]]:
    for batch in batches:
        yield batch, pg.run(BatchMeetings(batch), graph).select("leader", "met", *fields)
        task.advance()


def _totals(batch: Batch, meetings: pg.Table) -> pg.Table:
    met = meetings.aggregate(lambda v: {"met": pg.sum(v.met)})["met"]
    places = batch.start + np.arange(batch.width)
    return pg.Table.from_data({"id": places, "met": met}, backend=meetings.backend)


def _meeting_edge(batch: Batch, v: pg.Row) -> pg.Fields:
    return {"src": v.leader, "dst": batch.places(), "met": v.met}
