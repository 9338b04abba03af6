"""The band along the cut, so that refining a large mesh costs what its boundary does.

Vertices further than a few edges from the cut will not move, so each part's interior can be
contracted into one vertex (Chevalier and Pellegrini 2006).
"""

from __future__ import annotations

from collections.abc import Iterator

import attrs

import pregel as pg

from .. import _tuning as tuning


def with_band(graph: pg.Graph, sizes: list[str]) -> pg.Graph | None:
    """The graph with a `cluster` to contract by, or None if that would not save much.

    Only the vertex that names a cluster keeps its `part`, so that the cluster's sum is its part.
    """
    if graph.num_vertices < tuning.BAND_FROM:
        return None
    band = pg.run(Band(tuning.BAND_SHARE * graph.num_vertices), graph)
    if band.stats["supersteps"] < tuning.BAND_LAYERS:
        return None

    def clusters(v: pg.Row) -> pg.Fields:
        interior = pg.total(pg.min(v.index, where=~v.near), by=v.part)[v.part]
        cluster = pg.where(v.near, v.index, interior)
        named = {"cluster": cluster, "part": v.part * (cluster == v.index)}
        return {name: v[name] for name in sizes} | named

    return band.graph.with_vertices(clusters, keep=False)


@attrs.frozen
class Band(pg.VertexProgram):
    """Marks the vertices `near` the cut, a layer at a time. Gives up if there will be too many."""

    most: float

    def init(self, v: pg.Row) -> pg.Fields:
        return {"near": False}

    def phases(self, control: pg.Control) -> Iterator[pg.VertexProgram]:
        for layers in range(1, tuning.BAND_LAYERS + 1):
            yield Widen()
            near = control.aggregate(lambda v: {"near": pg.count(where=v.near)})["near"]
            if near / layers * tuning.BAND_LAYERS > self.most:
                return


@attrs.frozen
class Widen(pg.VertexProgram):
    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"when": (pg.superstep == 0) | src.near, "near": src.near | (src.part != dst.part)}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"near": pg.any(msg.near)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        return {"near": v.near | inbox.near}
