"""What only shows at size: threads, and pushing and pulling."""

import numpy as np
import pytest

import pregel as pg
from pregel.backends.local import LocalBackend
from pregel.programs import pagerank
from pregel.programs.classic import Distances
from pregel.testing import assert_backends_agree

RNG = np.random.default_rng(0)
ENDS = RNG.integers(20_000, size=(120_000, 2))
ENGINES = [
    LocalBackend(engine="numpy"),
    LocalBackend(engine="compiled", threads=1),
    LocalBackend(engine="compiled", threads=3),
]


def test_a_frontier_that_grows_and_shrinks_gives_the_same_run_on_any_threads():
    edges = {"src": ENDS[:, 0], "dst": ENDS[:, 1], "weight": RNG.random(len(ENDS))}
    assert_backends_agree(Distances(0), pg.Graph.from_edges(edges), ENGINES, tolerance=0)


def test_setting_one_element_of_a_vector_reads_the_old_state_and_stays_in_range():
    class Diary(pg.VertexProgram):
        def init(self, v):
            return {"days": pg.arange(3) * 1.0, "copy": np.zeros(3), "day": v.index - 2}

        def apply(self, v, inbox):
            days = pg.where(v.day == pg.arange(3), v.days.sum() + v.copy[0], v.days)
            return {"days": days, "copy": v.days, "day": v.day + 1}

    graph = pg.Graph.from_edges([], range(7))
    assert_backends_agree(Diary(), graph, ENGINES, max_supersteps=3, tolerance=0)


def test_pulling_leaves_nothing_behind_for_the_next_push():
    class Pulse(pg.VertexProgram):
        def init(self, v):
            return {"heard": pg.arange(2), "active": v.index == 1}

        def send(self, src, edge, dst):
            return {"heard": src.heard}

        def merge(self, msg):
            return {"heard": pg.sum(msg.heard)}

        def apply(self, v, inbox):
            return {"heard": v.heard + inbox.heard, "active": (pg.superstep == 0) | (v.index == 1)}

    # Vertex 1 wakes a quarter of the graph, which is then pulled from, and falls asleep again.
    edges = [(1, v) for v in range(0, 400, 4)] + [(v, 399) for v in range(0, 400, 4)]
    graph = pg.Graph.from_edges(edges + [(398, 398)] * 2000, range(400))
    assert_backends_agree(Pulse(), graph, ENGINES, max_supersteps=3)


def test_floats_do_not_depend_on_row_order_or_threads():
    shuffled = RNG.permutation(ENDS)
    one = pagerank(pg.Graph.from_edges(ENDS, backend=ENGINES[1]), steps=3)
    other = pagerank(pg.Graph.from_edges(shuffled, backend=ENGINES[2]), steps=3)
    assert one.to_dict() == other.to_dict()


def test_explain_shows_no_kernel_for_python_in_a_keyed_program():
    class Halve(pg.KeyedProgram):
        def init(self, v):
            return {"x": 1.0}

        def apply(self, v, inbox):
            return {"x": pg.python(lambda x: x / 2, v.x, returns=float)}

    text = pg.explain(Halve(), pg.Graph.from_edges([(0, 1)]))
    assert "NumPy" in text and "def " not in text


@pytest.mark.parametrize("directed", [False, True])
def test_opposite_edges_add_up_in_one_order_pushed_or_pulled(directed):
    class Weights(pg.VertexProgram):
        direction = "both"

        def init(self, v):
            return {"x": 0.0, "active": v.id == 0}

        def send(self, src, edge, dst):
            return {"x": edge.weight}

        def merge(self, msg):
            return {"x": pg.sum(msg.x)}

        def apply(self, v, inbox):
            return {"x": inbox.x}

    edges = {"src": [0, 0, 1], "dst": [1, 1, 0], "weight": [0.2, 0.3, 0.1]}
    graph = pg.Graph.from_edges(edges, range(20), directed=directed)
    for threads in (1, 8):
        on = graph.to(LocalBackend(engine="compiled", threads=threads))
        assert pg.step(Weights(), on).to_dict()[1] == 0.2 + 0.3 + 0.1 != 0.1 + 0.2 + 0.3
