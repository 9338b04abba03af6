"""Making every part connected, and then balanced again.

Each part keeps its heaviest piece, and the other pieces join a neighbouring part. Overweight parts
then hand vertices to their neighbours, along the shortest way to a part with room.
"""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np

import pregel as pg

from .. import _tuning as tuning
from .._arrays import Ints, column
from .._balancing import loads_of, reassigned, rooms_of
from .._request import Request
from .._splitting import Split
from .handover import hand_over

Partitioner = Callable[[pg.Graph, Request], pg.Graph]


def contiguously(graph: pg.Graph, request: Request, partitioner: Partitioner) -> pg.Graph:
    """The graph with connected parts. Each component gets parts of its own."""
    graph = request.kept(_pieces(graph, lambda v: 0), "cluster")
    components = graph.vertices.group(
        "cluster", lambda v: {name: pg.sum(v[name]) for name in request.sizes} | {"n": pg.count()}
    )
    if len(components) == 1:
        return _connected(graph, request, partitioner)
    if len(components) > request.k:
        raise pg.ParameterError(
            f"The graph has {len(components):,} components, so it cannot be covered by "
            f"{request.k:,} connected parts. Keep its largest component, or leave out `contiguous`."
        )
    graph = graph.with_vertices(lambda v: {"part": -1})
    found = components.sort("cluster").to_arrow().to_pylist()
    for component, parts in zip(found, _allotted(found, request), strict=True):
        inside = graph.subgraph(vertices=lambda v, it=component: v.cluster == it["cluster"])  # type: ignore[misc]
        parted = _connected(inside, _narrowed(request, component, parts), partitioner)
        numbers = pg.Table.from_data({"id": np.arange(len(parts)), "new": parts})
        graph = reassigned(
            graph, parted.join(numbers, on="part").vertices.select("id", "new"), "id"
        )
    return graph


def _allotted(components: list[dict[str, int]], request: Request) -> list[list[int]]:
    """Each component's parts. The largest part goes first, to where it is needed most."""
    limits, k = request.limits, request.k
    caps = rooms_of(np.zeros((k, len(limits) + 1), np.int64), request)
    need = np.array([[each[limit.size] for limit in limits] for each in components])
    units, vertices = np.maximum(need.sum(axis=0), 1), np.array([each["n"] for each in components])
    owners, counts = np.empty(k, np.int64), np.zeros(len(components), np.int64)
    for done, part in enumerate(sorted(range(k), key=lambda part: -request.shares[part])):
        may = counts == 0 if np.count_nonzero(counts == 0) == k - done else counts < vertices
        owners[part] = np.argmax(np.where(may, (need / units).max(axis=1), -np.inf))
        need[owners[part]] -= caps[part]
        counts[owners[part]] += 1
    if (need > 0).any():
        raise pg.ParameterError(
            f"The graph has {len(components):,} components, whose weights do not divide into "
            f"{k:,} connected parts. Raise imbalance, or leave out `contiguous`."
        )
    return [np.flatnonzero(owners == i).tolist() for i in range(len(components))]


def _narrowed(request: Request, component: dict[str, int], parts: list[int]) -> Request:
    whole = sum(request.shares[part] for part in parts)
    limits = tuple(
        attrs.evolve(
            limit,
            caps=[limit.each(request.k)[part] for part in parts],
            total=component[limit.size],
        )
        for limit in request.limits
    )
    shares = tuple(request.shares[part] / whole for part in parts)
    return attrs.evolve(request, shares=shares, total=component["size"], limits=limits)


def _connected(graph: pg.Graph, request: Request, partitioner: Partitioner) -> pg.Graph:
    for attempt in range(tuning.CONTIGUOUS_TRIES):
        parted = partitioner(
            request.kept(graph), attrs.evolve(request, seed=request.seed ^ attempt)
        )
        with pg.task("Connecting the parts"):
            joined = pg.run(Rejoin(), _pieces(parted, lambda v: v.part)).graph
            if (balanced := _levelled(request.kept(joined, "part"), request)) is not None:
                return balanced
    raise pg.ParameterError(
        f"Found no way to make {request.k:,} parts of the allowed weight that are each connected. "
        "Raise imbalance, lower k, or leave out `contiguous`."
    )


