"""Unequal parts, several weights, connected parts and effort."""

import random

import networkx as nx
import numpy as np
import pytest
from partitions import check, make

import pregel as pg
from pregel.programs import imbalance, partition
from pregel.programs.partitioning import Refine

METHODS = ["modularity", "label_propagation", "affinity"]


def grid(side):
    return make(nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)))


@pytest.mark.parametrize("method", METHODS)
def test_parts_have_their_shares(method):
    graph, shares = grid(36), [2, 5, 3]
    result = check(graph, None, shares=shares, method=method, effort="fast")
    assert result.stats["cut"] < (250 if method == "affinity" else 100)
    for labels in (result, dict(reversed(result.to_dict().items()))):
        assert imbalance(graph, labels, shares=shares) == result.stats["imbalance"]


def test_only_the_ratios_of_shares_count():
    found = [
        partition(grid(8), shares=s).to_dict() for s in ([7, 3], (0.7, 0.3), np.array([14, 6]))
    ]
    assert found[0] == found[1] == found[2]
    assert partition(grid(8), shares=[3, 3]).to_dict() == partition(grid(8), 2).to_dict()


@pytest.mark.parametrize("shares", [[1000, 1, 1], [1e-9, 1], [1] * 20 + [50], [4]])
def test_a_tiny_share_still_gets_a_vertex(shares, capfd):
    check(grid(10), len(shares), shares=shares)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("seed", range(12))
def test_a_packing_of_several_weights_into_shares_is_found_where_one_was_planted(seed, capfd):
    draw = random.Random(seed)
    shares, rows = [draw.randint(1, 3) for _ in range(draw.randint(2, 5))], []
    for share in shares:
        count = draw.randint(2, 9)
        cuts = (sorted(draw.choices(range(60 * share), k=count)) for _ in range(2))
        rows += zip(*(np.diff([0, *ends, 60 * share]).tolist() for ends in cuts), strict=True)
    draw.shuffle(rows)
    a, b = zip(*rows, strict=True)
    graph = make(nx.gnm_random_graph(len(rows), 2 * len(rows), seed=seed))
    graph = graph.join({"id": range(len(rows)), "a": list(a), "b": list(b)})
    names = ["a", "b"] if seed % 4 else "a"
    check(graph, None, shares=shares, vertex_weight=names, method=METHODS[seed % 3], imbalance=0.05)
    assert capfd.readouterr() == ("", "")


def test_weights_that_lie_in_different_regions_are_each_balanced():
    graph = grid(40).with_vertices(lambda v: {"all": 0.5, "top": (v.id < 400) * 3, "none": 0})
    names = ["all", "top", "none"]
    result = check(graph, 4, vertex_weight=names, effort="fast")
    assert result.stats["cut"] <= 170  # Four strips cut 120.
    assert result.stats["imbalance"] == imbalance(graph, result, vertex_weight=names)


def test_refine_takes_a_cap_for_each_part():
    graph = grid(6).with_vertices(lambda v: {"part": 0})
    parts = pg.run(Refine(3, [20, 10, 6]), graph).to_arrow()["part"]
    assert np.bincount(parts).tolist() == [20, 10, 6]
    with pytest.raises(pg.ParameterError, match="one for each of the 3 parts"):
        Refine(3, [20, 16])


CONNECTED = {
    "hubs": (nx.barabasi_albert_graph(300, 2, seed=1), 6, {}),
    "tree": (nx.balanced_tree(3, 4), 3, {}),
    "path": (nx.path_graph(60), None, {"shares": [1, 2, 3], "imbalance": 0}),
    "lollipop": (nx.lollipop_graph(20, 40), 4, {"method": "affinity"}),
    "two rings": (nx.disjoint_union(nx.cycle_graph(30), nx.cycle_graph(60)), 3, {}),
    "k = n": (nx.path_graph(5), 5, {}),
    "no edges": (nx.empty_graph(3), 3, {}),
}


@pytest.mark.parametrize("case", CONNECTED)
def test_parts_are_connected(case):
    network, k, options = CONNECTED[case]
    check(make(network), k, contiguous=True, **options)


def test_all_options_at_once():
    graph = make(nx.connected_watts_strogatz_graph(60, 4, 0.1, seed=1), [1, 2, 3], [1, 2])
    graph = graph.with_vertices(lambda v: {"one": 1})
    options = {"shares": [2, 1], "vertex_weight": ["load", "one"], "weight": "w", "imbalance": 0.1}
    check(graph, 2, contiguous=True, effort="strong", **options)


@pytest.mark.spark
def test_unequal_caps_on_several_weights_are_met_on_spark_as_here(spark_backend):
    graph = grid(4).with_vertices(lambda v: {"part": v.id // 12, "a": 1, "b": v.id % 2})
    refine = Refine(2, [[10, 7], [6, 4]], vertex_weight=["a", "b"], patience=0)
    found = pg.run(refine, graph.to(spark_backend)).to_dict("part")
    assert found == pg.run(refine, graph).to_dict("part")
    assert sum(found.values()) == 6


RING = make(nx.cycle_graph(6), None, [1, 1, 1, 9, 1, 1]).with_vertices(lambda v: {"one": 1})


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (RING, {}, "`k`, or their sizes as `shares`"),
        (RING, {"k": 3, "shares": [1, 2]}, "2 shares for k=3"),
        (RING, {"shares": [1, 0]}, "Each of the shares must be"),
        (RING, {"shares": []}, "list of numbers"),
        (RING, {"shares": 3}, "list of numbers"),
        (RING, {"shares": [1] * 7}, "6 vertices"),
        (RING, {"k": 2, "effort": "eco"}, "Unknown effort"),
        (RING, {"k": 2, "vertex_weight": []}, "or a list of names"),
        (RING, {"k": 2, "vertex_weight": ["one", "two"]}, "no attribute 'two'"),
        (RING, {"k": 2, "vertex_weight": ["one", "load"]}, "Vertex 3 weighs 9 by 'load'"),
        (RING, {"shares": [1, 19], "vertex_weight": "load", "balance": "edges"}, "not both"),
        (make(nx.star_graph(9)), {"k": 2, "contiguous": True}, "each connected"),
        (make(nx.empty_graph(4)), {"k": 2, "contiguous": True}, "4 components"),
        (make(nx.caveman_graph(2, 6)), {"k": 3, "contiguous": True}, "do not divide"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(graph, options, message):
    with pytest.raises(pg.ParameterError, match=message):
        partition(graph, **options)
