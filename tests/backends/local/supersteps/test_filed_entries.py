"""Keyed state of which little is active, against rows by key and against NetworkX."""

import attrs
import networkx as nx
import pytest

import pregel as pg
from pregel.backends.local import LocalBackend
from pregel.backends.local._supersteps._keyed import filed, holding

GRID = nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 60))


@pytest.fixture(scope="module")
def graph():
    return pg.Graph.from_networkx(GRID, backend=LocalBackend(engine="compiled"))


@pytest.fixture
def visits(monkeypatch):
    """The filed entries of each superstep that ran on them, with small state taken for large."""
    seen, step = [], filed.Filed.step
    monkeypatch.setattr(holding, "_FILED_FROM", 1)
    monkeypatch.setattr(holding, "_PATIENCE", 1)
    monkeypatch.setattr(holding, "_ARC_COST", 1)
    monkeypatch.setattr(filed.Filed, "step", lambda f, *args: seen.append(f) or step(f, *args))
    return seen


class Searches(pg.KeyedProgram):
    def init(self, v):
        return {"key": -v.id, "keep": v.id % 119 == 0, "hops": 0, "active": True}

    def blank(self):
        return {"hops": 999}

    def send(self, src, edge, dst):
        return {"hops": src.hops + 1}

    def merge(self, msg):
        return {"hops": pg.min(msg.hops)}

    def apply(self, v, inbox):
        return {"hops": pg.minimum(v.hops, inbox.hops), "active": inbox.hops < v.hops}

    def priority(self, v):
        return 0.1**v.hops


@pytest.mark.parametrize("schedule", ["sync", "priority"])
def test_searches(graph, visits, schedule):
    expected = {
        (vertex, -source): hops
        for source in range(0, len(GRID), 119)
        for vertex, hops in nx.single_source_shortest_path_length(GRID, source).items()
    }
    assert pg.run(Searches(), graph, schedule=schedule).to_dict() == expected
    assert len(visits) > 40 and len(set(visits)) == 1


@attrs.frozen
class Embers(pg.KeyedProgram):
    """Floats, whose order shows; entries that go and come back; and a flare that wakes many."""

    flare: int

    def init(self, v):
        return {"key": v.index % 3, "x": pg.random(v.index), "active": v.index % 20 == 0}

    def send(self, src, edge, dst):
        return {"x": src.x / pg.lookup(src.out_degree, src.key), "when": src.x > 0.05}

    def merge(self, msg):
        return {"x": pg.sum(msg.x)}

    def apply(self, v, inbox):
        draw = pg.random(v.index, v.key, pg.superstep)
        flaring = (pg.superstep >= self.flare) & (pg.superstep < self.flare + 5)
        awake = flaring | (draw < 0.2) | (v.index % 20 == 0)
        return {"x": (v.x + inbox.x) % 1, "active": awake, "keep": draw < 0.9}


def test_the_form_changes_no_bit(graph, visits, monkeypatch):
    found = pg.run(Embers(12), graph, max_supersteps=50)
    assert 10 < len(visits) < 48 and len(set(visits)) > 1
    monkeypatch.setattr(holding, "_FILED_FROM", 10**9)
    expected = pg.run(Embers(12), graph, max_supersteps=50)
    assert found.to_arrow() == expected.to_arrow()
    assert [step[:4] for step in found.history] == [step[:4] for step in expected.history]


def test_state_that_is_read_whole_is_not_filed(graph, visits):
    class Counted(Searches):
        def stop(self, v):
            return pg.total(pg.count()) > 1000

    assert len(pg.run(Counted(), graph)) > 1000
    assert not visits
