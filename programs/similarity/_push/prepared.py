"""What the walks need to know of each vertex, whatever their source."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import attrs

import pregel as pg

from .._accuracy import Accuracy
from .._batch_walks import Signatures
from .._corrections import with_corrections
from .._shares import biased
from .walks import Limits, Outward

#: The share of `epsilon` for the corrections.
_CORRECTIONS = 0.3
#: Up to this many sources are walked once beforehand, so that the corrections are exact only where
#: they matter. The second number is the share of `epsilon` to which that walk is rough.
_FEW_SOURCES, _ROUGH = 500, 0.5
#: What the bound on a vertex's potential may be too high by.
_SLACK = 0.01
#: A walk costs its vertex's degree, so it is rounded more coarsely above this one, and more finely
#: below, by the square root of the ratio but by no more than the second number.
_USUAL_DEGREE, _LEEWAY = 10, 3


def prepared(
    graph: pg.Graph,
    accuracy: Accuracy,
    limits: Limits,
    top_k: int | None,
    sources: Sequence[int] | None,
    seed: int,
) -> pg.Result:
    """A row for each vertex, with its index as `id`. The `wanted` ones are to be sources.

    Twins, which have the same in-neighbours, have the same walks: only their `leader` is wanted.
    They tie in every source's scores, so only the first few are `listed` there.
    """
    decay = accuracy.decay
    steps = attrs.evolve(accuracy, epsilon=max(_SLACK, accuracy.epsilon)).steps
    graph = pg.run(_Potentials(decay), graph, max_supersteps=steps).graph
    graph = pg.step(_Peaks(top_k + 1 if top_k and sources is None else None), graph).graph
    stakes = None
    if sources is None:
        graph = pg.step(Signatures(), graph).graph
    elif len(sources) <= _FEW_SOURCES:
        stakes = _stakes(graph, accuracy, limits, sources, seed)
    graph = with_corrections(graph, decay, accuracy.epsilon * _CORRECTIONS, seed, stakes)

    def row(v: pg.Row) -> pg.Fields:
        if sources is None:
            leader = pg.total(pg.min(v.index), by=v.signature)[v.signature]
            twin, wanted = pg.running_total(1, by=v.signature), leader == v.index
        else:
            leader, twin, wanted = v.index, 0 * v.index, v.index.isin(sources)
        return {
            "id": v.index,
            "leader": leader,
            "listed": twin <= (top_k or 0) + 1,
            "wanted": wanted & (v.in_degree > 0),
            # Near 1 if the walks that part at their first step are worth little beside epsilon.
            "scatter": pg.minimum(accuracy.epsilon / v.tails[1], 1.0),
            "urge_out": _urge(v.potential, v.in_degree, v.tails[1]),
            "urge_back": _urge(v.peak, v.out_degree, v.tails[1]),
        }

    return pg.Result(graph.vertices.select(row, "correction", "potential", "peak", "assured"))


def _stakes(
    graph: pg.Graph, accuracy: Accuracy, limits: Limits, sources: Sequence[int], seed: int
) -> pg.Table:
    """Σ_l c^l·h_l, for the likeliest source at each level, from a rough walk of them all."""
    grain = accuracy.epsilon * _ROUGH * (1 - accuracy.decay)
    rough = {"stride": grain, "light": grain, "correction": 1.0}
    graph = graph.with_vertices(
        lambda v: {"place": v.index.isin(sources).astype(int), "urge_out": v.potential, **rough}
    )
    states = pg.supersteps(Outward(limits, 1, 2, seed), graph, max_supersteps=limits.levels)
    levels = [graph.vertices.select("index", lambda v: {"stake": grain})]
    for level, state in enumerate(states, 1):
        worth = accuracy.decay**level
        most = state.group("index", lambda v: {"met": pg.max(v.met)})
        levels.append(most.select("index", partial(_stake, worth)).persist())
    return pg.Table.concat(*levels).group("index", lambda v: {"stake": pg.sum(v.stake)})


def _stake(worth: float, v: pg.Row) -> pg.Fields:
    return {"stake": v.met * worth}


def _urge(bound: pg.Expr, degree: pg.Expr, together: pg.Expr) -> pg.Expr:
    """A walk goes on for sure if its worth times this is a stride.

    There is no leeway where the bound may be reached, as in a funnel or a clique. That shows in
    what the vertex's own walks are worth `together` after their first step.
    """
    tightness = pg.maximum(bound, together / bound)
    least = pg.minimum(pg.maximum(tightness * _LEEWAY, 1 / _LEEWAY), 1.0)
    return bound * pg.minimum(pg.maximum(pg.sqrt(_USUAL_DEGREE / degree), least), _LEEWAY)


@attrs.frozen
class _Potentials(pg.VertexProgram):
    """`potential` bounds what the further steps of a walk at this vertex add to any score.

    No chance after t steps is above the mean, over the in-neighbours, of that bound for t - 1.
    The iteration starts from above, so it may stop at any superstep.
    """

    decay: float

    def init(self, v: pg.Row) -> pg.Fields:
        return {"potential": self.decay}

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        share = 1 / dst.in_degree
        return {"share": biased(share, edge), "later": biased(src.potential, edge)}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"share": pg.max(msg.share, default=0.0), "later": pg.sum(msg.later)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        bound = inbox.share + inbox.later / pg.maximum(v.in_degree, 1)
        return {"potential": self.decay * pg.minimum(bound, 1.0)}


@attrs.frozen
class _Peaks(pg.VertexProgram):
    """No walk is here with a chance above `peak`, at any step but its start.

    At least `count` vertices have a first step that comes here with a chance of `assured`.
    """

    count: int | None

    direction = "in"

    def init(self, v: pg.Row) -> pg.Fields:
        return {"peak": 0.0, "assured": 0.0}

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"share": biased(1 / src.in_degree, edge)}

    def merge(self, msg: pg.Row) -> pg.Fields:
        ranked = {"ranked": pg.collect(-msg.share)} if self.count else {}
        return {"peak": pg.max(msg.share, default=0.0), **ranked}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        assured = -inbox.ranked[self.count - 1] if self.count else 0.0
        return {"peak": inbox.peak, "assured": assured}
