"""With much slack, a part can shrink to one vertex. Any vertex would do, so the cheapest should."""

from __future__ import annotations

import pregel as pg

from ._balancing import is_valid, loads_of, use_every_part
from ._request import Request
from ._scores import cut_of


def with_cheap_loners(graph: pg.Graph, request: Request) -> pg.Graph:
    """The graph with other vertices in its parts of one, if that is allowed and cuts less."""
    if not (loads_of(graph, request)[:, -1] == 1).any():
        return graph
    traded = use_every_part(pg.step(Dissolve(), graph).graph, request)
    better = is_valid(loads_of(traded, request), request) and (
        cut_of(traded, "part") < cut_of(graph, "part")
    )
    return request.kept(traded, "part") if better else graph


class Dissolve(pg.VertexProgram):
    """A vertex that is alone in its part joins the larger part that it is most tied to."""

    def init(self, v: pg.Row) -> pg.Fields:
        return {"part": v.part, "alone": pg.total(pg.count(), by=v.part)[v.part] == 1}

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"when": dst.alone & ~src.alone, "key": src.part, "weight": edge.weight}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"weight": pg.sum(msg.weight)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        return {"part": pg.argmax(inbox.key, by=inbox.weight, default=v.part)}
