"""A graph's edges, as compressed sparse rows.

An *arc* is one direction of an edge. A directed edge is one arc; an undirected edge is two, unless
it is a self-loop. Arcs are sorted by their ends, and parallel ones by their edge, so every engine
meets a vertex's messages in the same order.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from pregel.interface import FORWARD, Array, Direction, Plan, walk

from .._arrays.adjacency import Adjacency, sort_arcs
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
        #: The results of `sort_arcs` for the views, which other attributes on these arcs share.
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
        size, back = len(src), None
        if not directed:
            if columns:  # Parallel edges then come in one order, seen from either end.
                src, dst = np.minimum(src, dst), np.maximum(src, dst)
            loops = src == dst
            back = np.flatnonzero(~loops) if loops.any() else None
            ends = (src, dst) if back is None else (src[back], dst[back])
            src, dst = np.concatenate([src, ends[1]]), np.concatenate([dst, ends[0]])
        offsets, targets, order = sort_arcs(src, dst, n, track=bool(columns))
        if order is not None and not directed:
            order = (
                order % max(size, 1)
                if back is None
                else np.concatenate([np.arange(size), back])[order]
            )
        columns = {name: take(column, order) for name, column in columns.items()}
        return Edges(Adjacency(offsets, targets, columns), directed)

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
        return None if self.directed else np.flatnonzero(self.out.sources <= self.out.targets)

    @cached_property
    def loops(self) -> int:
        return int(np.count_nonzero(self.out.sources == self.out.targets))

    @cached_property
    def repeats(self) -> bool:
        """Whether there are parallel edges."""
        same = np.flatnonzero(self.out.targets[1:] == self.out.targets[:-1]) + 1
        offsets = self.out.offsets
        return bool((offsets[np.searchsorted(offsets, same)] != same).any())

    @cached_property
    def in_degrees(self) -> Array:
        if not self.directed:
            return self.out.degrees
        return np.bincount(self.out.targets, minlength=self.num_vertices)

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
            ends = [self.out.targets, self.out.sources]
            if arcs_per_edge == 2:
                ends = [np.stack(ends[::-1], 1).ravel(), np.stack(ends, 1).ravel()]
            self._sorted[key] = sort_arcs(ends[0], ends[1], self.num_vertices, track)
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
            return take(columns[name], np.asarray(order) // arcs_per_edge)

        names = [*columns, *([] if forward is None else [FORWARD.value[1]])]
        view = Adjacency(offsets, targets, Lazy(names, reordered))
        self._arcs_per_edge[view] = arcs_per_edge
        return view


@lru_cache(maxsize=16)
def _reads_forward(plan: Plan) -> bool:
    nodes = walk([*plan.roots, *plan.message.values()])
    return any(node.op == "field" and node.value == FORWARD.value for node in nodes)
