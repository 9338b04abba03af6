"""The weighted graph that spectral clustering embeds.

Tan and Liu (2018) weigh an edge by its triangles, and keep the vertices and edges that reach the
median degree and weight. That suits a graph with a dense heart and many loose ends. Elsewhere it
leaves crumbs, or drops whole communities for being small, so the filters stay only if they leave
one piece with most of the weight, and no sizeable group that is only loosely tied to it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import pregel as pg

from ..classic import Components

#: The share of the weight that the filters must leave.
_KEPT_WEIGHT = 0.75
#: A group with less than this share of the largest piece's vertices is a crumb, and is left out.
_CRUMB = 0.02


class Affinity(NamedTuple):
    #: Its edges have a `weight`, and its vertices the `root` of their piece.
    graph: pg.Graph
    filtered: bool


class Ties(pg.VertexProgram):
    """One superstep: a vertex's `ties` to those `inside`, and whether they are few."""

    def init(self, v: pg.Row) -> pg.Fields:
        return {"ties": 0, "loose": False}

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"when": src.inside}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"ties": pg.count()}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        return {"ties": inbox.ties, "loose": ~v.inside & (2 * inbox.ties < v.out_degree)}


def affinity(simple: pg.Graph, least: int) -> Affinity:
    """What to embed. The filters must also leave at least `least` vertices."""
    counted = simple.with_common_neighbours()
    median_degree = _median(counted.vertices.select(lambda v: {"value": v.out_degree}))
    median_weight = max(_median(counted.triplets(lambda u, edge, v: {"value": edge.common})), 1)

    def passes(u: pg.Row, edge: pg.Row, v: pg.Row) -> pg.Expr:
        lesser = pg.minimum(u.out_degree, v.out_degree)
        return (lesser >= median_degree) & (edge.common >= median_weight)

    weights = counted.triplets(lambda u, e, v: {"weight": e.common + 1, "kept": passes(u, e, v)})
    share = weights.aggregate(lambda e: {"kept": pg.sum(e.weight, where=e.kept) / pg.sum(e.weight)})
    if share["kept"] >= _KEPT_WEIGHT:
        pieces = _pieces(_weighted(counted.subgraph(edges=passes), 0))
        heart = pieces.subgraph(vertices=lambda v: v.root == pg.total(pg.argmax(v.root, by=v.size)))
        size = heart.num_vertices
        if size >= least and _largest_lost_group(counted, heart) <= max(_CRUMB * size, 1):
            return Affinity(heart, filtered=True)
    # The edge itself counts too, so that one in no triangle still holds its ends together.
    large = _pieces(_weighted(counted, 1)).subgraph(
        vertices=lambda v: (v.size > 1) & (v.size >= _CRUMB * pg.total(pg.max(v.size)))
    )
    return Affinity(large, filtered=False)


def _largest_lost_group(counted: pg.Graph, heart: pg.Graph) -> int:
    """The most vertices that hold together while having few ties to the heart."""

    def holds(u: pg.Row, edge: pg.Row, v: pg.Row) -> pg.Expr:
        return u.loose & v.loose & ((edge.common > 0) | (u.ties + v.ties == 0))

    marked = counted.join(heart.vertices.select("id", lambda v: {"inside": True}))
    groups = _pieces(pg.step(Ties(), marked).graph.subgraph(edges=holds))
    return int(groups.vertices.aggregate(lambda v: {"size": pg.max(v.size)})["size"])


def _median(table: pg.Table) -> float:
    """Of the ints in `value`. Only their histogram is collected: O(√m) rows for degrees."""
    histogram = table.group("value", lambda row: {"rows": pg.count()}).to_dict()
    values = sorted(histogram)
    ends = np.cumsum([histogram[value] for value in values])
    middle = np.searchsorted(ends, [(ends[-1] - 1) // 2, ends[-1] // 2], side="right")
    return float(np.take(values, middle).mean())


def _weighted(counted: pg.Graph, extra: int) -> pg.Graph:
    return counted.with_edges(lambda u, edge, v: {"weight": edge.common + extra}, keep=False)


def _pieces(graph: pg.Graph) -> pg.Graph:
    """With the `root` and `size` of each vertex's component."""
    return pg.run(Components(), graph).graph.with_vertices(
        lambda v: {"root": v.root, "size": pg.total(pg.count(), by=v.root)[v.root]}, keep=False
    )
