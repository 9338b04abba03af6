"""Core numbers and strong components, against NetworkX."""

import itertools

import networkx as nx
import numpy as np
import pytest

import pregel as pg
from pregel.backends.local import LocalBackend
from pregel.programs import core_number, strongly_connected_components

NUMPY = LocalBackend(engine="numpy")


def scattered(seed, kind=nx.MultiDiGraph):
    """From a forest to dense, with loops, parallel edges, and ids unlike indexes."""
    random, graph = np.random.default_rng(seed), kind()
    graph.add_nodes_from(f"v{i}" for i in range(60))
    ends = random.integers(55, size=(30 + 15 * seed, 2))
    graph.add_edges_from((f"v{a}", f"v{b}") for a, b in ends)
    return graph


def check_cores(reference, backend):
    simple = nx.Graph(reference)
    simple.remove_edges_from(list(nx.selfloop_edges(simple)))
    found, expected = (
        core_number(pg.Graph.from_networkx(reference).to(backend)),
        nx.core_number(simple),
    )
    assert found.to_dict() == expected
    assert found.stats["degeneracy"] == max(expected.values(), default=0)
    assert found.stats["converged"]


def check_components(reference, backend):
    found = strongly_connected_components(pg.Graph.from_networkx(reference).to(backend))
    parts = list(nx.strongly_connected_components(reference.to_directed()))
    assert found.to_dict() == {v: least for part in parts for least in [min(part)] for v in part}
    assert found.stats["components"] == len(parts)
    return found


@pytest.mark.parametrize("check", [check_cores, check_components])
def test_on_each_engine(local_backend, check):
    for seed in (3, 12):
        check(scattered(seed), local_backend)


@pytest.mark.parametrize("check", [check_cores, check_components])
def test_at_random(check):
    for seed in range(16):
        check(scattered(seed), NUMPY)
    for graph in (scattered(2, nx.MultiGraph), nx.DiGraph(), nx.empty_graph(2, nx.DiGraph)):
        check(graph, NUMPY)
    check(nx.DiGraph([(1, 1)]), NUMPY)


def test_cores_of_a_path_are_peeled_to_the_end():
    graph = nx.path_graph(40)
    graph.add_edges_from(itertools.combinations(range(40, 44), 2))
    check_cores(graph, NUMPY)


@pytest.mark.parametrize("order", ["rising", "shuffled"])
@pytest.mark.parametrize(("shape", "most"), [("path", 20), ("cycle", 130), ("pairs", 700)])
def test_a_long_chain_takes_few_supersteps(order, shape, most):
    ids = list(range(4000))
    if order == "shuffled":
        ids = np.random.default_rng(0).permutation(ids).tolist()
    graph = nx.DiGraph(itertools.pairwise(ids))
    if shape == "cycle":
        graph.add_edge(ids[-1], ids[0])
    if shape == "pairs":
        graph.add_edges_from(zip(ids[1::2], ids[::2], strict=True))
    assert check_components(graph, NUMPY).stats["supersteps"] <= most
