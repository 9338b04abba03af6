"""Graphs to partition, and a check of the result by plain Python."""

import math

import networkx as nx
import numpy as np
import pytest

import pregel as pg
from pregel.programs import partition


def make(network, edge_weights=None, vertex_weights=None):
    edges = np.array(list(network.edges()), np.int64).reshape(-1, 2)
    columns = {"src": edges[:, 0].copy(), "dst": edges[:, 1].copy()}
    vertices = {"id": np.array(list(network), np.int64)}
    if edge_weights is not None:
        columns["w"] = np.resize(edge_weights, len(edges))
    if vertex_weights is not None:
        vertices["load"] = np.resize(vertex_weights, len(network))
    return pg.Graph.from_edges(columns, vertices)


def check(graph, k, **options):
    """Partition, and verify the result by plain Python."""
    result = partition(graph, k, **options)
    parts = result.to_dict("part")
    assert result.columns == ["id", "part"]
    assert sorted(parts) == graph.vertices.to_arrow()["id"].to_pylist()
    shares = options.get("shares", [1] * (k or 0))
    assert set(parts.values()) == set(range(len(shares)))
    allowed, names = options.get("imbalance", 0.03), options.get("vertex_weight")
    for name in names if isinstance(names, list) else [names]:
        loads = graph.vertices.to_dict(name) if name else dict.fromkeys(parts, 1)
        for part, share in enumerate(shares):
            limit = (1 + allowed) * math.ceil(math.fsum(loads.values()) * share / sum(shares))
            assert math.fsum(loads[v] for v in parts if parts[v] == part) <= limit * (1 + 1e-11)
    assert result.stats["imbalance"] <= allowed + 1e-12
    edges = graph.edges.to_arrow().to_pylist()
    crossing = [e for e in edges if parts[e["src"]] != parts[e["dst"]]]
    if "weight" in options:
        assert result.stats["cut"] == pytest.approx(sum(edge["w"] for edge in crossing))
    else:
        assert result.stats["cut"] == len({frozenset((e["src"], e["dst"])) for e in crossing})
    copies = {(e[a], parts[e[b]]) for e in crossing for a, b in (("src", "dst"), ("dst", "src"))}
    assert result.stats["communication_volume"] == len(copies)
    if options.get("contiguous"):
        inside = nx.Graph((e["src"], e["dst"]) for e in edges if parts[e["src"]] == parts[e["dst"]])
        inside.add_nodes_from(parts)
        assert nx.number_connected_components(inside) == len(shares)
    return result
