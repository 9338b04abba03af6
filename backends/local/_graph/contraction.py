"""Merging edges: the simple graph, and contraction by label."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pregel.interface import Array

from .._arrays.adjacency import Adjacency, sort_arcs
from .._arrays.grouping import stable_order
from .._session.engine_choice import COLUMN_WORK, CONTRACTION_WORK, Engine, Tally
from .edges import Edges

_spent = Tally(CONTRACTION_WORK)


def simple(edges: Edges, directed: bool, loops: bool, sums: Sequence[str]) -> Edges:
    unchanged = directed == edges.directed and not edges.repeats and (loops or not edges.loops)
    if unchanged and list(sums) == list(edges.out.columns):
        return edges
    key = ("simple", directed, loops, *sums)
    if key not in edges.derived:
        if unchanged:
            edges.derived[key] = edges.with_columns(
                {name: edges.out.columns[name] for name in sums}
            )
        elif directed == edges.directed and loops and not sums:
            edges.derived[key] = _without_repeats(edges)
        else:
            edges.derived[key] = _merged(edges, None, edges.num_vertices, directed, loops, sums)
    return edges.derived[key]


def _without_repeats(edges: Edges) -> Edges:
    """Parallel arcs lie side by side, so nothing needs sorting."""
    out, repeated = edges.out, edges.out.repeated()
    offsets = out.offsets - np.flatnonzero(repeated).searchsorted(out.offsets)
    merged = Edges(Adjacency(offsets, out.targets[~repeated], {}), edges.directed)
    merged.repeats = False
    return merged


def contract(engine: Engine, edges: Edges, groups: Array, size: int, sums: Sequence[str]) -> Edges:
    """The edges between `size` groups, given each vertex's group."""
    out, groups = edges.out, groups.astype(np.int32)
    exact = all(np.asarray(out.columns[name]).dtype.kind != "f" for name in sums)
    earned = exact and _spent.earns(engine, len(out.targets))
    if not size or not (earned or engine.compiles(len(out.targets), COLUMN_WORK)):
        return _merged(edges, groups, size, edges.directed, True, sums)
    from .._kernels.merge_groups import merge_groups

    columns = {}
    names: list[str | None] = [*sums]
    for name in names or [None]:
        weights = np.zeros(len(out.targets), np.int64) if name is None else out.columns[name]
        offsets, targets, totals, loops = merge_groups(
            engine.threads, out, np.asarray(weights), groups, size, edges.directed
        )
        if name is not None:
            in_any_order = edges.directed or totals.dtype.kind != "f"
            columns[name] = totals if in_any_order else _mirrored(offsets, targets, totals)
    merged = Edges(Adjacency(offsets, targets, columns), edges.directed)
    merged.loops, merged.repeats = loops, False
    return merged


def _mirrored(offsets: Array, targets: Array, values: Array) -> Array:
    """Give both arcs of an edge one float. Each added up the same terms in its own order."""
    sources = Adjacency(offsets, targets, {}).sources
    return np.where(sources <= targets, values, values[stable_order(targets)])


def _merged(
    edges: Edges, groups: Array | None, n: int, directed: bool, loops: bool, sums: Sequence[str]
) -> Edges:
    out = edges.out
    listed = slice(None) if edges.listed is None else edges.listed
    src, dst = out.sources[listed], out.targets[listed]
    if groups is not None:
        src, dst = groups[src], groups[dst]
    if not directed:  # Summed once and then mirrored, so that both arcs get the very same float.
        src, dst = np.minimum(src, dst), np.maximum(src, dst)
    offsets, dst, order = sort_arcs(src, dst, n, track=bool(sums))
    src = Adjacency(offsets, dst, {}).sources
    first = np.ones(len(dst), bool)
    first[1:] = (dst[1:] != dst[:-1]) | (src[1:] != src[:-1])
    starts = np.flatnonzero(first)
    kept = slice(None) if loops else src[starts] != dst[starts]
    columns = {
        name: np.add.reduceat(np.asarray(out.columns[name])[listed][order], starts)[kept]
        for name in sums
    }
    merged = Edges.build(n, src[starts][kept], dst[starts][kept], columns, directed)
    merged.repeats = False
    return merged
