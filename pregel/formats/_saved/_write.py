"""Writing a saved graph, an array at a time and front to back, so that a pipe can take it."""

from __future__ import annotations

import json
import re
import zlib
from collections.abc import Callable
from typing import IO, Any

import numpy as np
import pyarrow as pa

from ..._errors import FileError
from ..._tasks import task
from ..._trees.types import STR, Schema
from .._writing._replacing import replacing
from ._form import (
    ALIGNMENT,
    HEADER,
    MAGIC,
    NUMBERS,
    OFFSETS,
    SUFFIX,
    TARGETS,
    TRAILER,
    VERSION,
    GraphArrays,
    Values,
)

#: Names that would make other programs take the file for something else.
_MISLEADING = r"\.(csv|tsv|txt|parquet|pq|graphml|gml|gexf|json|xlsx|mtx|metis|gz|bz2|xz|zst|zip)$"


def check_name(path: str) -> None:
    if re.match(r"\w{2,}://", path):
        raise FileError(f"Cannot write {path}: it is not on this machine. Save here, and copy it.")
    if suffix := re.search(_MISLEADING, path, re.IGNORECASE):
        raise FileError(
            f"Cannot write {path}: a saved graph is not a {suffix[0]} file. End its name in "
            f"{SUFFIX}, or see `pregel convert` for other formats."
        )


def write_saved(graph: GraphArrays, path: str) -> None:
    """Write a graph in the saved form. An existing file is replaced only once this is whole."""
    header = HEADER.pack(MAGIC, VERSION)
    with replacing(path) as file, task("Saving"):
        file.write(header)
        arrays = _Arrays(file, path)
        contents = {
            "directed": bool(graph.directed),
            "num_vertices": int(graph.num_vertices),
            "num_edges": int(graph.num_edges),
            "offsets": arrays.add(np.ascontiguousarray(graph.offsets, OFFSETS)),
            "targets": arrays.add(np.ascontiguousarray(graph.targets(), TARGETS)),
            "vertex_columns": arrays.add_columns(graph.vertex_schema, graph.vertex_column),
            "edge_columns": arrays.add_columns(graph.edge_schema, graph.edge_column),
        }
        directory = json.dumps(contents).encode()
        file.write(directory + TRAILER.pack(len(directory), zlib.crc32(header + directory), MAGIC))


class _Arrays:
    """Writes arrays one after another, and gives their entries in the directory."""

    def __init__(self, file: IO[bytes], path: str) -> None:
        self._file, self._path, self._at = file, path, HEADER.size

    def add(self, buffer: Any) -> dict[str, Any]:
        data = memoryview(pa.py_buffer(buffer))
        padding = bytes(-len(data) % ALIGNMENT)
        self._file.write(data)
        self._file.write(padding)
        start, self._at = self._at, self._at + len(data) + len(padding)
        return {"start": start, "size": len(data), "crc32": zlib.crc32(padding, zlib.crc32(data))}

    def add_columns(self, schema: Schema, column: Callable[[str], Values]) -> list[dict[str, Any]]:
        entries = []
        for name, type in schema.items():
            entry: dict[str, Any] = {"name": name}
            if type.kind in NUMBERS:
                entry |= {"type": type.kind, **({"width": type.width} if type.width else {})}
                entry |= self.add(np.ascontiguousarray(column(name), NUMBERS[type.kind]))
            else:
                entry["type"] = "str" if type == STR else "arrow"
                entry |= self.add(self._stream(name, column(name)))
            entries.append(entry)
        return entries

    def _stream(self, name: str, values: Values) -> pa.Buffer:
        table, sink = pa.table({"values": values}), pa.BufferOutputStream()
        try:
            table.validate(full=True)  # As the reader will, when it is too late to put right.
            with pa.ipc.new_stream(sink, table.schema) as writer:
                writer.write_table(table)
        except pa.ArrowException as error:
            raise FileError(
                f"Cannot write {self._path}: Arrow refuses the attribute {name!r} ({error}). "
                "Correct it, or drop it."
            ) from None
        return sink.getvalue()
