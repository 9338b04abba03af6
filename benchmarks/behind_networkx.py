"""NetworkX's functions with `backend="pregel"`, beside NetworkX's own."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import networkx as nx
import numpy as np

import pregel as pg

from . import graphs
from .harness import Row, Timing, check, race, speed_up


def rows() -> Iterator[Row]:
    warnings.filterwarnings("ignore", "Note. conversions to backend graphs")
    name = "soc-Slashdot0902"
    graph = loaded(f"{name}.txt.gz")

    def as_modular(ours: Any, theirs: Any) -> bool:
        return nx.community.modularity(graph, ours) > nx.community.modularity(graph, theirs) - 0.01

    yield from gain(nx.pagerank, name, graph, within(1e-12), 5)
    yield from gain(nx.core_number, name, graph, within(0), 5)
    yield from gain(nx.community.louvain_communities, name, graph, as_modular, 5, 1, seed=1)
    small = loaded("ca-GrQc.txt")
    source = sorted(small, key=small.degree)[len(small) // 2]
    # Each may be 9e-4 from the limit.
    yield from gain(nx.simrank_similarity, "ca-GrQc", small, within(18e-4), 100, 1, source=source)


def loaded(name: str) -> Any:
    return pg.read_graph(graphs.public(name)).simple(undirected=True, loops=False).to_networkx()


def within(error: float) -> Callable[[Any, Any], bool]:
    return lambda ours, theirs: np.ptp([[ours[v] - theirs[v], 0] for v in theirs], 1).max() <= error


def gain(
    function: Any,
    name: str,
    graph: Any,
    agree: Callable[[Any, Any], bool],
    at_least: float,
    their_runs: int = 3,
    **options: Any,
) -> Iterator[Row]:
    def cached() -> Any:
        return function(graph, **options, backend="pregel")

    def converting() -> Any:
        graph.__networkx_cache__.clear()
        return cached()

    started = time.perf_counter()
    converting()
    first = Timing("the first call", time.perf_counter() - started, None)
    fresh, ours = race({"converting": converting, "cached": cached}, repeats=3, warm=False)
    own = {"NetworkX": lambda: function(graph, **options, backend="networkx")}
    (theirs,) = race(own, their_runs, warm=False)
    check(agree(ours.answer, theirs.answer), f"{function.name} differs")
    work = f"`nx.{function.name}`, {name}"
    for timing, target in ((ours, at_least), (fresh, None), (first, None)):
        yield speed_up(f"{work}, {timing.name}", timing, theirs, target)
