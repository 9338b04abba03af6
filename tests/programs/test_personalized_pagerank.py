"""`pagerank(personalization=)` against NetworkX."""

import math
import random

import networkx as nx
import numpy as np
import pytest

import pregel as pg
from pregel.programs import pagerank


def web(seed, kind, name):
    """With dead ends, lone vertices and loops, and an attribute named like one of ours."""
    rng, graph = random.Random(seed), kind()
    graph.add_nodes_from(map(name, range(40)), chance=7.0)
    for _ in range(60):
        graph.add_edge(name(rng.randrange(25)), name(rng.randrange(35)), cost=rng.choice([0, 1, 4]))
    return graph


@pytest.mark.parametrize("weight", [None, "cost"])
@pytest.mark.parametrize("size", [1, 5, 40])
@pytest.mark.parametrize(("kind", "name"), [(nx.DiGraph, int), (nx.Graph, str)])
def test_like_networkx(kind, name, size, weight):
    reference, rng = web(size, kind, name), random.Random(size)
    chosen = rng.sample(list(reference), size)
    weights = {v: rng.choice([0, 2, 0.5, np.float32(3)]) for v in chosen} | {chosen[0]: 1}
    expected = nx.pagerank(reference, 0.85, weights, 1000, 1e-13, weight=weight)
    found = pagerank(pg.Graph.from_networkx(reference), weight=weight, personalization=weights)
    assert found.to_dict() == pytest.approx(expected, abs=1e-8)
    assert found.stats["converged"]
    assert set(found.graph.vertices.to_dict("chance").values()) == {7.0}


@pytest.mark.spark
def test_a_large_dict_on_spark(spark_backend):
    n, rng = 30_000, np.random.default_rng(0)
    reference = nx.DiGraph(rng.integers(0, n, (n, 2)).tolist())
    weights = dict(zip(reference, rng.random(n), strict=False))
    expected = nx.pagerank(reference, 0.01, weights, tol=1e-15)
    graph = pg.Graph.from_networkx(reference, backend=spark_backend)
    found = pagerank(graph, damping=0.01, steps=3, personalization=weights).to_dict()
    assert sum(abs(found[v] - expected[v]) for v in reference) < 2 * 0.01**3


@pytest.mark.parametrize("unit", [1e-320, 5e307])
def test_the_unit_of_weight_does_not_matter(unit):
    graph = pg.Graph.from_edges([(1, 2), (2, 3)])
    found, expected = (pagerank(graph, personalization={1: 3 * x, 3: 2 * x}) for x in (unit, 1))
    assert found.to_dict() == pytest.approx(expected.to_dict(), abs=1e-12)


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        ([1, 2], "must be a dict"),
        ({}, "above 0"),
        ({1: 0}, "above 0"),
        ({1: 1, 2: -1}, "weight of 2 .* not -1"),
        ({1: math.nan}, "weight of 1 .* not nan"),
        ({1: math.inf}, "weight of 1 .* not inf"),
        ({1: "2"}, "weight of 1 .* not '2'"),
        ({1: 1, 9: 0}, "no vertex 9"),
        ({1: 1, "2": 1}, "no vertex '2'.* integers"),
        ({1: 1, 2.5: 1}, "no vertex 2.5"),
        ({1: 1, 2**70: 1}, "64.bit"),
    ],
)
def test_bad_input(weights, cause):
    with pytest.raises(pg.PregelError, match=cause):
        pagerank(pg.Graph.from_edges([(1, 2), (2, 3)]), personalization=weights)
