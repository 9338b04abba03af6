"""Which in-neighbour a walk picks: any alike, or each in proportion to its edge's weight."""

from __future__ import annotations

import pregel as pg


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
