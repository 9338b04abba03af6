"""Results do not depend on the unit that weights are given in."""

import math

import networkx as nx
import numpy as np
import pytest

import pregel as pg
from pregel.programs import cut, imbalance, louvain, modularity, partition

NETWORK = nx.powerlaw_cluster_graph(120, 3, 0.4, seed=1)
UNITS = [5e-324, 1e-305, 0.1, 7, 1e30, 2.5e307]


def weighed(edge_unit=1, vertex_unit=1, whole=True):
    """Some edges are repeated, so that their sums could overflow too."""
    rng = np.random.default_rng(0)
    src, dst = np.array([*NETWORK.edges, *list(NETWORK.edges)[::5]]).T.copy()
    draw = rng.integers if whole else rng.uniform
    edges = {"src": src, "dst": dst, "w": draw(2, 8, len(src)) * edge_unit}
    loads = np.tile(draw(2, 6, 60), 2)  # Half of their total is whole, and so is never rounded up.
    return pg.Graph.from_edges(edges, {"id": range(120), "load": loads * vertex_unit})


@pytest.mark.parametrize(
    ("unit", "whole"), [*((unit, True) for unit in UNITS), (1e-305, False), (1e307, False)]
)
def test_the_unit_of_edge_weights(unit, whole):
    plain, scaled = weighed(whole=whole), weighed(unit, whole=whole)
    expected, found = (louvain(graph, weight="w") for graph in (plain, scaled))
    assert found.to_dict() == expected.to_dict()
    assert found.stats == pytest.approx(expected.stats)
    assert modularity(scaled, found, weight="w") == pytest.approx(expected.stats["modularity"])

    expected, found = (partition(graph, 3, weight="w") for graph in (plain, scaled))
    assert found.to_dict() == expected.to_dict()
    assert math.isclose(found.stats["cut"], expected.stats["cut"] * unit)
    assert math.isclose(cut(scaled, found, weight="w"), found.stats["cut"])


@pytest.mark.parametrize("unit", UNITS)
def test_the_unit_of_vertex_weights(unit):
    expected, found = (
        partition(weighed(vertex_unit=each), 2, vertex_weight="load") for each in (1, unit)
    )
    assert found.to_dict() == expected.to_dict()
    lopsided = {vertex: vertex < 20 for vertex in NETWORK}
    assert imbalance(weighed(vertex_unit=unit), lopsided, vertex_weight="load") == pytest.approx(
        imbalance(weighed(), lopsided, vertex_weight="load"), abs=0.05
    )


def test_a_light_cut_among_huge_weights_is_reported_as_given():
    graph = pg.Graph.from_edges([(0, 1, 1e308), (1, 0, 1e308), (1, 2, 1e-300), (2, 3, 1e308)])
    assert partition(graph, 2, weight="weight").stats["cut"] == 1e-300
