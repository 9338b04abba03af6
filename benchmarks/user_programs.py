"""Programs as a user would write them, with nothing done for speed."""

from __future__ import annotations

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
