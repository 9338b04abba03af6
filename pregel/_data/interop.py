"""Graphs to and from SciPy, NetworkX and GraphFrames."""

from __future__ import annotations

import numbers
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from .._columns import attribute_columns, to_numpy
from .._errors import GraphError, ParameterError
from .._trees.nodes import constant, field
from .._trees.types import FLOAT, INT
from ..interface import GraphStore
from .convert import require
from .sides import OWN_ID, SIDE
from .table import Table, check_columns

_SIDES = ("row", "column")


def from_scipy(matrix: Any, directed: bool, keep_zeros: bool | None) -> tuple[Any, Any, Any]:
    """The edges, the vertices, and the sides if the matrix is not square."""
    from scipy import sparse

    if keep_zeros not in (None, True, False):
        raise ParameterError(f"`keep_zeros` is True or False, not {keep_zeros!r}.")
    try:
        entries = sparse.coo_array(matrix, copy=True)
    except (TypeError, ValueError):
        raise GraphError(
            f"from_scipy takes a sparse or dense matrix of numbers, not {matrix!r:.60}."
        ) from None
    height, width = entries.shape[0], entries.shape[-1]
    listed = height != width and width <= 3 and not sparse.issparse(matrix)
    if entries.ndim != 2 or listed or entries.dtype.kind not in "biuf":
        raise GraphError(
            f"An adjacency matrix is square and real, but this is {entries.dtype} with the shape "
            f"{entries.shape}. For a list of edges, use Graph.from_edges. For a bipartite graph, "
            "pass a sparse matrix."
        )
    entries.sum_duplicates()
    if keep_zeros is None and (zeros := int(np.count_nonzero(entries.data == 0))):
        warnings.warn(
            f"The matrix stores {zeros:,} zero{'s' * (zeros > 1)}, which from_scipy leaves out. "
            "Pass keep_zeros=True for edges of weight 0, as in scipy.sparse.csgraph, or "
            "keep_zeros=False to silence this.",
            stacklevel=3,
        )
    if not keep_zeros:
        entries.eliminate_zeros()
    src, dst = entries.row, entries.col
    weight = entries.data.astype(np.int64) if entries.dtype == bool else entries.data
    if height != width:
        own = np.concatenate([np.arange(height), np.arange(width)])
        vertices = {SIDE: np.repeat(_SIDES, (height, width)), OWN_ID: own}
        return {"src": src, "dst": dst, "weight": weight}, vertices, _SIDES
    if not directed and (src < dst).any() and (src > dst).any():
        ours, mirrored = np.lexsort((dst, src)), np.lexsort((src, dst))
        pairs = ((src, dst), (dst, src), (weight, weight))
        if not all(np.array_equal(a[ours], b[mirrored], equal_nan=True) for a, b in pairs):
            raise GraphError(
                "An undirected graph's matrix is symmetric or triangular, and this is neither. "
                "Pass directed=True, or `matrix + matrix.T`."
            )
        src, dst, weight = (column[src <= dst] for column in (src, dst, weight))
    return {"src": src, "dst": dst, "weight": weight}, np.arange(height), False


def to_scipy(graph: GraphStore, weight: str | None) -> Any:
    from scipy import sparse

    entry = constant(1, FLOAT)
    if weight is not None:
        check_columns([weight], graph.edge_schema, "int", "float")
        entry = field("edge", weight, graph.edge_schema[weight])
    ends = {"row": field("src", "index", INT), "column": field("dst", "index", INT)}
    table = graph.triplets(ends | {"value": entry}).to_arrow()
    row, column, value = (to_numpy(cells.combine_chunks()) for cells in table.columns)
    if not graph.directed:
        other = row != column
        row, column = np.append(row, column[other]), np.append(column, row[other])
        value = np.append(value, value[other])
    return sparse.csr_array((value, (row, column)), shape=(graph.num_vertices,) * 2)


def from_networkx(graph: Any) -> tuple[Any, Any]:
    """The edges and the vertices."""
    if not isinstance(graph, require("networkx").Graph):
        raise GraphError(f"from_networkx takes a NetworkX graph, not a {type(graph).__name__}.")
    ids = list(graph)
    kind = str if ids and isinstance(ids[0], str) else numbers.Integral
    for node in ids:
        if not isinstance(node, kind):
            raise GraphError(
                f"Vertex ids are all integers or all strings, but one node is {node!r:.60}. "
                "Rename them with networkx.convert_node_labels_to_integers or relabel_nodes."
            )
    listed = list(graph.edges(data=True))
    ends = {"src": [edge[0] for edge in listed], "dst": [edge[1] for edge in listed]}
    nodes = [data for _, data in graph.nodes(data=True)]
    of_vertices, changes = attribute_columns("vertex", {"id": ids}, nodes)
    of_edges, more = attribute_columns("edge", ends, [edge[2] for edge in listed])
    if changes or more:
        warnings.warn(f"In the NetworkX graph, {'; '.join(changes + more)}.", stacklevel=3)
    return ends | of_edges, {"id": ids} | of_vertices


def to_networkx(edges: Table, vertices: Table, directed: bool) -> Any:
    networkx = require("networkx")
    listed = list(_rows(edges.to_arrow(), 2))
    if len({(src, dst) for src, dst, _ in listed}) < len(listed):
        result = networkx.MultiDiGraph() if directed else networkx.MultiGraph()
    else:
        result = networkx.DiGraph() if directed else networkx.Graph()
    result.add_nodes_from(_rows(vertices.to_arrow(), 1))
    result.add_edges_from(listed)
    return result


def to_graphframe(edges: Table, vertices: Table) -> Any:
    frames = vertices.to_spark(), edges.to_spark()
    return require("graphframes", "'pregel[spark]'").GraphFrame(*frames)


def _rows(table: pa.Table, keys: int) -> Iterator[tuple[Any, ...]]:
    """Each row's first columns, and then the others as a dict without the nulls."""
    names = table.column_names[keys:]
    for row in zip(*(column.to_pylist() for column in table.columns), strict=True):
        pairs = zip(names, row[keys:], strict=True)
        yield *row[:keys], {name: value for name, value in pairs if value is not None}
