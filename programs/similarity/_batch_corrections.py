"""The first pass of `_batches`: each vertex's correction D, from the meetings of its own walks."""

from __future__ import annotations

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
    task: pg.Task, stages: pg.Stages, graph: pg.Graph, batches: list[Batch], accuracy: Accuracy
) -> tuple[pg.Graph, bool]:
    """Set `apart` to D. Only the likeliest meetings are kept, as a graph to solve for it on."""
    decay, levels = accuracy.decay, max((batch.depth for batch in batches), default=0) + 1
    # A source's √met add up to at most Σ_l c^(l/2), which bounds the error of the guesses.
    likely = (accuracy.epsilon * _GUESSED / decay * (decay**-0.5 - 1)) ** 2
    graph = graph.with_vertices(lambda v: {"apart": v.guess * np.ones(levels)})
    edges = _meetings(task, stages, graph, batches, likely)
    if not batches:
        return graph, True
    vertices = graph.vertices.select(lambda v: {"id": v.place, "guess": v.guess})
    system = pg.Graph.from_edges(pg.Table.concat(*edges), vertices, backend=graph.backend)
    solved = pg.run(
        Settling(decay, accuracy.epsilon * _UNSETTLED), system.join(_totals(batches, edges))
    )
    graph = graph.join(solved.select("id", "correction"), on="leader").with_vertices(
        lambda v: {"apart": v.correction * np.ones(levels)}
    )
    return graph, solved.stats["converged"]


def with_step_corrections(
    task: pg.Task, stages: pg.Stages, graph: pg.Graph, batches: list[Batch], steps: int
) -> pg.Graph:
    """Set `apart[l]` to D_(steps - l). Each D_j takes a pass of its own, j steps deep."""
    level = pg.arange(steps + 1)
    graph = graph.with_vertices(lambda v: {"apart": np.ones(steps + 1)})
    for depth in range(1, steps if batches else 0):
        shorter = [attrs.evolve(batch, depth=depth) for batch in batches]
        totals = _totals(shorter, _meetings(task, stages, graph, shorter, None))
        graph = graph.join(totals, on="leader").with_vertices(
            lambda v: {"apart": pg.where(level == 1, 1 - v.met, v.apart[level - 1])}
        )
    return graph


def _meetings(
    task: pg.Task, stages: pg.Stages, graph: pg.Graph, batches: list[Batch], likely: float | None
) -> list[pg.Result]:
    """For each batch, its meetings that are `likely` as edges, and each source's total `met`."""

    def walk(batch: Batch) -> pg.Result:
        meetings = pg.run(BatchMeetings(batch), graph)
        totals = meetings.aggregate(lambda v: {"met": pg.sum(v.met)})
        if likely is None:
            return pg.Result(meetings.select("index", where=lambda v: v.index < 0), totals)
        edges = meetings.explode(
            partial(_meeting_edge, batch), where=lambda v: v.met * (v.doubt**2 / v.guess) > likely
        )
        return pg.Result(edges, totals)

    found = []
    for batch in batches:
        found.append(
            stages.result(
                f"Meetings of {batch.width} from {batch.start}, {batch.depth} deep",
                partial(walk, batch),
            )
        )
        task.advance()
    return found


def _totals(batches: list[Batch], meetings: list[pg.Result]) -> pg.Table:
    places = np.concatenate([batch.start + np.arange(batch.width) for batch in batches])
    met = np.concatenate([found.stats["met"] for found in meetings])
    return pg.Table.from_data({"id": places, "met": met}, backend=meetings[0].backend)


def _meeting_edge(batch: Batch, v: pg.Row) -> pg.Fields:
    return {"src": v.leader, "dst": batch.places(), "met": v.met}
