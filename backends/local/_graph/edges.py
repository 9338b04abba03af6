"""A graph's edges, as compressed sparse rows.

An *arc* is one direction of an edge. A directed edge is one arc; an undirected edge is two, unless
it is a self-loop. Arcs are sorted by their ends, and parallel ones by their edge, so every engine
meets a vertex's messages in the same order.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from pregel.interface import FORWARD, Array, Direction, Plan, walk

from .._arrays.adjacency import Adjacency, Piece, counts, slices, sort_counted, sort_pieces
from .._arrays.columns import Column, take
from .._arrays.lazy_mapping import Lazy
from .._arrays.positions import Rows


class Edges:
    """The arcs by source, and the other views of them, each built when first needed."""

    def __init__(self, out: Adjacency, directed: bool) -> None:
        self.out, self.directed = out, directed
        self.num_vertices = len(out.offsets) - 1
        #: Graphs derived from the edges alone, such as the simple one, by how they were asked for.
        self.derived: dict[Any, Edges] = {}
        #: The results of `sort_pieces` for the views, which other attributes on these arcs share.
        self._sorted: dict[tuple[int, bool], tuple[Array, Array, Array | None]] = {}
        #: For each view but `out`, its arcs for each edge; and by that, their edges' ends.
        self._arcs_per_edge: dict[Adjacency, int] = {}
        self._ends: dict[int, tuple[Array, Array]] = {}
        #: What `match` gave, by the two views' arcs for each edge.
        self._matches: dict[tuple[int, int], Array] = {}

    @staticmethod
    def build(
        n: int, src: Array, dst: Array, columns: Mapping[str, Column], directed: bool
    ) -> Edges:
        """From a list of edges, in which an undirected one appears once."""
        ends = ((src[at], dst[at]) for at in slices(len(src)))
        return Edges.from_pieces(n, len(src), ends, columns, directed)

    @staticmethod
    def from_pieces(
        n: int,
        size: int,
        ends: Iterable[tuple[Array, Array]],
        columns: Mapping[str, Column],
        directed: bool,
    ) -> Edges:
        """As `build`, with the ends of the `size` edges given a few at a time."""
        room = size if directed else 2 * size
        arcs = _arcs(ends, directed, bool(columns))
        offsets, targets, order = sort_pieces(arcs, room, n, size if columns else None)
        edges = Edges(
            Adjacency(offsets, targets, {} if order is None else _ordered(columns, order)), directed
        )
        if not directed:
            edges.loops = room - len(targets)
        return edges

    def with_columns(self, columns: Mapping[str, Column]) -> Edges:
        out = Adjacency(self.out.offsets, self.out.targets, columns)
        edges = Edges(out, self.directed)
        # What has been worked out about the arcs themselves still holds.
        vars(out).update({n: v for n, v in vars(self.out).items() if n != "columns"})
        shape = ("_sorted", "_ends", "_matches", "listed", "loops", "repeats", "in_degrees")
        vars(edges).update({n: v for n, v in vars(self).items() if n in shape})
        return edges

    @cached_property
    def count(self) -> int:
        arcs = len(self.out.targets)
        return arcs if self.directed else (arcs + self.loops) // 2

    @cached_property
    def listed(self) -> Array | None:
        """The arcs that stand for an edge each; None for all."""
        if self.directed:
            return None
        listed, size = np.empty(self.count, np.int64), 0
        for src, dst, places in self.out.pieces():
            chosen = places.compress(src <= dst)
            listed[size : size + len(chosen)] = chosen
            size += len(chosen)
        return listed

    @cached_property
    def loops(self) -> int:
        return sum(int(np.count_nonzero(src == dst)) for src, dst, _ in self.out.pieces())

    @cached_property
    def repeats(self) -> bool:
        """Whether there are parallel edges."""
        return bool(self.out.repeated().any())

    @cached_property
    def in_degrees(self) -> Array:
        return counts(self.out.targets, self.num_vertices) if self.directed else self.out.degrees

    def sending(self, plan: Plan) -> Adjacency:
        """For each sender, its receivers."""
        return self._along(plan, "out")

    def receiving(self, plan: Plan) -> Adjacency:
        """For each receiver, its senders."""
        return self._along(plan, "in")

    def ends(self, view: Adjacency) -> Rows:
        """A view's arcs, each with the `src` and `dst` of its edge."""
        kind = self._arcs_per_edge.get(view, 0)
        if kind not in self._ends:
            src, dst = self.out.sources, self.out.targets
            if not self.directed:
                src, dst = np.minimum(src, dst), np.maximum(src, dst)
            elif kind:
                stored = self._stored(kind)
                src, dst = src[stored], dst[stored]
            self._ends[kind] = src, dst
        src, dst = self._ends[kind]
        return Rows(len(src), {"src": src, "edge": None, "dst": dst})

    def match(self, view: Adjacency, other: Adjacency) -> Array:
        """For each arc of a view, an arc of the same edge in another."""
        ours, theirs = kinds = self._arcs_per_edge.get(view, 0), self._arcs_per_edge.get(other, 0)
        if ours and not theirs:
            return self._stored(ours)
        if kinds not in self._matches:
            places = np.arange(len(self.out.targets))
            if theirs:
                places[self._stored(theirs)] = np.arange(len(other.targets))
            self._matches[kinds] = places[self._stored(ours)] if ours else places
        return self._matches[kinds]

    def _stored(self, arcs_per_edge: int) -> Array:
        """Where in `out` each arc of such a view has its edge."""
        order: Array = np.asarray(self._sort(arcs_per_edge, True)[2])
        return order if arcs_per_edge == 1 else order >> 1

    def _sort(self, arcs_per_edge: int, track: bool) -> tuple[Array, Array, Array | None]:
        key = arcs_per_edge, track
        if key not in self._sorted:
            size = arcs_per_edge * len(self.out.targets)
            arcs = map(_reversed if arcs_per_edge == 1 else _both_ways, self.out.pieces())
            if track:
                self._sorted[key] = sort_pieces(arcs, size, self.num_vertices, size)
            else:
                both = 0 if arcs_per_edge == 1 else self.out.degrees
                self._sorted[key] = sort_counted(arcs, self.in_degrees + both)
        return self._sorted[key]

    def _along(self, plan: Plan, as_stored: Direction) -> Adjacency:
        if not self.directed or not plan.sends or plan.direction == as_stored or plan.to:
            return self.out
        if plan.direction != "both":
            return self._reverse
        if not _reads_forward(plan):
            return self._both
        return self._both_sending if as_stored == "out" else self._both_receiving

    @cached_property
    def _reverse(self) -> Adjacency:
        return self._view(1)

    @cached_property
    def _both(self) -> Adjacency:
        return self._view(2)

    @cached_property
    def _both_sending(self) -> Adjacency:
        return self._view(2, forward=0)

    @cached_property
    def _both_receiving(self) -> Adjacency:
        return self._view(2, forward=1)

    def _view(self, arcs_per_edge: int, forward: int | None = None) -> Adjacency:
        """The edges reversed, or both ways. `FORWARD` is then true of each edge's arc `forward`."""
        columns = self.out.columns
        offsets, targets, order = self._sort(arcs_per_edge, bool(columns) or forward is not None)

        def reordered(name: str) -> Column:
            if name not in columns:
                return np.asarray(np.asarray(order) & 1 == forward)
            return take(columns[name], self._stored(arcs_per_edge))

        names = [*columns, *([] if forward is None else [FORWARD.value[1]])]
        view = Adjacency(offsets, targets, Lazy(names, reordered))
        self._arcs_per_edge[view] = arcs_per_edge
        return view


