"""A program of one's own: how far a rumour gets if each hop passes it on with a given chance."""

import attrs

import pregel as pg
from pregel.testing import step_through


@attrs.frozen
class Rumour(pg.VertexProgram):
    source: int
    chance: float = 0.7
    seed: int = 0

    def init(self, v: pg.Row) -> pg.Fields:
        start = v.id == self.source
        return {"heard": start, "told_by": v.id, "active": start}

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        tells = pg.random(src.index, dst.index, seed=self.seed) < self.chance
        return {"teller": src.id, "when": tells & ~dst.heard}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"teller": pg.min(msg.teller), "told": pg.count() > 0}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        told_by = pg.where(inbox.told, inbox.teller, v.told_by)
        return {"heard": v.heard | inbox.told, "told_by": told_by, "active": inbox.told}


if __name__ == "__main__":
    ladder = [(i, i + hop) for i in range(6) for hop in (1, 2)]
    for step in step_through(Rumour(source=0), pg.Graph.from_edges(ladder, directed=False)):
        print(step, end="\n\n")
