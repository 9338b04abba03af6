"""Runs of many supersteps that each have little to do."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import attrs
import numpy as np

import pregel as pg
from pregel.backends.local import LocalBackend
from pregel.programs import shortest_paths

from . import graphs
from .harness import Row, check, race, ratio

STEPS = 5000


class Token(pg.VertexProgram):
    """One vertex of a ring is active at a time, until `STEPS` visits have been made."""

    def init(self, v: pg.Row) -> pg.Fields:
        return {"visits": 0.0, "active": v.index == 0}

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"tokens": pg.count()}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        return {"visits": v.visits + inbox.tokens, "active": inbox.tokens > 0}

    def stop(self, v: pg.Row) -> pg.Expr:
        return pg.total(pg.sum(v.visits)) >= STEPS


@attrs.frozen
class Pass(Token):
    """The same superstep, as a phase."""


class TokenInPhases(pg.VertexProgram):
    init = Token.init

    def phases(self, control: pg.Control) -> Iterator[pg.VertexProgram]:
        while control.aggregate(lambda v: {"all": pg.sum(v.visits)})["all"] < STEPS:
            yield Pass()


class Crowd(Token):
    """Every vertex is active."""

    def init(self, v: pg.Row) -> pg.Fields:
        return {"visits": 0.0}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        return {"visits": v.visits + inbox.tokens}

    def stop(self, v: pg.Row) -> pg.Expr:
        return pg.total(pg.max(v.visits)) >= STEPS


class Ranks(pg.VertexProgram):
    """PageRank with both its totals, which never settles enough to stop."""

    def init(self, v: pg.Row) -> pg.Fields:
        return {"visits": 0.0, "rank": 1.0 + v.index, "change": 1.0}

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"share": src.rank / src.out_degree}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"rank": pg.sum(msg.share)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        rank = inbox.rank + pg.total(pg.sum(v.rank, where=v.out_degree == 0))
        return {"visits": v.visits + 1, "rank": rank, "change": rank - v.rank}

    def stop(self, v: pg.Row) -> pg.Expr:
        return pg.total(pg.sum(abs(v.change))) < 1e-9


def rows() -> Iterator[Row]:
    fixed = "a superstep with a total and `stop`"
    yield _superstep(f"{fixed}, one of 100 vertices active", Token(), 100, 30)
    yield _superstep(f"{fixed}, all of 100 vertices active", Crowd(), 100, 30)
    yield _superstep(f"{fixed}, one of a million vertices active", Token(), 10**6, 30)
    yield _superstep("a superstep of PageRank, with two totals, on 100 vertices", Ranks(), 100, 30)
    yield _superstep("a phase and `control.aggregate`, one of a million", TokenInPhases(), 10**6)
    yield _roads()


def _superstep(work: str, program: pg.VertexProgram, n: int, target: float | None = None) -> Row:
    ring = {"src": np.arange(n), "dst": np.roll(np.arange(n), -1)}
    graph = pg.Graph.from_edges(ring, backend=LocalBackend(engine="compiled"))
    (ours,) = race({"pregel": partial(pg.run, program, graph, max_supersteps=STEPS)})
    visits = ours.answer.to_arrow()["visits"].to_numpy()
    check(ours.answer.stats["supersteps"] == STEPS and visits.sum() in (STEPS, STEPS * n), work)
    return Row(work, ours.seconds / STEPS * 1e6, "µs", target, detail=f"{STEPS:,} supersteps")


def _roads(side: int = 1000) -> Row:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    src, dst = graphs.grid(side).T.astype(np.int32)
    weights = np.random.default_rng(1).integers(1, 256, len(src))
    graph = pg.Graph.from_edges({"src": src, "dst": dst, "weight": weights}, directed=False)
    ends = np.concatenate([src, dst]), np.concatenate([dst, src])
    matrix = csr_array((np.tile(weights, 2).astype(float), ends))
    ours, theirs = race(
        {
            "pregel": lambda: shortest_paths(graph, 0),
            "SciPy's `dijkstra`": lambda: dijkstra(matrix, indices=0),
        }
    )
    check(np.array_equal(ours.answer.to_arrow()["distance"], theirs.answer), "distances")
    return ratio(f"`shortest_paths`, {side} × {side} grid, weights 1 to 255", ours, theirs, 1)
