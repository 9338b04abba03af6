"""Louvain and Leiden. NetworkX turns `seed` into a generator before it calls these."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator
from random import Random

import pregel as pg

from .. import partitioning
from ._conversion import Converted, Node
from ._dispatch import Call, served

Partition = list[set[Node]]
_Search = Callable[..., pg.Result]
_THRESHOLD = 0.0000001


def _unmatched(call: Call) -> str | None:
    return None if 0 <= call["resolution"] < math.inf else "`resolution` is negative"


def _found(
    search: _Search,
    G: Converted,
    weight: Hashable,
    resolution: float,
    seed: Random | None,
    levels: bool,
) -> pg.Result:
    graph, weighed, _ = G.summed(weight)
    drawn = (seed or Random()).randrange(2**31)
    return search(
        graph, resolution=resolution, weight=weighed, directed=True, levels=levels, seed=drawn
    )


def _levels(
    search: _Search,
    G: Converted,
    weight: Hashable,
    resolution: float,
    seed: Random | None,
    threshold: float,
) -> Iterator[Partition]:
    """Finest first, up to the first that gains no more than `threshold`."""
    found = _found(search, G, weight, resolution, seed, levels=True)
    graph, weighed, _ = G.summed(weight)

    def score(labels: str) -> float:
        table = found.select("id", lambda v: {"community": v[labels]})
        return partitioning.modularity(
            graph, table, resolution=resolution, weight=weighed, directed=True
        )

    names = [name for name in found.columns if name.startswith("level_")] or ["community"]
    before = "id"
    for name in names:
        yield G.groups(found, name)
        if threshold > _THRESHOLD and score(name) - score(before) <= threshold:
            return
        before = name


def _last(
    search: _Search,
    G: Converted,
    weight: Hashable,
    resolution: float,
    seed: Random | None,
    threshold: float,
    max_level: int | None,
) -> Partition:
    if max_level is not None and max_level <= 0:
        raise ValueError("max_level argument must be a positive integer or None")
    if max_level is None and threshold <= _THRESHOLD:
        return G.groups(_found(search, G, weight, resolution, seed, levels=False), "community")
    return list(_levels(search, G, weight, resolution, seed, threshold))[:max_level][-1]


@served(10_000, _unmatched)
def louvain_communities(
    G: Converted,
    weight: Hashable = "weight",
    resolution: float = 1,
    threshold: float = _THRESHOLD,
    max_level: int | None = None,
    seed: Random | None = None,
) -> Partition:
    return _last(partitioning.louvain, G, weight, resolution, seed, threshold, max_level)


@served(10_000, _unmatched)
def louvain_partitions(
    G: Converted,
    weight: Hashable = "weight",
    resolution: float = 1,
    threshold: float = _THRESHOLD,
    seed: Random | None = None,
) -> Iterator[Partition]:
    return _levels(partitioning.louvain, G, weight, resolution, seed, threshold)


# NetworkX has no Leiden of its own, so no graph is too small.
@served(0, _unmatched)
def leiden_communities(
    G: Converted,
    weight: Hashable = "weight",
    resolution: float = 1,
    max_level: int | None = None,
    seed: Random | None = None,
) -> Partition:
    return _last(partitioning.leiden, G, weight, resolution, seed, 0, max_level)


@served(0, _unmatched)
def leiden_partitions(
    G: Converted, weight: Hashable = "weight", resolution: float = 1, seed: Random | None = None
) -> Iterator[Partition]:
    return _levels(partitioning.leiden, G, weight, resolution, seed, 0)
