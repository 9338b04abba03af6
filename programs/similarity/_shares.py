"""Which in-neighbour a walk picks: any alike, or each in proportion to its edge's weight."""

from __future__ import annotations

import pregel as pg

from .._checks import check_weights

#: An edge's weight over the mean weight into its end. No attribute of a user's has this name.
BIAS = "simrank bias"
_BRANCHES = "simrank branches"


def check_weight(graph: pg.Graph, weight: str | None) -> None:
    if weight is not None:
        check_weights(graph.edges, weight, "edges")


def walk_graph(graph: pg.Graph, weight: str | None) -> pg.Graph:
    """The simple graph that walks run on, with the same indexes and none of the attributes.

    A walk takes an edge with the chance `biased(1 / in_degree, edge)`. With a weight the graph is
    directed, has no edge that no walk would take, and its ids are the indexes.
    """
    if weight is None:
        return graph.simple().with_vertices(lambda v: {}, keep=False)
    arcs = shares(weighted_arcs(graph, weight), share="dst").select(where=lambda a: a.share > 0)
    walks = on_indexes(graph, arcs)
    squares = walks.edges.group("dst", lambda arc: {"sum": pg.sum(arc.share**2)})
    walks = walks.join(squares.select(lambda row: {"id": row.dst, _BRANCHES: 1 / row.sum}))
    return walks.with_edges(lambda src, edge, dst: {BIAS: edge.share * dst.in_degree}, keep=False)


def biased(value: pg.Expr, edge: pg.Row) -> pg.Expr:
    """What an edge of a `walk_graph` carries, if an edge of the mean weight carries `value`."""
    return value * edge[BIAS] if BIAS in edge else value


def branches(v: pg.Row) -> pg.Expr:
    """Two walks from here take the same edge one time in this many. Unweighted, the in-degree."""
    return v[_BRANCHES if _BRANCHES in v else "in_degree"]


def on_indexes(graph: pg.Graph, arcs: pg.Table) -> pg.Graph:
    """The directed graph of these arcs, whose ids are the indexes of `graph`."""
    vertices = graph.vertices.select(lambda v: {"id": v.index})
    return pg.Graph.from_edges(arcs, vertices, backend=graph.backend)


def weighted_arcs(graph: pg.Graph, weight: str) -> pg.Table:
    """`src`, `dst` as indexes and a positive `weight`, for each direction of each edge."""
    arcs = graph.triplets(
        lambda src, edge, dst: {
            "src": src.index,
            "dst": dst.index,
            "weight": edge[weight].astype(float),
        },
        where=lambda src, edge, dst: edge[weight] > 0,
    )
    if graph.directed:
        return arcs
    return arcs.concat(
        arcs.select(
            lambda arc: {"src": arc.dst, "dst": arc.src, "weight": arc.weight},
            where=lambda arc: arc.src != arc.dst,
        )
    )


def shares(arcs: pg.Table, **ends: str) -> pg.Table:
    """The distinct arcs, each with its share of all the weight at an end, as in `taken="dst"`.

    Weights are first divided by the greatest there, so that no sum overflows in any unit.
    """

    def over(arc: pg.Row, value: pg.Expr, figure: pg.Expr, end: str) -> pg.Expr:
        return value / pg.total(figure, by=arc[end])[arc[end]]

    arcs = arcs.select(
        "src", "dst", lambda a: {n: over(a, a.weight, pg.max(a.weight), e) for n, e in ends.items()}
    )
    arcs = arcs.group(["src", "dst"], lambda a: {name: pg.sum(a[name]) for name in ends}).persist()
    return arcs.select(
        "src", "dst", lambda a: {n: over(a, a[n], pg.sum(a[n]), e) for n, e in ends.items()}
    )
