"""Strongly connected components, by colouring forwards and backwards (after Orzan 2004).

Each vertex draws a ticket, and learns the least ticket that can reach it and the least that it can
reach. Where those are one ticket, it is in the component of that ticket's holder. Vertices that
learn different pairs share no cycle, so the others fall into smaller regions, which go again.

Chains would take a superstep for each link, so pointers jump: over vertices with one way in or
out, and to what a ticket's holder has learnt.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Literal

import attrs

import pregel as pg

from .._checks import check_graph
from ._components import connected_components

#: A ticket is a random number above its holder's index. A region is a pair of indexes.
_BITS = 31
_INDEX = 2**_BITS - 1
#: Jumping takes a pass over the vertices. It is done less often while it moves under this share.
_WORTH_A_PASS = 1 / 64
#: The supersteps that the least ticket has to itself. In most graphs it then holds a giant part.
_HEAD_START = 10
#: The field that is passed on in each direction.
_FIELDS = {"out": "behind", "in": "ahead"}
_Way = Literal["out", "in"]


def _is_open(v: pg.Row) -> pg.Expr:
    """Whether the vertex's region may hold several components."""
    differ: pg.Expr = v.region >> _BITS != v.region & _INDEX
    return differ


def _count(control: pg.Control, field: str) -> int:
    return int(control.aggregate(lambda v: {"count": pg.count(where=v[field])})["count"])


class StrongComponents(pg.VertexProgram):
    """Leaves the vertices of each component with a `region` of their own."""

    def init(self, v: pg.Row) -> pg.Fields:
        return {"region": -1, "behind": 0, "ahead": 0, "changed": False, "active": True}

    def phases(self, control: pg.Control) -> Iterator[pg.VertexProgram]:
        fenced = False
        while left := _count(control, "active"):
            yield from (Survey("out", fenced), Survey("in", fenced), Trim())
            while _count(control, "changed"):
                yield Trim()
            yield Draw()
            if not _count(control, "active"):
                return
            yield from _spreading(control, Spread("out", fenced), left)
            yield from _spreading(control, Spread("in", fenced), left)
            control.activate()
            yield Divide()
            fenced = True


def _spreading(control: pg.Control, spread: Spread, left: int) -> Iterator[pg.VertexProgram]:
    """Until nothing changes. Now and then all are woken, so that those with no mail jump too."""
    if not spread.fenced:
        control.activate()
        yield Lead()
        yield from itertools.islice(control.until_quiet(spread), _HEAD_START)
    wait = due = 1
    while True:
        if woken := (due := due - 1) == 0:
            control.activate()
        yield spread
        if not (changed := _count(control, "active")):
            return
        if woken:
            wait = due = 1 if changed > left * _WORTH_A_PASS else 2 * wait


@attrs.frozen
class _WithinRegions(pg.VertexProgram):
    direction: _Way
    #: Whether there are several regions yet, which mail must not leave.
    fenced: bool

    def _within(self, src: pg.Row, dst: pg.Row) -> pg.Value:
        return _is_open(src) & (src.region == dst.region) if self.fenced else True


class Survey(_WithinRegions):
    """Points `behind` at a vertex's only in-neighbour: -1 with none, and at itself with several.

    Against the edges, it does the same for `ahead`.
    """

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"when": self._within(src, dst) & (src.index != dst.index), "index": src.index}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"first": pg.min(msg.index), "last": pg.max(msg.index, default=-1)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        return {_FIELDS[self.direction]: pg.where(inbox.first < inbox.last, v.index, inbox.last)}


class Trim(pg.VertexProgram):
    """A vertex whose only way in, or out, leads to a dead end is on no cycle."""

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        behind = pg.where(v.behind < 0, -1, pg.lookup(v.behind, v.behind))
        ahead = pg.where(v.ahead < 0, -1, pg.lookup(v.ahead, v.ahead))
        changed = ((behind < 0) & (v.behind >= 0)) | ((ahead < 0) & (v.ahead >= 0))
        return {"behind": behind, "ahead": ahead, "changed": changed}


class Draw(pg.VertexProgram):
    """The trimmed become components, with the last tickets. The greatest hub gets the first."""

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        trimmed = (v.behind < 0) | (v.ahead < 0)
        hub = pg.total(pg.argmax(v.index, by=v.in_degree * v.out_degree, where=v.active & ~trimmed))
        drawn = pg.where(v.index == hub, 0, 1 + pg.hash(v.index, pg.superstep) % (_INDEX - 1))
        ticket = pg.where(trimmed, _INDEX, drawn) << _BITS | v.index
        return {
            "region": pg.where(trimmed, v.index << _BITS | v.index, v.region),
            "behind": ticket,
            "ahead": ticket,
            "active": ~trimmed,
        }


class Lead(pg.VertexProgram):
    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        return {"active": v.ahead >> _BITS == 0}


class Spread(_WithinRegions):
    """`behind` falls to the least ticket that reaches a vertex, `ahead` to the least it reaches."""

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"when": self._within(src, dst), "ticket": src[_FIELDS[self.direction]]}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"ticket": pg.min(msg.ticket)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        held = v[_FIELDS[self.direction]]
        ticket = pg.lookup(held, pg.minimum(held, inbox.ticket) & _INDEX)
        return {_FIELDS[self.direction]: ticket, "active": _is_open(v) & (ticket < held)}


class Divide(pg.VertexProgram):
    """Each pair of tickets makes a region. Those that are still open are active."""

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        pair = (v.behind & _INDEX) << _BITS | v.ahead & _INDEX
        return {
            "region": pg.where(_is_open(v), pair, v.region),
            "active": _is_open(v) & (v.behind != v.ahead),
        }


def strongly_connected_components(graph: pg.Graph) -> pg.Result:
    """The sets of vertices that can all reach each other: columns `id, component`.

    Each is named by its least id, and `stats["components"]` counts them. In an undirected graph
    they are the connected components.

    >>> loop = pg.Graph.from_edges([(1, 2), (2, 3), (3, 2), (3, 4)])
    >>> strongly_connected_components(loop).to_dict()
    {1: 1, 2: 2, 3: 2, 4: 4}
    """
    check_graph(graph)
    if not graph.directed:
        return connected_components(graph)
    regions = pg.run(StrongComponents(), graph, max_supersteps=2**62)

    def least(v: pg.Row) -> pg.Expr:
        return pg.total(pg.min(v.index), by=v.region & _INDEX)[v.region & _INDEX]

    named = regions.select("id", lambda v: {"component": pg.lookup(v.id, least(v))})
    stats = regions.aggregate(
        lambda v: {"components": pg.count(where=v.region & _INDEX == v.index)}
    )
    return pg.Result(named, stats, history=regions.history, graph=graph)
