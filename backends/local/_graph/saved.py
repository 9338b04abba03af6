"""A graph to and from the arrays of its saved form.

Reading an array verifies it, so each is left alone until something needs its values.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from pregel.interface import (
    BUILT_IN,
    INT,
    LAST_STRING,
    Array,
    Schema,
    from_numpy,
    large_strings,
    to_numpy,
)

from .._arrays.adjacency import Adjacency
from .._arrays.columns import (
    Column,
    Opaque,
    Text,
    Unread,
    ranks_in,
    schema_of,
    to_arrow,
    vocabulary,
)
from .._arrays.grouping import factorise
from .edges import Edges

if TYPE_CHECKING:
    from pregel.formats import GraphArrays


def to_arrays(vertices: Mapping[str, Column], edges: Edges) -> GraphArrays:
    from pregel.formats import GraphArrays

    out = edges.out
    return GraphArrays(
        edges.directed,
        edges.num_vertices,
        edges.count,
        {name: type for name, type in schema_of(vertices).items() if name not in BUILT_IN[1:]},
        schema_of(out.columns),
        out.offsets,
        lambda: out.targets,
        lambda name: _stored(vertices[name]),
        lambda name: _stored(out.columns[name]),
    )


def from_arrays(saved: GraphArrays) -> tuple[Mapping[str, Column], Edges]:
    """All the vertices' columns, and the edges."""
    attributes = Unread(saved.edge_schema, lambda name: _column(saved.edge_column(name)))
    edges = Edges(_UnreadArcs(saved.offsets, saved.targets, attributes), saved.directed)
    edges.count = saved.num_edges
    built_in: dict[str, Callable[[], Array]] = {
        "index": lambda: np.arange(saved.num_vertices),
        "in_degree": lambda: edges.in_degrees,
        "out_degree": lambda: edges.out.degrees,
    }

    def column(name: str) -> Column:
        return built_in[name]() if name in built_in else _column(saved.vertex_column(name))

    schema: Schema = dict.fromkeys(BUILT_IN, INT) | saved.vertex_schema
    return Unread(schema, column), edges


class _UnreadArcs(Adjacency):
    __slots__ = ("_read",)  # Or it would be copied along with what is known of the arcs.

    def __init__(
        self, offsets: Array, read: Callable[[], Array], columns: Mapping[str, Column]
    ) -> None:
        super().__init__(offsets, offsets[:0], columns)
        del self.targets
        self._read = read

    @cached_property
    def targets(self) -> Array:  # type: ignore[override]
        return self._read()

    def __reduce__(self) -> tuple[Any, ...]:
        return Adjacency, (self.offsets, self.targets, self.columns)


def _stored(column: Column) -> Any:
    if isinstance(column, Text):
        # A vocabulary may still hold the strings of rows that were dropped on purpose.
        used, codes = factorise(column.codes)
        return pa.DictionaryArray.from_arrays(
            from_numpy(codes), column.words.take(from_numpy(used))
        )
    return column if isinstance(column, np.ndarray) else to_arrow(column)


def _column(values: Any) -> Column:
    if not isinstance(values, pa.DictionaryArray):
        return values if isinstance(values, np.ndarray) else Opaque(values)
    given, codes = values.dictionary, to_numpy(values.indices)
    if not len(given) or given[-1].as_py() >= LAST_STRING:
        words = vocabulary([given])
        return Text(ranks_in(given, words)[codes], words)
    # They are in order already, and sorting them again would take longer than all the rest.
    before = [""] if given[0].as_py() else []
    words = pa.concat_arrays([large_strings(before), given, large_strings([LAST_STRING])])
    return Text(codes + len(before), words)
