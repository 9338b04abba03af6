"""Writing tables as CSV, Parquet or METIS partition files, and graphs as GraphML."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc

from ..._errors import FileError, ParameterError, check_choice
from .._files._parts import suffix_of
from ._csv import csv_blocks, csv_lines
from ._replacing import is_stream, replacing

_FORMATS = {
    ".csv": "csv",
    ".txt": "csv",
    "": "csv",
    ".tsv": "tsv",
    ".parquet": "parquet",
    ".pq": "parquet",
    ".part": "metis",
    ".graphml": "graphml",
}
_CODECS = {".gz": "gzip", ".bz2": "bz2", ".zst": "zstd"}


def write_table(
    batches: Iterable[pa.RecordBatch], path: str, *, format: str | None = None, raw: bool = False
) -> None:
    """Write one or more batches to a file, which is replaced only once whole, or to "-", stdout."""
    format = output_format(path, format)
    if format == "graphml":
        raise ParameterError(
            "GraphML holds a graph, or a result with at most a row for each vertex. Write this "
            "table as CSV or Parquet, or make a graph of it with `graph.join` or Graph.from_edges."
        )
    codec = _CODECS.get(os.path.splitext(path)[1].lower())
    with replacing(path) as file:
        if format == "parquet":
            _write_parquet(iter(batches), file)
            return
        if format == "metis":
            blocks = _partition_blocks(batches)
        else:
            blocks = csv_blocks(batches, raw=raw, separator="\t" if format == "tsv" else ",")
        for block in blocks:
            # Each of the codecs lets compressed blocks follow one another.
            file.write(_packed(block, codec))


def write_graph(
    vertices: Iterable[pa.RecordBatch],
    edges: Iterable[pa.RecordBatch],
    directed: bool,
    path: str,
    format: str | None = None,
) -> None:
    """As `write_table`, for a whole graph."""
    from ._graphml import graphml_blocks

    if (format or suffix_of(path)[1:]) != "graphml":
        raise FileError(
            f"Cannot write a graph to {path}. End its name in .graphml, or write `graph.edges` and "
            "`graph.vertices` as tables."
        )
    output_format(path, format)
    codec = _CODECS.get(os.path.splitext(path)[1].lower())
    with replacing(path) as file:
        for block in graphml_blocks(vertices, edges, directed):
            file.write(_packed(block, codec))


def check_writable(path: str, format: str | None = None) -> str:
    """Raise now what `write_table` would raise for this path, and give the format."""
    format = output_format(path, format)
    with suppress(_Rehearsal):
        if not is_stream(path):  # Closing a pipe would end its reader.
            with replacing(path):
                raise _Rehearsal
    return format


class _Rehearsal(Exception):
    pass


def output_format(path: str, format: str | None = None) -> str:
    """The format that a path is written in. Raises `FileError` if there is none."""
    if re.match(r"\w{2,}://", path):
        raise FileError(f"Cannot write {path}: it is not on this machine. Use to_spark().write.")
    if format is not None:
        check_choice("format", format, dict.fromkeys(_FORMATS.values()))
        return format
    if re.search(r"\.part\.\d+$", path):  # As gpmetis names them.
        return "metis"
    suffix, last = suffix_of(path), os.path.splitext(path)[1].lower()
    if suffix not in _FORMATS or (
        last != suffix and (last not in _CODECS or _FORMATS[suffix] == "parquet")
    ):
        raise FileError(
            f"Cannot tell how to write {path}. End its name in .csv, .tsv, .csv.gz, .parquet, "
            ".graphml or .part."
        )
    return _FORMATS[suffix]


def _packed(block: bytes, codec: str | None) -> bytes:
    if codec is None:
        return block
    sink = pa.BufferOutputStream()
    with pa.CompressedOutputStream(sink, codec) as stream:
        stream.write(block)
    return bytes(sink.getvalue())


def _write_parquet(batches: Iterator[pa.RecordBatch], file: IO[bytes]) -> None:
    from pyarrow import parquet

    first = next(batches)
    with parquet.ParquetWriter(file, first.schema) as writer:
        for batch in itertools.chain([first], batches):
            writer.write_batch(batch)


def _partition_blocks(batches: Iterable[pa.RecordBatch]) -> Iterator[bytes]:
    """A line for each vertex, in the order of the ids, with nothing but its part."""
    table = pa.Table.from_batches(list(batches))
    others = [name for name in table.column_names if name != "id"]
    name = "part" if "part" in others or not others else others[0]
    labelled = (
        "id" in table.column_names and (name == "part" or len(others) == 1) and name in others
    )
    if not labelled or table[name].type != pa.int64() or table[name].null_count:
        raise ParameterError(
            "A METIS partition file needs the columns `id` and an integer `part`, but the table "
            f"has {', '.join(map(repr, table.column_names))}. Write CSV or Parquet instead."
        )
    for parts in table[name].take(pc.sort_indices(table["id"])).chunks:
        yield csv_lines([parts], True, ",")
