"""Components, triangles and cores."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

import pregel as pg

from .. import classic, community
from ._conversion import Converted, Node
from ._dispatch import Call, given, served, unless_converted


@served(150_000, should_not=unless_converted)
def connected_components(G: Converted) -> Iterator[set[Node]]:
    yield from G.groups(classic.connected_components(G.shape.plain), "component")


@served(150_000, should_not=unless_converted)
def weakly_connected_components(G: Converted) -> Iterator[set[Node]]:
    yield from connected_components(G)


@served(100_000)
def strongly_connected_components(G: Converted) -> Iterator[set[Node]]:
    """Each after all that it leads to, as NetworkX's callers have come to expect."""
    found = classic.strongly_connected_components(G.shape.plain)
    groups = G.groups(found, "component")
    number = np.unique(G.column(found, "component"), return_inverse=True)[1]
    src, dst = number[G.shape.src], number[G.shape.dst]
    for place in _sinks_first(len(groups), src[src != dst], dst[src != dst]):
        yield groups[place]


def _sinks_first(count: int, src: NDArray[np.intp], dst: NDArray[np.intp]) -> list[int]:
    """A reverse topological order of a graph without cycles (Kahn 1962)."""
    waiting = np.bincount(src, minlength=count).tolist()
    senders = src[dst.argsort(kind="stable")].tolist()
    starts = [0, *np.bincount(dst, minlength=count).cumsum().tolist()]
    order = [place for place in range(count) if not waiting[place]]
    for place in order:  # It grows.
        for sender in senders[starts[place] : starts[place + 1]]:
            waiting[sender] -= 1
            if not waiting[sender]:
                order.append(sender)
    return order


def _for_some_nodes(call: Call) -> str | None:
    return given(call, "nodes")


def _chosen(G: Converted, values: dict[Node, Any], nodes: Any) -> Any:
    """NetworkX's `nodes`: all, one, or those of a container that are in the graph."""
    if nodes is None:
        return values
    if nodes in G.original:
        return values[nodes]
    return {node: values[node] for node in G.original.nbunch_iter(nodes)}


def _in_multigraph(call: Call) -> str | None:
    return "the graph is a multigraph" if call["G"].is_multigraph() else None


@served(10_000, _in_multigraph, _for_some_nodes)
def triangles(G: Converted, nodes: Any = None) -> Any:
    return _chosen(G, G.by_node(community.triangles(G.shape.plain), "triangles"), nodes)


def _unmatched_clustering(call: Call) -> str | None:
    if call["G"].is_directed():
        return "NetworkX defines it differently on a directed graph"
    return given(call, "weight") or _in_multigraph(call)


@served(5_000, _unmatched_clustering, _for_some_nodes)
def clustering(G: Converted, nodes: Any = None, weight: None = None) -> Any:
    found = community.clustering_coefficient(G.shape.plain)
    return _chosen(G, G.by_node(found, "coefficient"), nodes)


@served(30_000)
def core_number(G: Converted) -> dict[Node, int]:
    shape = G.shape
    if (shape.src == shape.dst).any():
        raise nx.NetworkXNotImplemented(
            "Input graph has self loops, with which core numbers are not defined. "
            "Remove them with G.remove_edges_from(nx.selfloop_edges(G))."
        )
    graph, count = shape.plain, len(shape.nodes)
    if shape.directed:  # NetworkX adds the two degrees, so a mutual link counts twice.
        edges = {"src": shape.src, "dst": shape.dst}
        graph = pg.Graph.from_edges(edges, np.arange(count), directed=False)
    return G.by_node(pg.run(classic.CoreNumbers(), graph, max_supersteps=3 * count), "core")
