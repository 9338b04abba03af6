"""Generated graphs and generated programs give one answer on NumPy, compiled and Spark."""

import operator
import random

import attrs
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pregel as pg
from pregel.backends.local import LocalBackend
from pregel.testing import assert_backends_agree

NUMPY, COMPILED = LocalBackend(engine="numpy"), LocalBackend(engine="compiled")
ID_KINDS = {
    "small": st.integers(-3, 30),
    "huge": st.integers(-(2**63), 2**63 - 1),
    "text": st.text(st.characters(exclude_categories=["Cs", "Cn"]), max_size=3),
}


@st.composite
def graphs(draw, ids=None):
    """Few vertices, so that self-loops, parallel edges and isolated vertices are all common."""
    ids = draw(st.sampled_from(list(ID_KINDS.values()))) if ids is None else ids
    vertices = draw(st.lists(ids, unique=True, max_size=14))
    ends = st.sampled_from(vertices)
    edges = draw(st.lists(st.tuples(ends, ends), max_size=30)) if vertices else []
    graph = pg.Graph.from_edges(edges, vertices, directed=draw(st.booleans()))
    return graph.with_edges(lambda src, edge, dst: {"weight": (src.index * 3 - dst.index) / 4})


def expression(rng, kind, leaves, depth):
    """A random expression. Its floats are exact in any engine, so that branches agree too."""

    def of(wanted):
        return expression(rng, wanted, leaves, depth - 1)

    if depth == 0:
        return rng.choice(leaves[kind])
    number = rng.choice(["int", "float"])
    ordered = [operator.add, operator.sub, operator.mul, pg.minimum, pg.maximum]
    forms = [lambda: pg.where(of("bool"), of(kind), of(kind))]
    forms += {
        "bool": [
            lambda: rng.choice([operator.lt, operator.eq, operator.ge])(of(number), of(number)),
            lambda: rng.choice([operator.and_, operator.or_, operator.xor])(of(kind), ~of(kind)),
        ],
        "int": [
            lambda: rng.choice(ordered)(of(kind), of(kind)),
            lambda: rng.choice([operator.floordiv, operator.mod])(of(kind), of(kind) - 2),
            lambda: of("float").astype(int) ^ rng.choice([1, -(2**62)]),
            lambda: pg.lookup(rng.choice(leaves["vertex"]), of(kind)),
        ],
        "float": [
            lambda: rng.choice([*ordered, operator.truediv])(of(kind), of(number)),
            lambda: pg.sqrt(of(kind)) * rng.choice([0.5, -3.0]),
            lambda: pg.random(of("int")),
        ],
    }[kind]
    return rng.choice(forms)()


@attrs.frozen
class Generated(pg.VertexProgram):
    seed: int

    @property
    def direction(self):
        return ["out", "in", "both"][self.seed % 3]

    def _draw(self, salt, kinds, vertices, **more):
        leaves = {
            "bool": [v.i % 2 == 0 for v in vertices],
            "int": [v[name] for v in vertices for name in ("i", "index", "in_degree")],
            "float": [v.f for v in vertices],
            "vertex": [vertices[0].i, vertices[0].out_degree],
        }
        for kind, values in more.items():
            leaves[kind] += values * 3
        rng = random.Random(f"{self.seed} {salt}")
        return [expression(rng, kind, leaves, rng.randint(1, 3)) for kind in kinds]

    def init(self, v):
        return {"i": v.index - 2, "f": v.out_degree / 2, "who": v.id, "active": v.index % 7 == 0}

    def send(self, src, edge, dst):
        when, i, f = self._draw("send", ["bool", "int", "float"], [src, dst], float=[edge.weight])
        keyed = {"key": i % 3 * 10**12} if self.seed % 4 == 3 else {}
        return {"when": when | (dst.index % 2 == 1), "i": i, "f": f, "who": src.who, **keyed}

    def merge(self, msg):
        return {"i": pg.sum(msg.i), "f": pg.min(msg.f), "who": pg.argmax(msg.who, by=msg.i)}

    def apply(self, v, inbox):
        i, f, who = inbox.i, inbox.f, inbox.who
        if "key" in inbox:
            i, f, who = pg.sum(i * inbox.key), pg.max(f), pg.min(who)
        total = pg.total(pg.sum(v.i), by=v.index % 2)[v.in_degree]
        kinds = ["bool", "int", "float"]
        active, i, f = self._draw("apply", kinds, [v], int=[i, total], float=[f])
        return {"i": i, "f": f, "who": pg.maximum(v.who, who), "active": active}


@pytest.mark.parametrize("seed", range(4))
@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(graph=graphs())
def test_the_engines_agree(seed, graph):
    assert_backends_agree(Generated(seed), graph, [NUMPY, COMPILED], max_supersteps=3)


@pytest.mark.spark
@pytest.mark.parametrize(("seed", "ids"), list(enumerate([*ID_KINDS, *ID_KINDS], 2)))
@settings(max_examples=3, deadline=None, derandomize=True, database=None, phases=["generate"])
@given(data=st.data())
def test_spark_agrees_with_both(spark_backend, seed, ids, data):
    graph = data.draw(graphs(ID_KINDS[ids]))
    backends = [NUMPY, COMPILED, spark_backend]
    assert_backends_agree(Generated(seed), graph, backends, max_supersteps=2)
