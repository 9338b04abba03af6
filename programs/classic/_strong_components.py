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

import pregel as pg

from .._checks import check_graph
from ._components import connected_components

#: A ticket is a random number above its holder's index. A region is a pair of indexes.
_BITS = 31
_INDEX = 2**_BITS - 1
#: Jumping takes a pass over the vertices. It is done less often while it moves under this share.
_WORTH_A_PASS = 1 / 64


def _is_open(v: pg.Row) -> pg.Expr:
    """Whether the vertex's region may hold several components."""
    return v.region >> _BITS != v.region & _INDEX


class StrongComponents(pg.VertexProgram):
    """Leaves the vertices of each component with a `region` of their own."""

    direction = "both"

    def init(self, v: pg.Row) -> pg.Fields:
        return {"region": -1, "behind": 0, "ahead": 0, "changed": True, "active": True}

    def phases(self, control: pg.Control) -> Iterator[pg.VertexProgram]:
        def count(field: str) -> int:
            return int(control.aggregate(lambda v: {"n": pg.count(where=v[field])})["n"])

        while count("changed"):
            yield Survey()
            yield Trim()
            while count("changed"):
                yield Trim()
            yield Draw()
            left = changed = count("changed")
            wait = 1
            while changed:
                control.activate()
                yield Spread()
                changed = count("changed")
                wait = 1 if changed > left * _WORTH_A_PASS else 2 * wait
                yield from itertools.islice(control.until_quiet(Spread()), wait - 1)
            if not left:
                return
            control.activate()
            yield Divide()


class Survey(pg.VertexProgram):
    """Points `behind` at a vertex's only in-neighbour: -1 with none, and at itself with several."""

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        when = (src.region == dst.region) & (src.index != dst.index)
        return {"when": when, "index": src.index, "forward": pg.forward}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {
            "first_in": pg.min(msg.index, where=msg.forward),
            "last_in": pg.max(msg.index, where=msg.forward),
            "first_out": pg.min(msg.index, where=~msg.forward),
            "last_out": pg.max(msg.index, where=~msg.forward),
        }

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        def only(first: pg.Expr, last: pg.Expr) -> pg.Expr:
            return pg.where(first > last, -1, pg.where(first == last, first, v.index))

        return {
            "behind": only(inbox.first_in, inbox.last_in),
            "ahead": only(inbox.first_out, inbox.last_out),
        }


class Trim(pg.VertexProgram):
    """A vertex whose only way in, or out, leads to a dead end is on no cycle."""

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        behind = pg.where(v.behind < 0, -1, pg.lookup(v.behind, v.behind))
        ahead = pg.where(v.ahead < 0, -1, pg.lookup(v.ahead, v.ahead))
        changed = ((behind < 0) & (v.behind >= 0)) | ((ahead < 0) & (v.ahead >= 0))
        return {"behind": behind, "ahead": ahead, "changed": changed}


class Draw(pg.VertexProgram):
    """Those that were trimmed become components, and the others draw tickets."""

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        trimmed = (v.behind < 0) | (v.ahead < 0)
        ticket = (pg.hash(v.index, pg.superstep) & _INDEX) << _BITS | v.index
        return {
            "region": pg.where(trimmed, v.index << _BITS | v.index, v.region),
            "behind": ticket,
            "ahead": ticket,
            "changed": ~trimmed,
        }


class Spread(pg.VertexProgram):
    """`behind` falls to the least ticket that reaches a vertex, `ahead` to the least it reaches."""

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {
            "when": src.changed & (src.region == dst.region),
            "ticket": pg.where(pg.forward, src.behind, src.ahead),
            "forward": pg.forward,
        }

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {
            "behind": pg.min(msg.ticket, where=msg.forward),
            "ahead": pg.min(msg.ticket, where=~msg.forward),
        }

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        behind = pg.lookup(v.behind, pg.minimum(v.behind, inbox.behind) & _INDEX)
        ahead = pg.lookup(v.ahead, pg.minimum(v.ahead, inbox.ahead) & _INDEX)
        changed = _is_open(v) & ((behind < v.behind) | (ahead < v.ahead))
        return {"behind": behind, "ahead": ahead, "changed": changed, "active": changed}


class Divide(pg.VertexProgram):
    """Each pair of tickets makes a region. Those that are still open are active."""

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        pair = (v.behind & _INDEX) << _BITS | v.ahead & _INDEX
        again = _is_open(v) & (v.behind != v.ahead)
        return {"region": pg.where(_is_open(v), pair, v.region), "changed": again, "active": again}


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
