"""The band along the cut, so that refining a large mesh costs what its boundary does.

Vertices further than a few edges from the cut will not move, so each part's interior can be
contracted into one vertex (Chevalier and Pellegrini 2006).
"""

from __future__ import annotations

from collections.abc import Iterator

import attrs

import pregel as pg

from . import _tuning as tuning


def with_band(graph: pg.Graph) -> pg.Graph | None:
    """The graph with a `cluster` to contract by, or None if that would not save much.

    Only the vertex that names a cluster keeps its `part`, so that the cluster's sum is its part.
    """
    if graph.num_vertices < tuning.BAND_FROM:
        return None
    most = tuning.BAND_SHARE * graph.num_vertices
    band = pg.run(Band(most), graph).graph
    if band.vertices.aggregate(_width)["near"] > most:
        return None

    def clusters(v: pg.Row) -> pg.Fields:
        interior = pg.total(pg.min(v.index, where=~v.near), by=v.part)[v.part]
        cluster = pg.where(v.near, v.index, interior)
        return {"size": v.size, "cluster": cluster, "part": v.part * (cluster == v.index)}

    return band.with_vertices(clusters, keep=False)


@attrs.frozen
class Band(pg.VertexProgram):
    """Marks the vertices `near` the cut, a layer at a time, while more are likely to fit."""

    most: float

    def init(self, v: pg.Row) -> pg.Fields:
        return {"near": False}

    def phases(self, control: pg.Control) -> Iterator[pg.VertexProgram]:
        for layers in range(1, tuning.BAND_LAYERS + 1):
            yield Widen()
            if control.aggregate(_width)["near"] * (layers + 2) > self.most * layers:
                return


@attrs.frozen
class Widen(pg.VertexProgram):
    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"when": (pg.superstep == 0) | src.near, "near": src.near | (src.part != dst.part)}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"near": pg.any(msg.near)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        return {"near": v.near | inbox.near}


def _width(v: pg.Row) -> pg.Fields:
    return {"near": pg.count(where=v.near)}
