"""The classic programs against NetworkX."""

import itertools
import math
import random

import networkx as nx
import numpy as np
import pytest

import pregel as pg
from pregel.programs import bfs, connected_components, pagerank, shortest_paths


def tangle(seed, directed):
    """Sparse enough to fall apart, with self-loops, parallel edges and zero weights."""
    rng, graph = random.Random(seed), nx.MultiDiGraph() if directed else nx.MultiGraph()
    graph.add_nodes_from(f"v{i}" for i in range(30))
    for _ in range(40):
        a, b = rng.randrange(24), rng.randrange(24)
        for _ in range(rng.choice([1, 1, 2])):
            graph.add_edge(f"v{a}", f"v{b}", cost=rng.choice([0.0, 0.5, 1.0, 4.0]))
    return graph


def assert_like_networkx(reference, backend, steps):
    graph, source = (
        pg.Graph.from_networkx(reference, backend=backend),
        max(reference, key=reference.degree),
    )
    unreached = dict.fromkeys(reference, math.inf)
    assert bfs(graph, source).to_dict() == unreached | nx.shortest_path_length(reference, source)
    distances = nx.single_source_dijkstra_path_length(reference, source, weight="cost")
    assert shortest_paths(graph, source, weight="cost").to_dict() == unreached | distances
    parts = list(nx.connected_components(reference.to_undirected()))
    components = connected_components(graph)
    assert components.to_dict() == {v: min(part) for part in parts for v in part}
    assert components.stats["components"] == len(parts)
    simple = nx.DiGraph(reference) if reference.is_directed() else nx.Graph(reference)
    damping, error = (0.85, 1e-8) if steps is None else (0.1, 0.1**steps)
    for weight, links in ((None, simple), ("cost", reference)):
        expected = nx.pagerank(links, damping, tol=1e-13, max_iter=1000, weight=weight)
        ranks = pagerank(graph, damping=damping, steps=steps, weight=weight)
        assert ranks.to_dict() == pytest.approx(expected, abs=error)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_like_networkx(local_backend, seed, directed):
    assert_like_networkx(tangle(seed, directed), local_backend, None)


@pytest.mark.spark
def test_like_networkx_on_spark(spark_backend):
    assert_like_networkx(tangle(0, True), spark_backend, 4)


@pytest.mark.parametrize("shuffled", [False, True])
def test_components_of_a_long_path_take_few_supersteps(shuffled):
    ids = list(range(5000))
    if shuffled:
        random.Random(0).shuffle(ids)
    result = connected_components(pg.Graph.from_edges(itertools.pairwise(ids)))
    assert set(result.to_dict().values()) == {0}
    assert result.stats["supersteps"] < 50


def test_the_empty_graph():
    empty = pg.Graph.from_edges([])
    assert pagerank(empty).to_dict() == connected_components(empty).to_dict() == {}


def test_a_result_carries_on_as_a_graph():
    graph = pg.Graph.from_edges([(1, 2), (1, 2), (2, 1)])
    ranked = pagerank(graph).graph
    assert (ranked.num_edges, ranked.vertices.to_dict("rank")) == (3, {1: 0.5, 2: 0.5})


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda g: bfs(g, 9), "no vertex 9"),
        (lambda g: bfs(nx.path_graph(2), 0), "from_networkx"),
        (lambda g: shortest_paths(g, 1), "negative, infinite or NaN on 1 of the edges"),
        (lambda g: shortest_paths(g, 1, weight="cost"), "no attribute 'cost'"),
        (lambda g: pagerank(g, damping=1), "damping"),
        (lambda g: pagerank(g, steps=2.5), "steps"),
        (lambda g: pagerank(g, tolerance=0), "tolerance"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(pg.PregelError, match=cause):
        call(pg.Graph.from_edges([(1, 2, 1.0), (2, 3, -1.0)]))


@pytest.mark.parametrize("unit", [1e-320, 5e307])
def test_pagerank_does_not_depend_on_the_unit_of_weight(unit):
    def ranks(unit):
        edges = [(1, 2, 2 * unit), (1, 3, 3 * unit), (2, 1, unit)]
        return pagerank(
            pg.Graph.from_edges(edges), weight="weight", damping=np.float32(0.1)
        ).to_dict()

    assert ranks(unit) == pytest.approx(ranks(1.0), abs=1e-12)
    assert sum(ranks(unit).values()) == pytest.approx(1, abs=1e-12)