def _arcs(ends: Iterable[tuple[Array, Array]], directed: bool, in_order: bool) -> Iterator[Piece]:
    """The arcs of some edges, each with its edge's number."""
    size = 0
    for src, dst in ends:
        numbers = np.arange(size, size := size + len(src))
        if in_order and not directed:  # Parallel edges then come in one order from either end.
            src, dst = np.minimum(src, dst), np.maximum(src, dst)
        yield src, dst, numbers
        if not directed:
            back = src != dst
            yield (dst, src, numbers) if back.all() else (dst[back], src[back], numbers[back])


def _reversed(piece: Piece) -> Piece:
    src, dst, places = piece
    return dst, src, places


def _both_ways(piece: Piece) -> Piece:
    src, dst, places = piece
    pairs = (src, dst), (dst, src), (2 * places, 2 * places + 1)
    rows, targets, numbers = (np.stack(pair, 1).ravel() for pair in pairs)
    return rows, targets, numbers


def _ordered(columns: Mapping[str, Column], order: Array) -> dict[str, Column]:
    """The columns' rows in this order. The last column of numbers takes the order's memory."""
    plain = [
        (name, column)
        for name, column in columns.items()
        if isinstance(column, np.ndarray) and column.ndim == 1 and column.itemsize == 8
    ]
    last = dict(plain[-1:])
    ordered = {name: c if name in last else take(c, order) for name, c in columns.items()}
    for name, column in last.items():
        ordered[name] = values = order.view(column.dtype)
        for at in slices(len(order)):
            values[at] = column.take(order[at])
    return ordered


@lru_cache(maxsize=16)
def _reads_forward(plan: Plan) -> bool:
    nodes = walk([*plan.roots, *plan.message.values()])
    return any(node.op == "field" and node.value == FORWARD.value for node in nodes)
