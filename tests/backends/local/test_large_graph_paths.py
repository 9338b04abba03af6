"""The kernels' paths that only large graphs take, against the NumPy engine."""

import attrs
import numpy as np
import pytest

import pregel as pg
from pregel.backends.local import LocalBackend

N = 300_000


@pytest.fixture(scope="module", params=[False, True], ids=["undirected", "directed"])
def graphs(request):
    """One graph on each engine. It has a hub, and enough vertices for every level of a bitmap."""
    rng = np.random.default_rng(0)
    src, dst = rng.integers(0, N, (2, 450_000))
    dst[:5000] = 7
    edges = {"src": src, "dst": dst, "weight": 1 + src % 5}
    graph = pg.Graph.from_edges(edges, {"id": np.arange(N)}, directed=request.param)
    return [graph.to(LocalBackend(engine=name, threads=3)) for name in ("numpy", "compiled")]


@attrs.frozen
class Vote(pg.VertexProgram):
    one_in: int

    def init(self, v):
        return {"choice": 0, "keys": 0}

    def send(self, src, edge, dst):
        when = (src.index % self.one_in == 0) & (dst.index % 3 > 0)
        return {"when": when, "key": (src.index % 3000 - 1500) * 2**40, "votes": edge.weight}

    def merge(self, msg):
        return {"votes": pg.sum(msg.votes)}

    def apply(self, v, inbox):
        return {"choice": pg.argmax(inbox.key, by=inbox.votes), "keys": pg.count()}


@pytest.mark.parametrize("one_in", [1, 50])
def test_keyed_messages_from_all_and_from_few(graphs, one_in):
    expected, found = (pg.step(Vote(one_in), graph) for graph in graphs)
    assert found.to_arrow() == expected.to_arrow()
    assert found.stats == expected.stats


@pytest.mark.parametrize("groups", [50, N - 9000])
def test_contraction(graphs, groups):
    labelled = (graph.with_vertices(lambda v: {"group": v.index % groups}) for graph in graphs)
    expected, found = (graph.contract("group", edge_sums=["weight"]) for graph in labelled)
    assert found.edges.to_arrow() == expected.edges.to_arrow()
    assert found.num_edges == expected.num_edges
