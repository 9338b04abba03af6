"""From a matrix's entries to a graph, for each format that can hold a matrix."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from ..._columns import from_numpy, from_strings
from ..._trees.types import Array

#: The sides of a matrix that is read as a bipartite graph.
SIDES = ("row", "column")


def side_columns(rows: int, ids: pa.Array) -> dict[str, pa.Array]:
    """The vertices of a bipartite graph, from the ids of so many rows and then of the columns."""
    side = from_numpy((np.arange(len(ids)) >= rows).astype(np.int8))
    return {"bipartite_side": from_strings(SIDES).take(side), "bipartite_id": ids}


def one_of_each_pair(src: Array, dst: Array, *values: Array) -> Array:
    """Which entries to keep as undirected edges: all but the mirror images of equal ones."""
    keys = np.array([np.minimum(src, dst), np.maximum(src, dst), *values], np.float64)
    order = np.lexsort([src > dst, *keys])
    again = (keys[:, order[1:]] == keys[:, order[:-1]]).all(axis=0)
    kept = np.ones(len(src), bool)
    kept[order[1:]] = ~(again & (src > dst)[order[1:]])
    return kept


def narrowed(values: Array) -> Array:
    """Ints, if the values are floats that are all whole."""
    whole = values.dtype.kind == "f" and np.all(
        (values == np.floor(values)) & (abs(values) < 2**53)
    )
    return values.astype(np.int64) if whole else values
