"""From ids to indexes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa

import pregel as pg
from pregel.interface import INT, Array, missing_vertex, repeated_id, to_numpy

from .._arrays.adjacency import PIECE, slices
from .._arrays.columns import (
    Column,
    Unread,
    comparable,
    from_arrow,
    schema_of,
    take,
    to_arrow,
    worded,
)
from .._tables.frame import LocalFrame
from .edges import Edges

_ENDS = ("src", "dst")
MAX_VERTICES = 2**31 - 1


class _Borrowed(Unread):
    """A table of edges whose ends are still where its owner has them."""

    def __init__(self, table: pa.Table) -> None:
        self.ends = ends = table.select(_ENDS)
        others = {name: from_arrow(table[name]) for name in table.column_names if name not in _ENDS}
        schema = dict.fromkeys(table.column_names, INT) | schema_of(others)
        super().__init__(schema, lambda n: others[n] if n in others else from_arrow(ends[n]))


def edge_columns(table: pa.Table) -> Mapping[str, Column] | None:
    """The columns of edges that are about to be indexed, if their ends need not be copied."""
    usable = all(
        end in table.column_names
        and table[end].type in (pa.int32(), pa.int64())
        and not table[end].null_count
        for end in _ENDS
    )
    return _Borrowed(table) if usable else None


def index_graph(
    edges: LocalFrame, vertices: LocalFrame | None, directed: bool
) -> tuple[dict[str, Column], Edges]:
    """`id` and the vertex attributes in index order, and the edges between the indexes."""
    listed = [] if vertices is None else [vertices.columns["id"]]
    if isinstance(edges.columns, _Borrowed):
        given, words = comparable(listed)
        batches = edges.columns.ends.to_batches(PIECE)
        ends = [to_numpy(end) for batch in batches for end in batch.columns]
    else:
        (src, dst, *given), words = comparable([*(edges.columns[end] for end in _ENDS), *listed])
        ends = [end[at] for at in slices(edges.size) for end in (src, dst)]
    ids, ranks = _ranking([*given, *ends])

    def least(codes: Array) -> object:
        return to_arrow(worded(codes[:1], words))[0].as_py()

    if len(ids) > MAX_VERTICES:
        raise pg.GraphError(f"The local backend holds up to {MAX_VERTICES:,} vertices. Use Spark.")
    columns: dict[str, Column] = {"id": worded(ids, words)}
    if words is None and len(ids) and (ids[0], ids[-1]) == (0, len(ids) - 1):
        columns["index"] = ids
    if vertices is not None:
        place = next(ranks)
        rows = np.bincount(place, minlength=len(ids))
        if (rows > 1).any():
            raise repeated_id(least(ids[rows > 1]))
        if (rows == 0).any():
            raise missing_vertex(least(ids[rows == 0]))
        order = np.empty(len(ids), np.int64)
        order[place] = np.arange(len(ids))
        columns |= {name: take(c, order) for name, c in vertices.columns.items() if name != "id"}
    attributes = {name: edges.columns[name] for name in edges.columns if name not in _ENDS}
    pairs = zip(ranks, ranks, strict=True)
    return columns, Edges.from_pieces(len(ids), edges.size, pairs, attributes, directed)


def _ranking(parts: list[Array]) -> tuple[Array, Iterator[Array]]:
    """The distinct ids in order, and each part's ranks among them, made as they are asked for."""
    filled = [part for part in parts if len(part)]
    if not filled:
        return np.empty(0, np.int64), iter(parts)
    low, high = min(int(part.min()) for part in filled), max(int(part.max()) for part in filled)
    if high - low >= 4 * sum(map(len, parts)):  # Too sparse for a table of the input's size.
        return _sparse_ranking(parts)

    def places(part: Array) -> Array:
        return np.subtract(part, low, dtype=np.int64)

    present = np.zeros(high - low + 1, bool)
    for part in filled:
        present[places(part)] = True
    ids = np.flatnonzero(present)
    if len(ids) == len(present):
        return ids + low, (places(part).astype(np.int32) for part in parts)
    ranks = np.zeros(len(present), np.int32)
    ranks[ids] = np.arange(len(ids), dtype=np.int32)
    return ids + low, (ranks.take(places(part)) for part in parts)


def _sparse_ranking(parts: list[Array]) -> tuple[Array, Iterator[Array]]:
    if sum(map(len, parts)) < 20_000:  # Not worth loading Arrow's functions for.
        ids = np.unique(np.concatenate(parts)).astype(np.int64)
        return ids, (ids.searchsorted(part).astype(np.int32) for part in parts)
    # By hashing, since a binary search in a long list misses the cache at every step.
    dtype = np.result_type(*{part.dtype for part in parts})
    chunks = [to_arrow(part.astype(dtype, copy=False)) for part in parts if len(part)]
    encoded = pa.chunked_array(chunks).dictionary_encode().chunks
    distinct = to_numpy(encoded[-1].dictionary).astype(np.int64)
    order = distinct.argsort()
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.arange(len(order), dtype=np.int32)
    codes = (to_numpy(chunk.indices) for chunk in encoded)
    return distinct[order], (ranks.take(next(codes) if len(part) else part) for part in parts)
