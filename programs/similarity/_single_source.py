"""SimRank (Jeh and Widom 2002) from one source, by walk collection.

s(u, u) = 1. Otherwise s(u, v) is the decay times the mean of s over the pairs of u's and v's
distinct in-neighbours, or 0 if either has none. The method is that of "SimRank Computation on Large
Graphs Based on Spark" (Nanjing University master's thesis, 2018), with an exact correction for
walks that meet twice, and unbiased rounding in place of pruning. Its work follows the source's
neighbourhood and `epsilon`, and not the size of the graph.
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import attrs
import numpy as np

import pregel as pg

from .._checks import check_graph, check_number, check_whole
from ._walks import Corrections, MasterWalks, Matching, WalkCollection, first_step_correction

# How `epsilon` is shared out. No one graph is the worst case for more than one or two of these.
_TRUNCATION = 1 / 2  # Meetings after the last step.
_NOISE = 1 / 5  # The standard deviation from rounding, in each of the two kinds of walk.
_LIGHT_POINTS = 1 / 3  # Walks from a meeting point that could change a score by less.
_LATE_RETURNS = 1 / 3  # Second meetings after the last step of walk collection.
_DROPPED = 1 / 8  # Small terms left out of a sum, over all its levels.


def simrank(
    graph: pg.Graph,
    source: int | str,
    *,
    decay: float = 0.6,
    epsilon: float = 1e-3,
    steps: int | None = None,
    top_k: int | None = None,
    seed: int = 0,
) -> pg.Result:
    """SimRank from one vertex: columns `id, score`, the non-zero scores, best first.

    The first row is the source itself, with score 1. `stats` has `steps`, `meeting_points` and
    the `entries` of keyed state that were collected.

    Args:
        source: The id of the vertex to compare the others with.
        decay: How much of its in-neighbours' similarity a pair keeps.
        epsilon: The largest error to allow in a score. With 0, nothing is rounded or left out.
        steps: Give this iterate and not the limit.
        top_k: Keep only this many rows.
        seed: Seeds the rounding of light walks.

    >>> simrank(pg.Graph.from_edges([("paper", "a"), ("paper", "b"), ("book", "b")]), "a").to_dict()
    {'a': 1.0, 'b': 0.3}
    """
    if top_k is not None:
        check_whole("top_k", top_k, 1)
    query = _Query.checked(graph, source, decay, epsilon, steps, seed)
    with pg.task("SimRank") as task:
        scores, stats = query.scores(graph)
    best = scores.sort("score", "id", descending=[True, False], limit=top_k)
    return pg.Result(best, stats, history=task.history, graph=graph)


def simrank_pair(
    graph: pg.Graph,
    a: int | str,
    b: int | str,
    *,
    decay: float = 0.6,
    epsilon: float = 1e-3,
    steps: int | None = None,
    seed: int = 0,
) -> float:
    """The SimRank of two vertices, the same in either order. The options are those of `simrank`.

    >>> simrank_pair(pg.Graph.from_edges([(0, 1), (0, 2)]), 1, 2)
    0.6
    """
    check_graph(graph)
    a, b = sorted((a, b), key=graph.index_of)
    scores, _ = _Query.checked(graph, a, decay, epsilon, steps, seed).scores(graph)
    return float(scores.aggregate(lambda v: {"score": pg.sum(v.score, where=v.id == b)})["score"])


class _Walks(NamedTuple):
    #: A row for each vertex that the source's walks reach: its index as `id`, the vector
    #: `chances` (h_l), its `stake` and its in-degree as `branches`.
    points: pg.Table
    #: For each level l up to the last that matters, the greatest c^l h_l.
    peaks: list[float]


@attrs.frozen
class _Query:
    source: int | str
    decay: float
    epsilon: float
    steps: int
    seed: int

    @staticmethod
    def checked(
        graph: pg.Graph,
        source: int | str,
        decay: float,
        epsilon: float,
        steps: int | None,
        seed: int,
    ) -> _Query:
        check_graph(graph)
        check_number("decay", decay, 0, 1, ends="()")
        check_number("epsilon", epsilon, 0, 1)
        check_whole("seed", seed, None)
        if steps is not None:
            check_whole("steps", steps)
        elif epsilon == 0:
            raise pg.ParameterError("With epsilon=0 the walks would never end. Give `steps` too.")
        else:  # The k-th iterate is within c^(k+1) of the limit.
            steps = max(math.ceil(math.log(epsilon * _TRUNCATION, decay)) - 1, 1)
        graph.index_of(source)
        return _Query(source, float(decay), float(epsilon), steps, seed)

    @property
    def negligible(self) -> float:
        return self.epsilon * _DROPPED / max(self.steps, 1)

    def scores(self, graph: pg.Graph) -> tuple[pg.Table, dict[str, int]]:
        graph = graph.simple().with_vertices(lambda v: {}, keep=False)
        stats = {"steps": self.steps, "meeting_points": 0, "entries": 0}
        scores = graph.vertices.select("id", lambda v: {"score": 0.0})
        if walks := self._master_walks(graph):
            collected = self._collect(graph, walks, stats)
            matching = Matching(self.decay, len(walks.peaks) - 1, self.negligible)
            meetings = graph.join(self._meetings(walks, collected), on="index")
            scores = pg.run(matching, meetings, max_supersteps=matching.levels)
        scores = scores.select(
            "id", lambda v: {"score": pg.where(v.id == self.source, 1.0, v.score)}
        )
        return scores.select(where=lambda v: v.score > 0), stats

    def _master_walks(self, graph: pg.Graph) -> _Walks | None:
        program = MasterWalks(self.source, self.decay, self.epsilon * _NOISE, self.seed)
        levels = [
            state.select(partial(_visit, level), where=partial(self._worth_keeping, level))
            for level, state in enumerate(
                pg.supersteps(program, graph, max_supersteps=self.steps), 1
            )
        ]
        if not levels:
            return None
        visits = pg.Table.concat(*levels).persist()
        peak = visits.group("level", lambda v: {"chance": pg.max(v.chance)}).to_dict()
        if not peak:
            return None
        discounts = self.decay ** np.arange(max(peak) + 1)
        points = visits.group(
            ["id", "branches"],
            lambda v: {
                "chances": pg.sum(pg.where(pg.arange(len(discounts)) == v.level, v.chance, 0.0))
            },
        )
        points = points.select(*points.columns, lambda v: {"stake": v.chances @ discounts})
        return _Walks(
            points.persist(), [peak.get(level, 0.0) * c for level, c in enumerate(discounts)]
        )

    def _worth_keeping(self, level: int, v: pg.Row) -> pg.Expr:
        return v.chance * self.decay**level > self.negligible

    def _collect(self, graph: pg.Graph, walks: _Walks, stats: dict[str, int]) -> pg.Table | None:
        """The walks from the meeting points, as the edges that `Corrections` runs on."""
        # Two walks from a meeting point can meet again only where the source's walks go on to.
        ahead = tuple(sum(walks.peaks[t + 1 :]) for t in range(len(walks.peaks)))
        depth = sum(bound > self.epsilon * _LATE_RETURNS for bound in ahead[1:])
        # D_1 is known, so a point's walks can matter only from their second step on.
        light, noise = self.epsilon * _LIGHT_POINTS / self.decay**2, self.epsilon * _NOISE
        stats |= walks.points.aggregate(
            lambda v: {"meeting_points": pg.count(where=v.stake > light)}
        )
        program = WalkCollection(self.decay, light, noise, ahead[: depth + 1], self.seed)
        staked = graph.join(walks.points.select("id", "stake"), on="index")
        levels = []
        for t, state in enumerate(pg.supersteps(program, staked, max_supersteps=depth), 1):
            stats["entries"] += len(state)
            levels.append(
                state.select(partial(_meeting, t), where=lambda v: v.first * v.second > 0)
            )
        return pg.Table.concat(*levels) if levels else None

    def _meetings(self, walks: _Walks, collected: pg.Table | None) -> pg.Table:
        """For each point, the vector of h_l · D_(k-l)."""
        points = pg.Graph.from_edges([], walks.points, backend=walks.points.backend)
        left = self.steps - pg.arange(len(walks.peaks))
        if collected is not None:
            again = pg.Graph.from_edges(collected, backend=collected.backend)
            corrections = pg.run(Corrections(self.decay, self.steps - 1), again)
            points = points.join(corrections.select(where=lambda v: v.in_degree > 0))

        def meetings(v: pg.Row) -> pg.Fields:
            apart = pg.where(left == 0, 1.0, first_step_correction(self.decay, v.branches))
            if "correction" in v:  # It starts with D_0 = 1 wherever it was computed.
                apart = pg.where(v.correction[0] > 0, v.correction[left], apart)
            return {"meetings": v.chances * apart}

        return points.vertices.select("id", "stake", meetings)


def _visit(level: int, v: pg.Row) -> pg.Fields:
    return {"id": v.index, "level": level, "chance": v.chance, "branches": v.in_degree}


def _meeting(t: int, v: pg.Row) -> pg.Fields:
    return {
        "src": v.index,
        "dst": v.key,
        "steps": t,
        "both": v.first * v.second,
        "branches": v.branches,
    }
