"""Stopping early, once a file's graph is sure not to fit."""

from __future__ import annotations

from .._errors import FileError
from .._limits import total_memory

#: About what indexing takes for each vertex, and for each byte of the edges' columns.
_BYTES_PER_VERTEX = 64
_BYTES_PER_BYTE = 2


def check_memory(path: str, *, vertices: int, edge_bytes: int = 0) -> None:
    needed, memory = _BYTES_PER_VERTEX * vertices + _BYTES_PER_BYTE * edge_bytes, total_memory()
    if memory is not None and needed > memory:
        raise FileError(
            f"{path} needs at least {needed / 2**30:,.1f} GiB as a graph, and this process may use "
            f"{memory / 2**30:,.1f} GiB. Read it with backend='graphframes'."
        )
