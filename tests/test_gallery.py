"""The programs in examples/, against NetworkX and NumPy.

Each check runs on every engine with a graph that takes few supersteps, and on the local engines
with larger random ones, which have ties, several components and isolated vertices.
"""

import datetime as dt
import itertools
import math
import runpy
from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import pregel as pg

EXAMPLES = Path(__file__).parents[1] / "examples"
seeds = pytest.mark.parametrize("seed", range(4))


def example(file, name):
    return runpy.run_path(str(EXAMPLES / f"{file}.py"))[name]


def small(kind, edges, isolated=9):
    """Edges may have a weight."""
    graph = kind()
    graph.add_node(isolated)
    graph.add_edges_from((a, b, {"weight": rest[0] if rest else 1}) for a, b, *rest in edges)
    return graph


def scattered(kind, seed, *, loops=True, edges=150):
    """Two random parts and some isolated vertices, with few weights, and ids unlike indexes."""
    random = np.random.default_rng(seed)
    ids = (3 * random.permutation(70) - 50).tolist()
    graph = kind()
    graph.add_nodes_from(ids)
    for part, count in ((ids[:50], edges), (ids[50:65], edges // 5)):
        for a, b in random.choice(part, (count, 2)).tolist():
            if loops or a != b:
                graph.add_edge(a, b, weight=int(random.integers(4)))
    return graph


def on(backend, graph):
    return pg.Graph.from_networkx(graph).to(backend)


def check_org_chart(backend, reports, offices, hired):
    staff = {"id": list(offices), "office": list(offices.values()), "hired": hired}
    graph = pg.Graph.from_edges(reports, staff).to(backend)
    rows = pg.run(example("org_chart", "OrgChart")(), graph).to_arrow().to_pylist()
    forest, hired = nx.DiGraph(reports), dict(zip(offices, hired, strict=True))
    forest.add_nodes_from(offices)
    assert len(rows) == len(forest)
    for row in rows:
        upwards = list(nx.dfs_preorder_nodes(forest.reverse(copy=False), row["id"]))
        assert row["chain"] == "/".join(reversed(upwards))
        assert row["site"] == next(filter(None, map(offices.get, upwards)), "remote")
        assert row["settled"] == max(map(hired.get, upwards)) + dt.timedelta(90)


def test_org_chart(backend):
    offices = {"ceo": "Leeds", "cto": None, "ann": None, "bob": "York", "zoë": None}
    hired = [dt.date(year, 12, 1) for year in (1965, 2022, 2019, 2023, 2001)]
    check_org_chart(backend, [("ceo", "cto"), ("cto", "ann"), ("cto", "bob")], offices, hired)


@seeds
def test_org_chart_at_random(local_backend, seed):
    random = np.random.default_rng(seed)
    reports = [(f"p{random.integers(i)}", f"p{i}") for i in range(1, 80) if random.random() < 0.9]
    offices = {f"p{i}": [None, None, "Leeds", "York"][random.integers(4)] for i in range(80)}
    hired = [dt.date(1960, 1, 1) + dt.timedelta(int(n)) for n in random.integers(20_000, size=80)]
    check_org_chart(local_backend, reports, offices, hired)


def check_cycles(backend, graph, longest):
    found = example("cycles", "cycles")(on(backend, graph), longest).to_dict("path")
    cycles = list(nx.simple_cycles(nx.DiGraph(graph), longest))
    assert cycles
    assert {v: len(path) for v, path in found.items()} == {
        v: min((len(cycle) for cycle in cycles if v in cycle), default=0) for v in graph
    }
    for vertex, path in found.items():
        assert not path or (path[0] == vertex and nx.is_path(graph, [*path, vertex]))


def test_cycles(backend):
    check_cycles(backend, small(nx.DiGraph, [(1, 2), (2, 3), (3, 1), (3, 2), (3, 4), (5, 5)]), 3)


@seeds
def test_cycles_at_random(local_backend, seed):
    check_cycles(local_backend, scattered(nx.MultiDiGraph, seed, edges=100), 5)


def check_colouring(backend, graph):
    result = pg.run(example("colouring", "Colouring")(), on(backend, graph))
    rank = result.to_dict("rank")
    order = sorted(graph, key=rank.get, reverse=True)
    assert result.to_dict("colour") == nx.greedy_color(nx.Graph(graph), lambda *_: order)


def test_colouring(backend):
    check_colouring(backend, small(nx.DiGraph, [(1, 2), (2, 3), (3, 1), (4, 5), (5, 5)]))


@seeds
def test_colouring_at_random(local_backend, seed):
    check_colouring(local_backend, scattered([nx.MultiDiGraph, nx.MultiGraph][seed % 2], seed))


def check_boruvka(backend, graph):
    rows = example("boruvka", "spanning_forest")(on(backend, graph)).to_arrow().to_pylist()
    edges = [(row["src"], row["dst"], row["weight"]) for row in rows]
    forest, best = nx.MultiGraph(), nx.minimum_spanning_tree(graph)
    forest.add_weighted_edges_from(edges)
    assert all(w in [edge["weight"] for edge in graph[a][b].values()] for a, b, w in edges)
    assert nx.is_forest(forest)
    assert (forest.size(), forest.size("weight")) == (best.size(), best.size("weight"))


def test_boruvka(backend):
    edges = [(1, 2, 1), (3, 4, 1), (2, 3, 2), (4, 1, 2), (1, 2, 1), (1, 3, 5), (4, 4, 0)]
    check_boruvka(backend, small(nx.MultiGraph, edges))


@seeds
def test_boruvka_at_random(local_backend, seed):
    check_boruvka(local_backend, scattered(nx.MultiGraph, seed))


def check_truss(backend, graph, k):
    left = pg.run(example("k_truss", "Truss")(k), on(backend, graph)).graph.to_networkx()
    truss = nx.k_truss(nx.Graph(graph), k)
    assert 0 < truss.size() < nx.Graph(graph).size()
    expected = Counter(frozenset(edge) for edge in graph.edges() if truss.has_edge(*edge))
    assert Counter(map(frozenset, left.edges())) == expected


def test_truss(backend):
    """Edge 4-5 is in two triangles, until their other sides go."""
    edges = [*itertools.combinations([1, 2, 3, 4], 2), (4, 5), (4, 6), (5, 6), (4, 7), (5, 7)]
    check_truss(backend, small(nx.Graph, edges), 4)


@seeds
def test_truss_at_random(local_backend, seed):
    graph = scattered([nx.MultiDiGraph, nx.MultiGraph][seed % 2], seed, loops=False, edges=330)
    check_truss(local_backend, graph, 4)


def beliefs(backend, graph, seed, supersteps):
    """Gives the graph its fields and couplings."""
    random = np.random.default_rng(seed)
    nx.set_node_attributes(graph, {v: random.normal() for v in graph}, "field")
    for *_, edge in graph.edges(data=True):
        edge["coupling"] = random.normal(scale=0.6)
    program = example("belief_propagation", "Beliefs")()
    return pg.run(program, on(backend, graph), max_supersteps=supersteps).to_dict("belief")


def test_beliefs_are_exact_on_a_forest(backend):
    graph = small(nx.DiGraph, [(1, 2), (3, 2), (2, 4), (6, 5)])
    found = beliefs(backend, graph, 0, supersteps=3)
    spins = np.array(list(itertools.product([-1, 1], repeat=len(graph))))
    fields = [field for _, field in graph.nodes(data="field")]
    couplings = nx.to_numpy_array(graph, weight="coupling")
    weights = np.exp(spins @ fields + (spins @ couplings * spins).sum(axis=1))
    np.testing.assert_allclose(np.tanh([found[v] for v in graph]), weights @ spins / weights.sum())


@seeds
def test_beliefs_at_random(local_backend, seed):
    """Against sum-product on tables of probabilities."""
    graph = scattered([nx.MultiDiGraph, nx.MultiGraph][seed % 2], seed, loops=False)
    found = beliefs(local_backend, graph, seed, supersteps=6)
    spin, edges = np.array([-1, 1]), list(graph.edges(data="coupling"))
    told = np.ones((len(edges), 2, 2))  # For each edge, end and spin.
    for _ in range(6):
        odds = {v: np.exp(field * spin) for v, field in graph.nodes(data="field")}
        for (a, b, _), (to_a, to_b) in zip(edges, told, strict=True):
            odds[a], odds[b] = odds[a] * to_a, odds[b] * to_b
        for i, (a, b, coupling) in enumerate(edges):
            told[i] = [odds[b], odds[a]] / told[i, ::-1] @ np.exp(coupling * np.outer(spin, spin))
        told /= told.sum(axis=2, keepdims=True)
    assert found == pytest.approx({v: math.log(up / down) / 2 for v, (down, up) in odds.items()})


def check_least_squares(backend, ratings, rank, supersteps):
    graph = on(backend, small(nx.MultiDiGraph, ratings, isolated=999))
    program = example("least_squares", "LeastSquares")(rank, penalty=0.3)
    x = pg.run(program, graph, max_supersteps=0).to_dict("x")
    for step in range(supersteps):
        turn = [(b, a, r) if step % 2 == 0 else (a, b, r) for a, b, r in ratings]
        for vertex in {own for own, _, _ in turn}:
            rows, stars = zip(*[(x[b], r) for a, b, r in turn if a == vertex], strict=True)
            ridge = np.vstack([rows, math.sqrt(0.3) * np.eye(rank)])
            x[vertex] = np.linalg.lstsq(ridge, [*stars, *[0] * rank], rcond=None)[0]
    found = pg.run(program, graph, max_supersteps=supersteps).to_dict("x")
    np.testing.assert_allclose([found[v] for v in x], list(x.values()), atol=1e-8)


def test_least_squares(backend):
    check_least_squares(backend, [(1, 7, 5), (1, 8, 1), (2, 7, 4), (3, 8, 2)], 2, supersteps=2)


@seeds
def test_least_squares_at_random(local_backend, seed):
    ratings = np.random.default_rng(seed).integers([0, 100, 1], [30, 120, 6], (150, 3))
    check_least_squares(local_backend, ratings.tolist(), 3, supersteps=7)
