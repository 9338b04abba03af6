"""The vertex programs that follow the walks of many sources at once, as vectors.

The notation is that of `_walks`. Each vertex has a `place` in the order of the sources, and a
vector `apart`, whose element l is the correction D for walks that meet there at step l.
"""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np

import pregel as pg

from ._shares import BIAS, biased, branches
from ._walks import first_step_correction


def _ways(v: pg.Row) -> pg.Expr:
    return pg.maximum(v.in_degree, 1)


class _Summing(pg.VertexProgram):
    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"sum": pg.sum(msg.vector)}


@attrs.frozen
class Batch:
    """Walks of `depth` steps from the `width` sources whose places begin at `start`.

    Element j of a vector belongs to the source at place `start + j`. Only the vertices that a walk
    has reached are active.
    """

    decay: float
    start: int
    width: int
    depth: int

    def places(self) -> pg.Expr:
        return self.start + pg.arange(self.width)

    def state(self, v: pg.Row, *vectors: str) -> pg.Fields:
        source = (v.place >= self.start) & (v.place < self.start + self.width)
        return {name: np.zeros(self.width) for name in vectors} | {"active": source}


@attrs.frozen
class BatchMeetings(pg.VertexProgram):
    """`met` is Σ_l c^l·h_l²·D: what it is worth that a source's own two walks last meet here."""

    batch: Batch

    def init(self, v: pg.Row) -> pg.Fields:
        return self.batch.state(v, "met", "even", "odd")

    def phases(self, control: pg.Control) -> Iterator[pg.VertexProgram]:
        for step in range(1, self.batch.depth + 1):
            yield _Meet(self.batch, step, *(("even", "odd") if step % 2 else ("odd", "even")))


@attrs.frozen
class BatchScores(pg.VertexProgram):
    """Walk out, keeping each level, and spread the meetings back. `score` is then the answer."""

    batch: Batch

    def init(self, v: pg.Row) -> pg.Fields:
        return self.batch.state(v, *map(level, range(self.batch.depth + 1)))

    def phases(self, control: pg.Control) -> Iterator[pg.VertexProgram]:
        depth = self.batch.depth
        for step in range(1, depth + 1):
            kind = _Turn if step == depth else _Walk
            yield kind(self.batch, step, level(step - 1), level(step))
        for step in reversed(range(depth)):
            yield _Match(self.batch.decay, step)


def level(step: int) -> str:
    """The field in which `BatchScores` keeps h_l, and then y_l."""
    return f"walks {step}" if step else "score"


@attrs.frozen
class _Walk(_Summing):
    """From the field `before` to `after`. Both hold h_l over the in-degree, ready to be sent."""

    batch: Batch
    step: int
    before: str
    after: str

    direction = "in"

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        if self.step > 1:
            return {"vector": biased(src[self.before], edge)}
        first = biased(1 / _ways(src), edge)
        return {"vector": pg.where(self.batch.places() == src.place, first, 0.0)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        return {self.after: inbox.sum * (1 / _ways(v)), "active": True}


class _Meet(_Walk):
    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        worth = self.batch.decay**self.step * v.apart[self.step]
        return {**super().apply(v, inbox), "met": v.met + inbox.sum**2 * worth}


class _Turn(_Walk):
    """The last step out, which leaves y_l = D·h_l."""

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        return {self.after: inbox.sum * v.apart[self.step], "active": True}


@attrs.frozen
class _Match(_Summing):
    """y_l = c·Q·y_(l+1) + D·h_l, in the place of h_l."""

    decay: float
    step: int

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"vector": biased(src[level(self.step + 1)], edge)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        name, later = level(self.step), inbox.sum * (self.decay / _ways(v))
        here = v[name] * (v.apart[self.step] * _ways(v))
        return {name: later + here if self.step else later, "active": True}


class Signatures(pg.VertexProgram):
    """A 64-bit hash of each vertex's set of in-neighbours, with their shares."""

    def init(self, v: pg.Row) -> pg.Fields:
        return {"signature": 0}

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        if BIAS in edge:  # Without its last bits, which depend on the order of a sum.
            return {"hash": pg.hash(src.index, pg.floor(edge[BIAS] * 2**32 + 1 / 3))}
        return {"hash": pg.hash(src.index)}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"sum": pg.sum(msg.hash)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        return {"signature": inbox.sum}


@attrs.frozen
class Probes(_Summing):
    """Add to `tails[t]` an estimate of what a vertex's two walks are worth after step t.

    That is Σ_(l>t) c^l·Σ_x h_l(x)²·D(x), with D_1 in place of the lesser D. Signs drawn at random
    and averaged over in-neighbours l times have the inner sum as their mean square, so one pass
    serves every vertex. The run has the probes `first` to `first + width`, out of `total`.
    """

    decay: float
    first: int
    width: int
    total: int
    seed: int

    def init(self, v: pg.Row) -> pg.Fields:
        heads = pg.random(v.index, self.first + pg.arange(self.width), seed=self.seed) < 0.5
        size = pg.sqrt(first_step_correction(self.decay, branches(v)))
        return {"probes": pg.where(heads, size, -size), "tails": v.tails}

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"vector": biased(src.probes, edge)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        probes, step = inbox.sum * (1 / _ways(v)), pg.superstep + 1
        worth = self.decay**step * (probes**2).sum() / self.total
        tails = v.tails + pg.where(pg.arange(len(v.tails)) < step, worth, 0.0)
        return {"probes": probes, "tails": tails}


@attrs.frozen
class Settling(pg.VertexProgram):
    """Solve for the `correction` D that gives each vertex a score of 1 with itself.

    The field `met` is what a vertex's walks add to that score if D is the field `guess`. An edge
    from w has the part of it, `met`, that is due to w. The system's eigenvalues lie in the disc
    about 1 / (1 - c²) of radius c / (1 - c²), so with this damping the error shrinks by c a step.
    """

    decay: float
    tolerance: float

    def init(self, v: pg.Row) -> pg.Fields:
        return {"correction": v.guess, "error": 1.0}

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"more": edge.met * (src.correction / src.guess - 1)}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"more": pg.sum(msg.more)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        error = v.correction + v.met + inbox.more - 1
        return {"correction": v.correction - (1 - self.decay**2) * error, "error": abs(error)}

    def stop(self, v: pg.Row) -> pg.Value:
        return pg.total(pg.max(v.error)) <= self.tolerance
