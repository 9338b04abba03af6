"""`strongly_connected_components` and `core_number`, beside igraph."""

from __future__ import annotations

from collections.abc import Iterator

import igraph
import numpy as np

import pregel as pg
from pregel.programs import core_number, strongly_connected_components

from . import graphs
from .harness import Row, check, race, ratio

CHAIN = 1_000_000


def rows() -> Iterator[Row]:
    edges = graphs.lfr()
    yield cores(edges)
    flipped = np.random.default_rng(1).random(len(edges)) < 0.5
    yield strong("large, directed at random", np.where(flipped[:, None], edges[:, ::-1], edges), 1)
    ids = np.random.default_rng(1).permutation(CHAIN)
    chain = np.stack([ids[:-1], ids[1:]], axis=1)
    yield strong("a path of a million", chain)
    yield strong("a cycle of a million", np.vstack([chain, ids[[-1, 0]]]))


def cores(edges: graphs.Edges) -> Row:
    graph = graphs.undirected(edges)
    peer = igraph.Graph(graph.num_vertices, edges)
    ours, theirs = race({"pregel": lambda: core_number(graph), "igraph": peer.coreness})
    check(np.array_equal(ours.answer.to_arrow()["core"], theirs.answer), "the cores differ")
    return ratio("`core_number`, large", ours, theirs, 1)


def strong(name: str, edges: graphs.Edges, at_most: float | None = None) -> Row:
    graph = pg.Graph.from_edges(edges)
    peer = igraph.Graph(graph.num_vertices, edges, directed=True)

    contenders = {
        "pregel": lambda: strongly_connected_components(graph),
        "igraph": lambda: peer.connected_components("strong").membership,
    }
    ours, theirs = race(contenders, repeats=3)
    least = np.unique(theirs.answer, return_index=True)[1][theirs.answer]
    check(np.array_equal(ours.answer.to_arrow()["component"], least), "the components differ")
    row = ratio(f"`strongly_connected_components`, {name}", ours, theirs, at_most)
    return row._replace(detail=f"{row.detail}; {ours.answer.stats['supersteps']} supersteps")
