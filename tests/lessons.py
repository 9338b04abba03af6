"""Small programs that several test files share."""

import attrs

import pregel as pg


@attrs.frozen
class Diffuse(pg.VertexProgram):
    """Never settles, so any superstep lost or repeated shows in the result."""

    steps: int = 30

    def init(self, v):
        return {"x": v.index, "label": v.id}

    def send(self, src, edge, dst):
        return {"x": src.x}

    def merge(self, msg):
        return {"x": pg.sum(msg.x)}

    def apply(self, v, inbox):
        return {"x": (3 * v.x + inbox.x + pg.superstep + pg.total(pg.max(v.x))) % 1_000_003}

    def stop(self, v):
        return pg.superstep >= self.steps


def ring(n=12, backend="local"):
    edges = [(i, (i + hop) % n) for i in range(n) for hop in (1, 5)]
    return pg.Graph.from_edges(edges, backend=backend)
