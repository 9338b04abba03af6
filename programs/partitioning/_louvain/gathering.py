"""Leiden's refinement: within each community, lone vertices gather into connected clusters."""

from __future__ import annotations

from collections.abc import Iterator

import attrs

import pregel as pg

from .._coarsening import by_chance


@attrs.frozen
class Gather(pg.VertexProgram):
    """Keeps the moves' `cluster` as `community`, and starts new clusters from single vertices."""

    resolution: float
    directed: bool
    rounds: int
    turns: int
    seed: int

    def init(self, v: pg.Row) -> pg.Fields:
        return {"community": v.cluster, "cluster": v.index}

    def phases(self, control: pg.Control) -> Iterator[pg.VertexProgram]:
        volume = control.aggregate(lambda v: {"volume": pg.sum(v.volume)})["volume"]
        if volume > 0:
            yield from [Join(self, volume)] * (self.rounds * self.turns)


@attrs.frozen
class Join(pg.VertexProgram):
    """A lone vertex whose turn it is joins the cluster of greatest ΔQ in its community.

    It never leaves, and joins nobody who might move now, so every cluster stays connected.
    """

    of: Gather
    #: Of the whole graph: 2W.
    volume: float

    def _may_move(self, v: pg.Row) -> pg.Expr:
        turns = self.of.turns
        drawn = pg.random(pg.superstep // turns, v.index, 1, seed=self.of.seed) * turns
        alone = pg.total(pg.sum(v.volume), by=v.cluster)[v.index] == v.volume
        return alone & (v.cluster == v.index) & (drawn.astype(int) == pg.superstep % turns)

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        open_to = pg.where(self._may_move(src), -1, src.community)
        when = self._may_move(dst) & (open_to == dst.community)
        return {"when": when, "key": src.cluster, "weight": edge.weight}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"weight": pg.sum(msg.weight)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        scale = self.of.resolution / self.volume
        gain = inbox.weight - by_chance(v, inbox.key, scale, self.of.directed)
        return {"cluster": pg.argmax(inbox.key, by=gain, where=gain > 0, default=v.cluster)}
