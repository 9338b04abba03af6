"""What the walks need to know of each vertex, whatever their source."""

from __future__ import annotations

from collections.abc import Sequence

import attrs

import pregel as pg

from .._accuracy import Accuracy
from .._batch_walks import Signatures
from .._corrections import with_corrections
from .._shares import biased

#: The share of `epsilon` for the corrections.
_CORRECTIONS = 0.3
#: What the bound on a vertex's potential may be too high by.
_SLACK = 0.01
#: A walk costs its vertex's degree, so it is rounded more coarsely above this one, and more finely
#: below, by the square root of the ratio but by no more than the second number.
_USUAL_DEGREE, _LEEWAY = 10, 3


def prepared(
    graph: pg.Graph, accuracy: Accuracy, top_k: int | None, sources: Sequence[int] | None, seed: int
) -> pg.Result:
    """A row for each vertex, with its index as `id`. The `wanted` ones are to be sources.

    Twins, which have the same in-neighbours, have the same walks: only their `leader` is wanted.
    """
    decay = accuracy.decay
    graph = with_corrections(graph, decay, accuracy.epsilon * _CORRECTIONS, seed)
    steps = attrs.evolve(accuracy, epsilon=max(_SLACK, accuracy.epsilon)).steps
    graph = pg.run(_Potentials(decay), graph, max_supersteps=steps).graph
    graph = pg.step(_Peaks(top_k + 1 if top_k and sources is None else None), graph).graph
    if sources is None:
        graph = pg.step(Signatures(), graph).graph

    def row(v: pg.Row) -> pg.Fields:
        if sources is None:
            leader = pg.total(pg.min(v.index), by=v.signature)[v.signature]
        else:
            leader = v.index
        wanted = leader == v.index if sources is None else v.index.isin(sources)
        return {
            "id": v.index,
            "leader": leader,
            "wanted": wanted & (v.in_degree > 0),
            # Near 1 if the walks that part at their first step are worth little beside epsilon.
            "scatter": pg.minimum(accuracy.epsilon / v.tails[1], 1.0),
            "urge_out": _urge(v.potential, v.in_degree, v.tails[1]),
            "urge_back": _urge(v.peak, v.out_degree, v.tails[1]),
        }

    return pg.Result(graph.vertices.select(row, "correction", "potential", "peak", "assured"))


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
