"""Programs as a user would write them, with nothing done for speed."""

from __future__ import annotations

import math

import attrs

import pregel as pg


@attrs.frozen
class UserPageRank(pg.VertexProgram):
    """For a graph in which every vertex has a way out."""

    n: int
    damping: float = 0.85

    def init(self, v: pg.Row) -> pg.Fields:
        return {"rank": 1 / self.n}

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"share": src.rank / src.out_degree}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"share": pg.sum(msg.share)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        return {"rank": (1 - self.damping) / self.n + self.damping * inbox.share}


@attrs.frozen
class UserHops(pg.VertexProgram):
    """As in the README."""

    source: int

    def init(self, v: pg.Row) -> pg.Fields:
        start = v.id == self.source
        return {"hops": pg.where(start, 0.0, math.inf), "active": start}

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"hops": src.hops + 1}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"best": pg.min(msg.hops)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        return {"hops": pg.minimum(v.hops, inbox.best), "active": inbox.best < v.hops}


@attrs.frozen
class UserSearches(pg.KeyedProgram):
    """The hops from each of some sources."""

    sources: tuple[int, ...]

    def init(self, v: pg.Row) -> pg.Fields:
        return {"keep": v.id.isin(self.sources), "hops": 0.0, "active": True}

    def blank(self) -> pg.Fields:
        return {"hops": math.inf}

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"hops": src.hops + 1}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"best": pg.min(msg.hops)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        return {"hops": pg.minimum(v.hops, inbox.best), "active": inbox.best < v.hops}


class Beliefs(pg.VertexProgram):
    """Loopy belief propagation in an Ising model."""

    direction = "both"

    def init(self, v: pg.Row) -> pg.Fields:
        return {"belief": v.field}

    def init_edge(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"ahead": 0.0, "back": 0.0}

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"pull": pg.where(pg.forward, edge.ahead, edge.back)}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"pull": pg.sum(msg.pull)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        return {"belief": v.field + inbox.pull}

    def apply_edge(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        def through(x: pg.Expr) -> pg.Expr:
            return pg.arctanh(pg.tanh(edge.coupling) * pg.tanh(x))

        return {"ahead": through(src.belief - edge.back), "back": through(dst.belief - edge.ahead)}


@attrs.frozen
class GaussJordan(pg.VertexProgram):
    """A ridge regression on each vertex's neighbours, with the elimination unrolled by tracing."""

    size: int

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"x": src.x}

    def merge(self, msg: pg.Row) -> pg.Fields:
        rows = {f"row{i}": pg.sum(msg.x * msg.x[i]) for i in range(self.size)}
        return rows | {"right": pg.sum(msg.x)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        places = range(self.size)
        units = [pg.where(pg.arange(self.size) == i, 1.0, 0.0) for i in places]
        rows = [inbox[f"row{i}"] + units[i] for i in places]
        right = [inbox.right[i] for i in places]
        for k in places:
            rows[k], right[k] = rows[k] / rows[k][k], right[k] / rows[k][k]
            for i in places:
                if i != k:
                    right[i] = right[i] - rows[i][k] * right[k]
                    rows[i] = rows[i] - rows[i][k] * rows[k]
        return {"x": sum(unit * value for unit, value in zip(units, right, strict=True))}
