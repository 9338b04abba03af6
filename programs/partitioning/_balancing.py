"""The guarantees: every part is used, and none is overweight.

`Refine` rebalances by single moves. Those always succeed for a vertex no larger than the room
that the lightest part must have, so only the few larger ones can need packing, on the driver.
"""

from __future__ import annotations

import heapq

import attrs
import numpy as np

import pregel as pg

from ._arrays import column
from ._request import Request


def heaviest_part(graph: pg.Graph) -> int:
    found = graph.vertices.aggregate(
        lambda v: {"heaviest": pg.max(pg.total(pg.sum(v.size), by=v.part)[v.part])}
    )
    return int(found["heaviest"])


def use_every_part(graph: pg.Graph, k: int) -> pg.Graph:
    """Give each empty part a vertex of least degree, from a part that keeps another."""
    used = graph.vertices.group("part", lambda v: {"members": pg.count()}).to_arrow()
    if len(used) == k:
        return graph
    empty = np.setdiff1d(np.arange(k), column(used, "part"))

    def turn(v: pg.Row) -> pg.Fields:
        keeper = pg.total(pg.argmax(v.index, by=v.out_degree), by=v.part)[v.part]
        return {"turn": pg.running_total(1, order=v.out_degree, where=v.index != keeper)}

    vacancies = pg.Table.from_data({"id": np.arange(len(empty)) + 1, "new": empty})
    return _reassigned(graph.with_vertices(turn), vacancies, "turn")


def rebalance(graph: pg.Graph, request: Request) -> pg.Graph:
    """The graph with no overweight part. Raises `ParameterError` if no packing is found."""
    k, total, limit = request.k, request.total, request.limit
    evictions = attrs.evolve(request, refine=False)
    if heaviest_part(graph) <= limit:
        return graph
    graph = evictions.refined(graph, finest=True)
    if heaviest_part(graph) <= limit:
        return graph
    room = limit - (total - limit - 1) // max(k - 1, 1)
    large = graph.vertices.select("index", "size", "part", where=lambda v: v.size > room)
    rows = large.sort("size", "index", descending=[True, False]).to_arrow()
    parts = _pack(rows["size"].to_pylist(), rows["part"].to_pylist(), k, limit)
    packed = pg.Table.from_data({"id": column(rows, "index"), "new": np.array(parts, np.int64)})
    return evictions.refined(use_every_part(_reassigned(graph, packed, "index"), k), finest=True)


def _reassigned(graph: pg.Graph, table: pg.Table, on: str) -> pg.Graph:
    joined = graph.join(table, on=on, defaults={"new": -1})
    return joined.with_vertices(lambda v: {"part": pg.where(v.new >= 0, v.new, v.part)})


def _pack(sizes: list[int], homes: list[int], k: int, limit: int) -> list[int]:
    """A part for each size, in descending order: near `homes` if possible, else afresh."""
    for start in (homes, _lightest_first(sizes, k), _first_fit(sizes, k, limit)):
        if (parts := _exchanged(sizes, start, k, limit)) is not None:
            return parts
    raise pg.ParameterError(
        f"Found no way to pack the heaviest vertices into {k} parts of the allowed weight. "
        "Raise imbalance, or lower k."
    )


def _lightest_first(sizes: list[int], k: int) -> list[int]:
    loads, parts = [(0, part) for part in range(k)], []
    for size in sizes:
        load, part = loads[0]
        heapq.heapreplace(loads, (load + size, part))
        parts.append(part)
    return parts


def _first_fit(sizes: list[int], k: int, limit: int) -> list[int]:
    loads, parts = np.zeros(k, np.int64), []
    for size in sizes:
        parts.append(int(np.argmax(loads + size <= limit)))
        loads[parts[-1]] += size
    return parts


def _exchanged(sizes: list[int], start: list[int], k: int, limit: int) -> list[int] | None:
    """Move or swap items out of overweight parts, while that evens out two parts."""
    # An item of size 0 in each part makes a move a kind of swap.
    size, part = np.array(sizes + [0] * k, np.int64), np.array([*start, *range(k)], np.int64)
    loads = np.zeros(k, np.int64)
    np.add.at(loads, part, size)
    while loads.max() > limit:
        for item in np.flatnonzero((loads[part] > limit) & (size > 0)):
            shift = size[item] - size
            peak = np.maximum(loads[part[item]] - shift, loads[part] + shift)
            other = np.argmin(peak)
            if peak[other] < loads[part[item]]:
                break
        else:
            return None
        source, target = part[item], part[other]
        loads[source] -= shift[other]
        loads[target] += shift[other]
        part[item] = target
        if other < len(sizes):
            part[other] = source
    return [int(chosen) for chosen in part[: len(sizes)]]
