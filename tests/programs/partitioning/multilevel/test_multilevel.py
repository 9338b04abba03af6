"""Partitioning by levels."""

import networkx as nx
import numpy as np
import pytest
from partitions import check, make

import pregel as pg
from pregel.programs.partitioning._limits import Limit
from pregel.programs.partitioning._refinement.sweeps import Sweep
from pregel.programs.partitioning._tuning import Sweeps


def test_a_grid_is_halved_nearly_straight_and_refinement_helps():
    grid = make(nx.convert_node_labels_to_integers(nx.grid_2d_graph(60, 60)))
    assert 60 <= check(grid, 2).stats["cut"] <= 63 < check(grid, 2, refine=False).stats["cut"]


@pytest.mark.parametrize(
    "network",
    [nx.triangular_lattice_graph(40, 140), nx.powerlaw_cluster_graph(3200, 2, 0.8, seed=1)],
    ids=["mesh", "hubs"],
)
def test_more_effort_takes_more_supersteps_and_cuts_less(network):
    graph = make(nx.convert_node_labels_to_integers(network))
    fast, usual, strong = (check(graph, 5, effort=e).stats for e in ("fast", "default", "strong"))
    assert fast["supersteps"] < usual["supersteps"] < strong["supersteps"]
    assert fast["cut"] > usual["cut"] >= strong["cut"]


@pytest.mark.parametrize("seed", range(3))
def test_a_sweep_knows_each_gain_from_the_cut_alone_and_ends_within_the_limit(seed, local_backend):
    network = nx.convert_node_labels_to_integers(nx.triangular_lattice_graph(8, 18))
    network.add_edge(5, 5)
    rng, n = np.random.default_rng(seed), len(network)
    nx.set_edge_attributes(network, {e: int(rng.integers(1, 4)) for e in network.edges}, "weight")
    start = {
        "id": range(n),
        "size": [1] * n,
        "part": (np.arange(n) + rng.integers(9, size=n)) // 36,
    }
    graph = pg.Graph.from_networkx(network, backend=local_backend).join(start)
    sweep, proposals = Sweep(Limit("size", [32], n), Sweeps(6, 6, (0.6, 0.2)), 0, 8, None, 0), 0
    for state in pg.supersteps(sweep, graph):
        part, target, gain = (state.to_dict(name) for name in ("part", "target", "gain"))
        for v in (v for v in network if state.history[-1].program == "Propose" and target[v] >= 0):
            ties = [(part[u], edge["weight"]) for u, edge in network[v].items() if u != v]
            assert gain[v] == sum(w * ((p == target[v]) - (p == part[v])) for p, w in ties)
            proposals += 1
    assert proposals > 10
    assert np.bincount(list(part.values())).max() <= 32
