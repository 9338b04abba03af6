"""The block eigensolver, against SciPy."""

import networkx as nx
import numpy as np
import pytest
import scipy.linalg

import pregel as pg
from pregel.programs.community import eigenvectors


def assert_matches_scipy(graph, count, weight=None, regularisation=0.0):
    matrix = graph.to_scipy(weight).toarray()
    degrees = matrix.sum(axis=1) + regularisation
    scale = np.where(degrees > 0, degrees, np.inf) ** -0.5
    matrix = scale[:, None] * matrix * scale

    result = eigenvectors(graph, count, weight=weight, regularisation=regularisation)

    values = result.stats["eigenvalues"]
    vectors = np.array([row for _, row in sorted(result.to_dict().items())])
    assert result.stats["converged"]
    assert values == pytest.approx(scipy.linalg.eigvalsh(matrix)[::-1][:count], abs=1e-6)
    assert vectors.T @ vectors == pytest.approx(np.eye(count), abs=1e-6)
    assert np.linalg.norm(matrix @ vectors - vectors * values, axis=0).max() <= 1e-4


def test_repeated_eigenvalues_on_every_backend(backend):
    graph = pg.Graph.from_networkx(nx.ring_of_cliques(5, 6)).to(backend)
    assert_matches_scipy(graph, 5, regularisation=2.0)  # One single and two double.


@pytest.mark.parametrize(
    ("graph", "count"),
    [
        pytest.param(nx.cycle_graph(150), 7, id="close pairs"),
        pytest.param(nx.hypercube_graph(7), 10, id="repeated beyond the block"),
        pytest.param(nx.complete_graph(40), 4, id="all but one equal"),
        pytest.param(nx.ring_of_cliques(4, 12), 12, id="repeated just above the least"),
        pytest.param(nx.complete_bipartite_graph(20, 30), 3, id="rank two"),
        pytest.param(nx.disjoint_union_all([nx.petersen_graph()] * 6), 8, id="components"),
        pytest.param(nx.path_graph(6), 6, id="all of them"),
        pytest.param(nx.path_graph(12), 4, id="a block nearly as wide as the graph"),
        pytest.param(nx.gnm_random_graph(200, 300, seed=1), 12, id="isolated vertices"),
        pytest.param(nx.empty_graph(20), 2, id="no edges"),
    ],
)
def test_hard_spectra(graph, count):
    assert_matches_scipy(pg.Graph.from_networkx(nx.convert_node_labels_to_integers(graph)), count)


def test_triangle_weights_on_football(data):
    graph = pg.read_graph(data / "football.edges").with_common_neighbours()
    assert_matches_scipy(graph, 15, "common", regularisation=10.0)


def test_bad_arguments():
    graph = pg.Graph.from_edges([(1, 2, -1.0)])
    with pytest.raises(pg.ParameterError, match="2 vertices has no 3 eigenvectors"):
        eigenvectors(graph, 3)
    with pytest.raises(pg.ParameterError, match="negative"):
        eigenvectors(graph, 1, weight="weight")
    with pytest.raises(pg.ParameterError, match="tolerance"):
        eigenvectors(graph, 1, tolerance=0)
