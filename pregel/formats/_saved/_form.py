"""What the writer and the reader agree on. Files exist, so a change here needs a new `VERSION`."""

from __future__ import annotations

import struct
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from ..._columns import from_numpy
from ..._trees.types import STR, Array, Schema
from .._options import GraphTables

SUFFIX = ".pregel"
#: As in PNG's, the first byte is not text, and the last shows if line ends were translated.
MAGIC = b"\x89PREGEL\n"
VERSION = 1
#: Every array starts at a multiple of this, and so the header is as long.
ALIGNMENT = 64
#: The magic and the version.
HEADER = struct.Struct("<8sI52x")
#: The directory's length, the CRC-32 of the header and the directory, and the magic again.
TRAILER = struct.Struct("<QI8s")
OFFSETS, TARGETS = np.dtype("<i8"), np.dtype("<i4")
#: The types that are stored as bare numbers. The others, "str" and "arrow", are Arrow streams.
NUMBERS = {"bool": np.dtype("?"), "int": np.dtype("<i8"), "float": np.dtype("<f8")}
STRINGS = pa.dictionary(pa.int64(), pa.large_string())

#: Numbers, bools and vectors in NumPy. Strings as a `pa.DictionaryArray` of the type `STRINGS`,
#: whose words ascend. Anything else as a `pa.ChunkedArray`.
Values: TypeAlias = "Array | pa.DictionaryArray | pa.ChunkedArray"


@dataclass(frozen=True)
class GraphArrays:
    """A graph as compressed sparse rows, on its way to or from a saved file.

    An undirected edge is an arc from each end, unless it is a self-loop. A vertex's arcs are in
    the order of their targets. Each function may take a pass over its array, or raise `FileError`.
    """

    directed: bool
    num_vertices: int
    num_edges: int
    #: `id`, which ascends, and then the attributes.
    vertex_schema: Schema
    edge_schema: Schema
    #: Where each vertex's arcs start, and where the last one's end.
    offsets: Array
    #: Gives the index that each arc leads to.
    targets: Callable[[], Array]
    #: Give a column by its name, with a row for each vertex or each arc.
    vertex_column: Callable[[str], Values]
    edge_column: Callable[[str], Values]

    def tables(self, directed: bool | None = None) -> GraphTables:
        """As Arrow tables. Made `directed`, an undirected edge becomes an edge each way."""
        sources = np.repeat(np.arange(self.num_vertices, dtype=np.int32), np.diff(self.offsets))
        targets = self.targets()
        vertices = {name: _as_arrow(self.vertex_column(name)) for name in self.vertex_schema}
        if self.vertex_schema["id"] == STR:
            vertices["id"] = vertices["id"].dictionary_decode()
        attributes = {name: _as_arrow(self.edge_column(name)) for name in self.edge_schema}
        if not (self.directed or directed):
            once = np.flatnonzero(sources <= targets)
            sources, targets = sources[once], targets[once]
            attributes = {name: arcs.take(from_numpy(once)) for name, arcs in attributes.items()}
        src, dst = (vertices["id"].take(from_numpy(end)) for end in (sources, targets))
        return GraphTables(
            pa.table({"src": src, "dst": dst, **attributes}),
            pa.table(vertices),
            self.directed if directed is None else directed,
        )


def _as_arrow(values: Values) -> pa.Array | pa.ChunkedArray:
    return from_numpy(values) if isinstance(values, np.ndarray) else values
