"""Distances from the nearest source, by relaxation: whoever gets closer tells the next.

BFS sends along each edge once. With weights a vertex can improve several times, unless the
nearest go first. Paths are found afterwards, so that they are copied once and do not depend on the
order of the improvements.
"""

from __future__ import annotations

import math
import numbers
import weakref
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

import pregel as pg

from .._checks import check_graph, check_source, check_weights, with_listed

#: For a graph that is searched again: the weights that have passed their check, and their windows.
_windows: weakref.WeakKeyDictionary[pg.Graph, dict[str, float]] = weakref.WeakKeyDictionary()


def _is_source(v: pg.Row, source: int | str | None) -> pg.Expr:
    return v.listed if source is None else v.id == source


@attrs.frozen
class Hops(pg.VertexProgram):
    """The number of edges on a shortest path from `source`.

    If that is None, from the nearest vertex whose attribute `listed` is true.
    """

    source: int | str | None

    def init(self, v: pg.Row) -> pg.Fields:
        start = _is_source(v, self.source)
        return {"hops": pg.where(start, 0.0, math.inf), "active": start}

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"hops": src.hops + 1}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"best": pg.min(msg.hops)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        return {"hops": pg.minimum(v.hops, inbox.best), "active": inbox.best < v.hops}


@attrs.frozen
class Distances(pg.VertexProgram):
    """The least total `weight` of a path from `source`, which is as in `Hops`."""

    source: int | str | None
    weight: str = "weight"

    def init(self, v: pg.Row) -> pg.Fields:
        start = _is_source(v, self.source)
        return {"distance": pg.where(start, 0.0, math.inf), "active": start}

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"distance": src.distance + edge[self.weight]}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"best": pg.min(msg.distance)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        return {"distance": pg.minimum(v.distance, inbox.best), "active": inbox.best < v.distance}

    def priority(self, v: pg.Row) -> pg.Expr:
        return -v.distance


@attrs.frozen
class _Paths(pg.VertexProgram):
    """A breadth-first search along the edges that lie on shortest paths."""

    source: int | str | None
    #: The field that holds the distances, and the edges' lengths unless they are all 1.
    distance: str
    weight: str | None

    def init(self, v: pg.Row) -> pg.Fields:
        start, nowhere = _is_source(v, self.source), pg.list(of=int if v.id.type == "int" else str)
        return {"path": pg.where(start, pg.list([v.id]), nowhere), "found": start, "active": start}

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        through = src[self.distance] + (1 if self.weight is None else edge[self.weight])
        shortest = (through == dst[self.distance]) & (through < math.inf)
        return {"path": src.path, "sender": src.index, "when": shortest & ~dst.found}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"path": pg.argmin(msg.path, by=msg.sender)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        path = pg.where(v.found, v.path, inbox.path.append(v.id))
        return {"path": path, "found": True, "active": ~v.found}


def bfs(
    graph: pg.Graph, source: int | str | Iterable[int | str], *, paths: bool = False
) -> pg.Result:
    """Each vertex's number of hops from a source: columns `id, hops`, with inf if unreachable.

    Args:
        source: The id of the vertex to start from. Of several, the nearest counts.
        paths: Add the column `path`: the ids from the source to the vertex, or none if unreachable.

    >>> graph = pg.Graph.from_edges([(1, 2), (2, 3), (4, 3)])
    >>> bfs(graph, 1).to_dict()
    {1: 0.0, 2: 1.0, 3: 2.0, 4: inf}
    >>> bfs(graph, [1, 4], paths=True).to_dict("path")
    {1: [1], 2: [1, 2], 3: [4, 3], 4: [4]}
    """
    marked, start = _starting(graph, source)
    found = pg.run(Hops(start), marked, max_supersteps=graph.num_vertices)
    return _finished(found, graph, _Paths(start, "hops", None), paths)


def shortest_paths(
    graph: pg.Graph,
    source: int | str | Iterable[int | str],
    *,
    weight: str = "weight",
    paths: bool = False,
) -> pg.Result:
    """Each vertex's distance from a source: columns `id, distance`, with inf if unreachable.

    Args:
        source: The id of the vertex to start from. Of several, the nearest counts.
        weight: The edge attribute that holds the lengths, which must not be negative.
        paths: Add the column `path`: the ids from the source to the vertex, or none if unreachable.

    >>> graph = pg.Graph.from_edges([(1, 2, 5.0), (1, 3, 1.0), (3, 2, 1.5)])
    >>> shortest_paths(graph, 1).to_dict()
    {1: 0.0, 2: 2.5, 3: 1.0}
    >>> shortest_paths(graph, 1, paths=True).to_dict("path")
    {1: [1], 2: [1, 3, 2], 3: [1, 3]}
    """
    marked, start = _starting(graph, source)
    program, window = Distances(start, weight), _window(graph, weight)
    # In each superstep the nearest active vertex has its distance, and is never active again.
    found = pg.run(
        program, marked, max_supersteps=graph.num_vertices, schedule="auto", window=window
    )
    return _finished(found, graph, _Paths(start, "distance", weight), paths)


def _window(graph: pg.Graph, weight: str) -> float:
    """Check the weights, and say how far behind the nearest a vertex may be and still send.

    Delta-stepping (Meyer and Sanders 2003) wastes little at a typical weight over the degree. With
    few edges there is less to waste, and more supersteps to save. The geometric mean is typical
    even if a few weights are huge.
    """
    windows = _windows.setdefault(graph, {})
    if not isinstance(weight, str) or weight not in windows:
        edges = graph.edges
        check_weights(edges, weight, "edges")
        logs = edges.aggregate(lambda e: {"mean": pg.mean(pg.log(e[weight]), where=e[weight] > 0)})
        degree = max(graph.num_edges * (1 if graph.directed else 2) / graph.num_vertices, 1)
        power = logs["mean"] / math.log(2) + math.log2(2 / degree + 32 / degree**2)
        windows[weight] = 2.0 ** min(max(round(power), -1000), 1000)
    return windows[weight]


def _starting(graph: pg.Graph, source: Any) -> tuple[pg.Graph, int | str | None]:
    """The graph and the `source` to give a program."""
    several = np.iterable(source) and not isinstance(source, str | bytes)
    if not several:
        check_source(graph, source)
        return graph, source
    check_graph(graph)
    given = list(source)
    if not given:
        raise pg.ParameterError("`source` is empty. Give at least one id.")
    for vertex in given:
        if not isinstance(vertex, str | numbers.Integral):
            graph.index_of(vertex)  # It raises, and says what the ids are.
    return with_listed(graph, list(dict.fromkeys(given))), None


def _finished(found: pg.Result, graph: pg.Graph, tracing: _Paths, paths: bool) -> pg.Result:
    if not paths and tracing.source is not None:
        return found
    table, history = found.select("id", tracing.distance), found.history
    if paths:
        traced = pg.run(tracing, found, max_supersteps=graph.num_vertices)
        table = traced.graph.vertices.select("id", tracing.distance, "path")
        history += traced.history
    return pg.Result(table, history=history, graph=graph)
