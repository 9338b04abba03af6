"""The kernels' paths that only large graphs take, against the NumPy engine."""

import attrs
import numpy as np
import pytest

import pregel as pg
from pregel.backends.local import LocalBackend
from pregel.backends.local._kernels.calls import Call
from pregel.backends.local._supersteps._dense import tiling
from pregel.backends.local._supersteps._keyed import compiled_rows
from pregel.backends.local._supersteps._sparse import pushes
from pregel.programs.similarity import MasterWalks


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


@attrs.frozen
class Spread(pg.VertexProgram):
    """Floats, whose order shows; a condition on each end and on both; and a vertex's old state."""

    one_in: int
    choosy: bool

    def init(self, v):
        return {"x": pg.random(v.index), "least": 0, "active": v.index % self.one_in == 0}

    def send(self, src, edge, dst):
        when = (src.x > 0.1) & (src.x < dst.x + 0.5) if self.choosy else src.x > 0.1
        return {"when": when, "x": src.x, "half": src.x / 2, "index": src.index}

    def merge(self, msg):
        return {"x": pg.sum(msg.x), "half": pg.sum(msg.half), "least": pg.min(msg.index)}

    def apply(self, v, inbox):
        x = (v.x + inbox.x + inbox.half) % 1
        return {"x": x, "least": inbox.least, "active": (inbox.least + v.index) % self.one_in == 0}


def kernels_run(monkeypatch):
    names, bind = set(), Call.bind
    monkeypatch.setattr(Call, "bind", lambda call, s: names.add(s.name) or bind(call, s))
    return names


@pytest.mark.parametrize(("one_in", "choosy"), [(1, True), (2, False)])
def test_tiles_add_floats_as_a_pull_does(graphs, monkeypatch, one_in, choosy):
    monkeypatch.setattr(tiling, "_UNCACHED_FROM", graphs[0].num_vertices)
    names = kernels_run(monkeypatch)
    expected, found = (pg.run(Spread(one_in, choosy), g, max_supersteps=4) for g in graphs)
    assert "tiles" in names
    assert found.to_arrow() == expected.to_arrow()
    assert found.stats == expected.stats


@pytest.mark.parametrize(("stride", "tiled"), [(100_000, True), (1000, False)])
def test_scattered_arcs_are_tiled_for_a_second_run(monkeypatch, stride, tiled):
    monkeypatch.setattr(tiling, "_REPAID_IN", 2)
    src, names = np.arange(300_000), kernels_run(monkeypatch)
    graph = pg.Graph.from_edges({"src": src, "dst": (src + stride) % len(src)}, directed=False)
    first = pg.run(Spread(1, True), graph, max_supersteps=4)
    assert "tiles" not in names
    assert pg.run(Spread(1, True), graph, max_supersteps=4).to_arrow() == first.to_arrow()
    assert ("tiles" in names) == tiled


def test_threads_share_a_push(graphs, monkeypatch):
    monkeypatch.setattr(pushes, "_PUSH_GRAIN", 1000)
    monkeypatch.setattr(pushes, "_ARCS_PER_SEARCH", 0)
    names = kernels_run(monkeypatch)
    expected, found = (pg.run(Spread(20, True), g, max_supersteps=4) for g in graphs)
    assert "push" in names and "pull" not in names
    assert found.to_arrow() == expected.to_arrow()
    assert found.stats == expected.stats


def test_threads_share_a_lone_key(graphs, monkeypatch):
    monkeypatch.setattr(compiled_rows, "_LONE_GRAIN", 10)
    monkeypatch.setattr(compiled_rows, "_ARCS_PER_CUT", 0)
    program, alone = MasterWalks(7), graphs[1].to(LocalBackend(engine="compiled", threads=1))
    expected, found, same = (pg.run(program, g, max_supersteps=3) for g in (*graphs, alone))
    assert found.to_dict("chance") == pytest.approx(expected.to_dict("chance"), rel=1e-12)
    assert found.stats == expected.stats
    assert found.to_arrow() == same.to_arrow()