def _pieces(graph: pg.Graph, label: Callable[[pg.Row], pg.Value]) -> pg.Graph:
    return pg.run(Split(), graph.with_vertices(lambda v: {"cluster": label(v)})).graph


class Rejoin(pg.VertexProgram):
    """A stray `cluster` joins the part that one of its vertices is most tied to.

    Only a part's heaviest piece, and what has joined that, counts. The graph must be connected.
    """

    def init(self, v: pg.Row) -> pg.Fields:
        weight = pg.total(pg.sum(v.size), by=v.cluster)[v.cluster]
        heaviest = pg.total(pg.argmax(v.cluster, by=weight), by=v.part)[v.part]
        return {"part": v.part, "stray": v.cluster != heaviest, "wanted": -1, "tie": -1}

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"when": dst.stray & ~src.stray, "key": src.part, "weight": edge.weight}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"weight": pg.sum(msg.weight)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        best = pg.argmax(v.wanted, by=v.tie, where=v.wanted >= 0)
        chosen = pg.total(best, by=v.cluster)[v.cluster]
        joins = v.stray & (chosen >= 0)
        return {
            "part": pg.where(joins, chosen, v.part),
            "stray": v.stray & ~joins,
            "wanted": pg.argmax(inbox.key, by=inbox.weight),
            "tie": pg.max(inbox.weight),
        }

    def stop(self, v: pg.Row) -> pg.Value:
        return ~pg.total(pg.any(v.stray))


def _levelled(graph: pg.Graph, request: Request) -> pg.Graph | None:
    """The graph with its connected parts made balanced, or None if that fails."""
    units = np.array([max(limit.total, 1) for limit in request.limits], float)
    failures: dict[tuple[int, int], int] = {}
    least, waited, loads = np.inf, 0, loads_of(graph, request)
    while excess := (np.maximum(-(rooms := rooms_of(loads, request)), 0) / units).sum():
        least, waited = min(least, excess), 0 if excess < least else waited + 1
        if waited > tuning.HANDOVER_PATIENCE:
            return None
        which = int((rooms / units).min(axis=0).argmin())
        orders = _orders(graph, rooms[:, which], failures)
        graph = hand_over(graph, request, request.limits[which], orders)
        before, loads = loads, loads_of(graph, request)
        for giver, taker, *_ in orders:
            if loads[giver, which] == before[giver, which]:
                failures[giver, taker] = failures.get((giver, taker), 0) + 1
    return graph


def _orders(
    graph: pg.Graph, rooms: Ints, failures: dict[tuple[int, int], int]
) -> list[tuple[int, int, int, int]]:
    """Who gives to whom, and at least and at most how much. No part both gives and takes.

    A border across which nothing could be given counts as longer, and may be overstepped further.
    """
    from scipy.sparse import csgraph, csr_array

    borders = graph.contract("part").edges.select(where=lambda e: e.src != e.dst).to_arrow()
    src, dst = column(borders, "src"), column(borders, "dst")
    givers, takers = np.concatenate([src, dst]), np.concatenate([dst, src])
    pairs = zip(givers.tolist(), takers.tolist(), strict=True)
    lengths = [4.0 ** failures.get(pair, 0) for pair in pairs]
    ends = takers.astype(np.int32), givers.astype(np.int32)
    backwards = csr_array((lengths, ends), shape=(len(rooms),) * 2)
    roomy = np.flatnonzero(rooms >= min(rooms[rooms > 0].mean(), -rooms.min()))
    _, onward, goals = csgraph.dijkstra(
        backwards, indices=roomy, min_only=True, return_predecessors=True
    )
    orders, giving, taking = [], set(), set()
    for giver in np.argsort(rooms, kind="stable")[: np.count_nonzero(rooms < 0)].tolist():
        taker, excess = int(onward[giver]), -int(rooms[giver])
        if giver not in taking and taker not in giving:
            most = max(excess, int(rooms[goals[giver]])) << 2 * failures.get((giver, taker), 0)
            orders.append((giver, taker, excess, min(most, 2**62)))
            giving.add(giver)
            taking.add(taker)
    return orders
