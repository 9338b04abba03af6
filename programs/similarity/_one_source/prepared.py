"""Queries on a graph whose corrections are all known: walk out from the source, and spread back.

Whether a graph is prepared depends on it and on the options alone, never on the queries before.
So what is kept here changes the time that an answer takes, and nothing else.
"""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np
from numpy.typing import NDArray

import pregel as pg

from .._accuracy import Accuracy
from .._corrections import is_cheap, solved, surveyed
from .._shares import biased

# How `epsilon` is shared out. Each bound is nearly reached only on graphs where the others are not.
_CORRECTIONS, _TRUNCATION, _DROPPED = 0.35, 0.6, 0.25
#: Nothing is rounded here, so beyond this many vertices and arcs, collecting walks is as quick.
_MOST_SIZE = 600_000
#: Beyond these, even finding out what the corrections would cost is dear.
_MOST_STEPS, _LEAST_EPSILON = 80, 1e-4
#: The most entries that the corrections may update, which takes a few seconds. With more steps than
#: usual it grows as their square, since one query by walk collection grows no less.
_MOST_WORK, _USUAL_STEPS = 40_000_000, 14


@attrs.frozen(eq=False)
class Prepared:
    #: A `walk_graph` with each vertex's `correction`, its id in the user's graph as `name`, and
    #: one over its in-degree as `share`.
    graph: pg.Graph
    #: By index, how many steps a source's walks need.
    depths: NDArray[np.int8]
    accuracy: Accuracy

    def scores(self, source: int) -> tuple[pg.Table, dict[str, int]]:
        depth = int(self.depths[source])
        negligible = self.accuracy.epsilon * _DROPPED / max(self.accuracy.steps, depth)
        program = _OutAndBack(source, depth, self.accuracy.decay, negligible)
        state = pg.run(program, self.graph)
        points = state.history[depth - 1].active - 1 if depth else 0
        scores = state.select(
            lambda v: {"id": v.name, "score": pg.where(v.index == source, 1.0, v.score)},
            where=lambda v: (v.score > 0) | (v.index == source),
        )
        return scores, {"steps": depth, "meeting_points": points, "entries": 0}


def prepared(walks: pg.Graph, names: pg.Table, accuracy: Accuracy, seed: int) -> Prepared | None:
    """For a `walk_graph` and its vertices' `index` and `id`. None if that would not repay."""
    decay, epsilon = accuracy.decay, accuracy.epsilon
    size = walks.num_vertices + walks.num_edges * (1 if walks.directed else 2)
    if accuracy.iterate is not None or epsilon < _LEAST_EPSILON:
        return None
    if size > _MOST_SIZE or accuracy.steps > _MOST_STEPS:
        return None
    graph = surveyed(walks, decay, epsilon * _CORRECTIONS, seed)
    if not is_cheap(graph, decay, seed, _MOST_WORK * max(accuracy.steps / _USUAL_STEPS, 1) ** 2):
        return None
    graph = solved(graph, decay, epsilon * _CORRECTIONS, seed)
    # What is left of a score is at most the geometric mean of what is left of its ends' own.
    most = graph.vertices.aggregate(lambda v: {"tails": pg.max(v.tails)})["tails"]
    needed = graph.vertices.select(
        "index", lambda v: {"depth": (v.tails * most > (epsilon * _TRUNCATION) ** 2).sum()}
    )
    depths = np.array(needed.sort("index").to_arrow()["depth"].to_pylist(), np.int8)
    graph = graph.with_vertices(
        lambda v: {
            "correction": v.correction,
            "share": 1 / pg.maximum(v.in_degree, 1),
        },
        keep=False,
    )
    graph = graph.join(names.select(lambda v: {"id": v.index, "name": v.id}), on="index")
    return Prepared(graph, depths, accuracy)


@attrs.frozen
class _OutAndBack(pg.VertexProgram):
    """`meetings[l - 1]` is h_l·D. A vertex stays active once it is reached, to add them back in."""

    source: int
    depth: int
    decay: float
    negligible: float

    def init(self, v: pg.Row) -> pg.Fields:
        start = v.index == self.source
        return {
            "walk": start * v.share,
            "meetings": np.zeros(max(self.depth, 1)),
            "reached": False,
            "score": 0.0,
            "active": start,
        }

    def phases(self, control: pg.Control) -> Iterator[pg.VertexProgram]:
        yield from [_Out()] * self.depth
        yield from [_Back(self.decay, self.depth, self.negligible)] * self.depth


@attrs.frozen
class _Out(pg.VertexProgram):
    """`walk` is h_l over the in-degree, ready to be sent. `score` is y_l, should l be the last."""

    direction = "in"

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"chance": biased(src.walk, edge)}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"chance": pg.sum(msg.chance)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        met, now = inbox.chance * v.correction, pg.arange(len(v.meetings)) == pg.superstep
        return {
            "walk": inbox.chance * v.share,
            "reached": True,
            "meetings": pg.where(now, met, v.meetings),
            "score": met,
            "active": True,
        }


@attrs.frozen
class _Back(pg.VertexProgram):
    """y_l = c·Q·y_(l+1) + h_l·D. Q averages, so leaving out a small y moves no score by more."""

    decay: float
    depth: int
    negligible: float

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"score": biased(src.score, edge)}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"score": pg.sum(msg.score)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        level = 2 * self.depth - 1 - pg.superstep
        score = self.decay * inbox.score * v.share + v.meetings[level - 1]
        matters = score > self.negligible / self.decay**level
        return {
            "score": pg.where(matters, score, 0.0),
            "active": matters | v.reached,
        }
