"""Weakly connected components, by hooking and pointer jumping (after Shiloach and Vishkin 1982).

Passing the least label from neighbour to neighbour takes as many supersteps as the graph is wide.
Here a label is a pointer to another vertex, so paths halve and whole trees join at once: even a
path of a million vertices takes only a few dozen supersteps, each O(n + m).

Most large graphs are one narrow component and some crumbs. So `connected_components` first searches
from a hub, which uses each edge once, and leaves only the rest to the pointers.
"""

from __future__ import annotations

import attrs

import pregel as pg

from .._checks import check_graph


class Components(pg.VertexProgram):
    """Leaves in `root` the least index in each vertex's component."""

    direction = "both"

    def init(self, v: pg.Row) -> pg.Fields:
        return {"root": v.index, "former": v.index}

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"root": pg.lookup(src.root, src.root)}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"root": pg.min(msg.root)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        jumped = pg.lookup(v.root, v.root)
        hooked = pg.total(pg.min(v.root), by=v.former)[v.index]  # Where its followers have gone.
        return {"root": pg.minimum(inbox.root, pg.minimum(jumped, hooked)), "former": v.root}

    def stop(self, v: pg.Row) -> pg.Value:
        return (pg.superstep > 0) & pg.total(pg.all(v.root == v.former))


class _Search(pg.VertexProgram):
    """Gives up unless it doubles its reach in each superstep, on average, so it takes O(log n)."""

    direction = "both"

    def init(self, v: pg.Row) -> pg.Fields:
        is_hub = v.out_degree == pg.total(pg.max(v.out_degree))
        start = v.index == pg.total(pg.min(v.index, where=is_hub))
        return {"reached": start, "active": start}

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"near": True}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"near": pg.any(msg.near)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        return {"reached": v.reached | inbox.near, "active": inbox.near & ~v.reached}

    def stop(self, v: pg.Row) -> pg.Value:
        return pg.total(pg.count(where=v.reached)) < 2**pg.superstep


@attrs.frozen
class _AfterSearch(Components):
    """Those that were reached start as one tree. If they are a `whole` component, they rest."""

    whole: bool

    def init(self, v: pg.Row) -> pg.Fields:
        root = pg.where(v.reached, pg.total(pg.min(v.index, where=v.reached)), v.index)
        return {"root": root, "former": root, "active": ~(v.reached & self.whole)}


def connected_components(graph: pg.Graph) -> pg.Result:
    """Components, ignoring direction: columns `id, component`, each named by its least id.

    `stats["components"]` counts them.

    >>> connected_components(pg.Graph.from_edges([("b", "a"), ("b", "c"), ("x", "y")])).to_dict()
    {'a': 'a', 'b': 'a', 'c': 'a', 'x': 'x', 'y': 'x'}
    """
    check_graph(graph)
    with pg.task("Components") as task:
        search = pg.run(_Search(), graph)
        roots = pg.run(_AfterSearch(any(step.active == 0 for step in search.history)), search)
    named = roots.select("id", lambda v: {"component": pg.lookup(v.id, v.root)})
    stats = roots.aggregate(lambda v: {"components": pg.count(where=v.root == v.index)})
    return pg.Result(named, stats, history=task.history, graph=graph)
