"""Reading graph files into Spark tables, without the graph passing the driver.

The driver reads only the head of a file, to tell its layout. Plain lists of integers, which is
what most large graphs are, are then read by Spark SQL alone. Anything else is parsed on the
executors by `pregel.formats`, so that it reads, or fails, just as it does on one machine.
"""

from __future__ import annotations

import os
from collections import Counter
from contextlib import suppress
from typing import TYPE_CHECKING

import pyarrow as pa

import pregel as pg
from pregel import formats
from pregel.formats import Delimited, GraphTables, Layout, Part, ReadOptions
from pregel.interface import STR

from .._expressions.sql import literal
from .._session import shortcuts
from .._session.flavours import spark_errors
from .._session.placement import Spark
from .._session.shipping import reraise_from_worker
from .._session.tuning import ROWS_PER_TASK
from .._tables.transfer import from_dataframe
from .parquet import read_parquet
from .pieces import read_pieces
from .storage import Storage, unreadable

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

#: Files up to this size go to a task whole. Larger ones are split by lines, if Spark can do that.
WHOLE_BYTES = 16 << 20
#: The most that Spark can hand to a task in one piece.
_MAX_WHOLE_BYTES = 2**31 - 2**20
#: Spark goes by the suffix. For other codecs it needs Hadoop's native libraries.
_CODECS = {".gz": "gzip", ".bz2": "bzip2"}
_OTHER_CODECS = (".zst", ".zstd", ".lz4", ".snappy", ".deflate", ".gzip")
_INTEGER = "(?:0|-?[1-9][0-9]{0,17})"
_DECIMAL = r"-?[0-9]{1,18}\.[0-9]+(?:[eE][-+]?[0-9]{1,2})?"


def read_tables(spark: Spark, path: str, options: ReadOptions) -> GraphTables:
    """Read any path that Spark can."""

    def read() -> GraphTables:
        spark.runner.tune(ROWS_PER_TASK)
        with shortcuts.on_this_interpreter(spark.runner.session):
            return _read(spark, Storage(spark.runner.session, path), path, options)

    return spark.runner.run(read)


def _read(spark: Spark, storage: Storage, path: str, options: ReadOptions) -> GraphTables:
    if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
        return formats.read_tables(path, options)  # A pipe, which only this process has.
    parts, layout = formats.open_graph(path, options, storage.parts)
    if isinstance(layout, formats.Whole):
        return formats.read_tables(path, options, storage.whole_parts)
    for part in parts:
        if formats.is_hidden(part.name) or ":" in os.path.basename(part.name):
            raise pg.FileError(
                f"Spark cannot read {part.name}, because the name starts with '_' or '.', or has "
                "a colon. Rename the file."
            )
    unsure = storage.local and spark.runner.remote
    if unsure and [part.size for part in storage.listed(parts[0].name)] != [parts[0].size]:
        return formats.read_tables(path, options)  # The client has it, and the server does not.
    if layout is None:
        found = read_parquet(spark, storage, path, parts, options)
        return found or formats.read_tables(path, options, storage.parts)
    try:
        tables = _read_text(storage, parts, layout, options)
        edges, vertices = (
            t if t is None or isinstance(t, pa.Table) else from_dataframe(spark, t, False)
            for t in tables[:2]
        )
    except spark_errors() as error:
        reraise_from_worker(error)
        raise unreadable(path, error) from error
    return tables._replace(edges=edges, vertices=vertices)


def _read_text(
    storage: Storage, parts: list[Part], layout: Layout, options: ReadOptions
) -> GraphTables:
    largest = max(parts, key=lambda part: part.size)
    if options.encoding is None and _splits_into_lines(parts, layout):
        # If Spark fails on a damaged file, reading it whole will find the line.
        with suppress(*spark_errors()):
            if tables := _read_integers(storage.read(parts, "text"), layout, options):
                return tables
            if largest.size > WHOLE_BYTES:
                return read_pieces(storage, parts, layout, None, whole=False)
    if largest.size > _MAX_WHOLE_BYTES:
        raise pg.FileError(
            f"Spark cannot split {largest.name} into lines, and it is over 2 GB. Check that it is "
            "whole, and save it as UTF-8: plain, .gz or .bz2."
        )
    return read_pieces(storage, parts, layout, options.encoding, whole=True)


def _splits_into_lines(parts: list[Part], layout: Layout) -> bool:
    suffixes = {os.path.splitext(part.name)[1] for part in parts}
    compression, wide = formats.storage_of(parts[0])
    return (
        wide is None
        and {_CODECS.get(suffix) for suffix in suffixes} == {compression}
        and suffixes.isdisjoint(_OTHER_CODECS)
        and not (isinstance(layout, Delimited) and layout.multiline)
    )


def _read_integers(lines: DataFrame, layout: Layout, options: ReadOptions) -> GraphTables | None:
    """The edges, if every line is two integers and perhaps a weight, a comment, or empty."""
    if not isinstance(layout, Delimited) or layout.reading.format != "edgelist":
        return None
    if layout.names not in (("src", "dst"), ("src", "dst", "weight")):
        return None
    if options.skip or options.header or options.ids == "str" or layout.keys is not None:
        return None
    if "." not in layout.marks:
        return None
    mark = "[ \t]+" if layout.separator == " " else rf"\x{ord(layout.separator):02x}"

    def like(pattern: str) -> str:
        return f"value RLIKE {literal(pattern, STR)}"

    def spells(weight: str) -> str:
        return like(rf"\A{mark.join([_INTEGER, _INTEGER, weight][: len(layout.names)])}\z")

    blank = like(rf"\A(?:{layout.comment}|[ \t]*\z)")
    noise = f"({blank} OR value = {literal(layout.header or '', STR)})"
    kind = f"if({spells(_INTEGER)} OR {noise}, 0, if({spells(_DECIMAL)}, 1, 2))"
    worst, rows = lines.selectExpr(f"max({kind})", f"count_if(NOT {noise})").collect()[0]
    if worst not in (0, 1):
        return None
    layout.check(Counter(lines=rows))
    types = ("BIGINT", "BIGINT", "DOUBLE" if worst else "BIGINT")
    cells = lines.where(f"NOT {noise}").selectExpr(f"split(value, {literal(mark, STR)}) AS cells")
    columns = (f"CAST(cells[{i}] AS {types[i]}) AS {name}" for i, name in enumerate(layout.names))
    return layout.tables(cells.selectExpr(*columns), None)
