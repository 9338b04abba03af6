"""Hubs and authorities (Kleinberg 1999), by power iteration.

A vertex's authority is the sum of the hub scores of those that link to it, and its hub score is
the sum of the authorities that it links to. An iteration is two supersteps, each O(n + m).
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import ClassVar

import attrs

import pregel as pg

from .._checks import check_graph, check_number, check_weights, check_whole


def _share(score: pg.Expr) -> pg.Expr:
    """Scaled to add up to 1 over the graph."""
    return pg.where(score > 0, score / pg.total(pg.sum(score)), 0.0)


@attrs.frozen
class Hits(pg.VertexProgram):
    """Starts from equal hubs, and ends once they change by no more than the share `tolerance`."""

    tolerance: float = 1e-9
    weight: str | None = None

    def init(self, v: pg.Row) -> pg.Fields:
        return {"hub": 1.0, "authority": 0.0, "before": 0.0}

    def phases(self, control: pg.Control) -> Iterator[pg.VertexProgram]:
        def change(v: pg.Row) -> pg.Fields:
            return {"change": pg.sum(abs(_share(v.hub) - v.before))}

        while control.aggregate(change)["change"] > self.tolerance:
            yield Authorities(self.weight)
            yield Hubs(self.weight)


@attrs.frozen
class Authorities(pg.VertexProgram):
    weight: str | None
    heard: ClassVar = "hub"

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        score = _share(src[self.heard])
        return {"score": score if self.weight is None else score * edge[self.weight]}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"score": pg.sum(msg.score)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        return {"authority": inbox.score}


class Hubs(Authorities):
    direction = "in"
    heard: ClassVar = "authority"

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        return {"hub": inbox.score, "before": _share(v.hub)}


def hits(
    graph: pg.Graph,
    *,
    tolerance: float = 1e-9,
    max_steps: int = 1000,
    weight: str | None = None,
) -> pg.Result:
    """Hubs and authorities: columns `id, hub, authority`. Each adds up to 1, if there are edges.

    Args:
        tolerance: Stop once the hub scores change by no more than this in all.
        max_steps: Stop, with a warning, after this many iterations.
        weight: An edge attribute to weigh links by. Without it, repeated edges count once.

    >>> scores = hits(pg.Graph.from_edges([("list", "news"), ("list", "wiki"), ("blog", "wiki")]))
    >>> {page: round(score, 3) for page, score in scores.to_dict("authority").items()}
    {'blog': 0.0, 'list': 0.0, 'news': 0.382, 'wiki': 0.618}
    """
    check_graph(graph)
    check_number("tolerance", tolerance, 0, 1, ends="()")
    check_whole("max_steps", max_steps, 1)
    if weight is None:
        links = graph.simple()
    else:
        check_weights(graph.edges, weight, "edges")
        heaviest = graph.edges.aggregate(lambda edge: {"top": pg.max(edge[weight])})["top"] or 1
        links = graph.with_edges(lambda src, edge, dst: {weight: edge[weight] / heaviest})
    with pg.task("HITS"):
        scores = pg.run(Hits(float(tolerance), weight), links, max_supersteps=2 * max_steps)
    if not (converged := scores.stats["converged"]):
        warnings.warn(
            f"The scores still changed after {max_steps:,} iterations. Raise `max_steps`, or "
            "`tolerance`.",
            stacklevel=2,
        )
    table = scores.select("id", lambda v: {"hub": _share(v.hub), "authority": _share(v.authority)})
    return pg.Result(table, {"converged": converged}, history=scores.history, graph=graph)
