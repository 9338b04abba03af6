"""Jet's moves without its bookkeeping: two supersteps a round, each at the cost of the boundary.

A part takes no vertex while it is full, so it is overfilled only by what arrives in one round.
That is little where the boundary is thin, and is evicted once, at the end. Nothing is counted
between rounds, and the last partition is kept rather than the best.
"""

from __future__ import annotations

from collections.abc import Iterator

import attrs

import pregel as pg

from .. import _tuning as tuning
from .._limits import Limit


@attrs.frozen
class Sweep(pg.VertexProgram):
    """Lowers the cut of `part` on an undirected graph, and then tries to meet the limit.

    Only the boundary is active, and the first vertex, so that a run with no cut ends as planned.
    """

    limit: Limit
    pace: tuning.Sweeps
    edges: int
    #: The most rounds of evictions.
    evictions: int
    #: If given, a part draws lots among its candidates, so as not to exceed its cap by this share.
    overshoot: float | None
    seed: int

    def init(self, v: pg.Row) -> pg.Fields:
        return {
            "part": v.part,
            "volume": 0,
            "target": -1,
            "gain": 0,
            "locked": False,
            "active": True,
        }

    def phases(self, control: pg.Control) -> Iterator[pg.VertexProgram]:
        yield Wake()
        rounds = self.pace.most
        if self.pace.fewest < rounds:
            boundary = control.aggregate(lambda v: {"n": pg.count(where=v.active)})["n"]
            rounds = self.pace.rounds(self.edges, boundary)
        propose, shed = Propose(self.limit, rounds, self.pace.daring), Shed(self.limit)
        shift = Shift(self.limit, self.overshoot, self.seed)
        for _ in range(rounds):
            yield propose
            yield shift
        for _ in range(self.evictions):
            now = control.aggregate(lambda v: {"heaviest": self.limit.heaviest(v)})
            if now["heaviest"] <= max(self.limit.caps):
                return
            yield propose
            yield shed


@attrs.frozen
class Wake(pg.VertexProgram):
    """Finds the boundary, and each vertex's `volume`: the weight of its edges to others."""

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"weight": edge.weight * (src.index != dst.index), "cut": src.part ^ dst.part}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"weight": pg.sum(msg.weight), "cut": pg.sum(msg.cut)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        return {"volume": inbox.weight, "active": (inbox.cut > 0) | (v.index == 0)}


@attrs.frozen
class Propose(pg.VertexProgram):
    """Each vertex on the boundary picks a `target`, if a move is worth trying.

    Only the edges of the cut carry messages. A vertex that has just moved does not hear from those
    that it has put on the boundary, so it is `locked` for a round.
    """

    limit: Limit
    rounds: int
    #: In the first round and in the last. If it stayed high, the cut might never settle.
    daring: tuple[float, float]

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"when": src.part != dst.part, "key": src.part, "weight": edge.weight}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"weight": pg.sum(msg.weight)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        limit, evicting = self.limit, pg.superstep >= 2 * self.rounds
        room = limit.room(v)
        (first, last), done = self.daring, pg.superstep / (2 * self.rounds)
        # A part that is hemmed in by full ones passes its excess on through them.
        is_open = room(inbox.key) >= pg.where(evicting, 0, v.size)
        inside = v.volume - pg.sum(inbox.weight)
        gain = pg.max(inbox.weight * is_open) - inside
        worthwhile = (gain >= 0) | (-gain < (first + (last - first) * done) * inside)
        spared = room(v.part) + v.size > tuning.EMPTIEST * limit.cap(v.part)
        moves = ~v.locked & pg.where(evicting, room(v.part) < 0, worthwhile & ~spared)
        target = pg.argmax(inbox.key, by=inbox.weight, where=is_open)
        return {
            "target": pg.where(moves, target, -1),
            "gain": gain,
            "active": (inside < v.volume) | v.locked | (v.index == 0),
        }


@attrs.frozen
class Shift(pg.VertexProgram):
    """A candidate moves if it loses nothing once its better neighbours have moved."""

    limit: Limit
    overshoot: float | None
    seed: int

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        better = (src.gain > dst.gain) | ((src.gain == dst.gain) & (src.index < dst.index))
        joins = (src.target == dst.target).astype(int) - (src.target == dst.part)
        leaves = (src.part == dst.target).astype(int) - (src.part == dst.part)
        when = (src.target >= 0) & (dst.target >= 0) & better
        return {"when": when, "gain": (joins - leaves) * edge.weight}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"gain": pg.sum(msg.gain)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        moves = (v.target >= 0) & (v.gain + inbox.gain >= 0)
        if self.overshoot is not None:
            limit = self.limit
            wanted = pg.total(pg.sum(v.size), by=v.target + 1)[v.target + 1]
            places = limit.room(v)(v.target) + self.overshoot * limit.cap(v.target)
            moves &= pg.random(pg.superstep, v.index, seed=self.seed) * wanted < places
        return {"part": pg.where(moves, v.target, v.part), "locked": moves}


@attrs.frozen
class Shed(pg.VertexProgram):
    """An overweight part lets go of just enough candidates: first those that there is room for."""

    limit: Limit

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        room, movable = self.limit.room(v), (v.target >= 0) & (v.size > 0)
        order = ((room(v.target) < v.size) * 0.5 - v.gain) / v.size
        queue = pg.running_total(v.size, by=v.part, order=order, where=movable)
        moves = movable & (queue - v.size < -room(v.part))
        return {"part": pg.where(moves, v.target, v.part), "locked": moves}
