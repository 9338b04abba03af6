"""Parquet edge lists."""

from __future__ import annotations

import os
from collections.abc import Sequence

import pyarrow as pa

from .._errors import FileError
from ._names import assign
from ._options import ReadOptions
from ._parts import Part


def parquet_names(file: str, columns: Sequence[str], options: ReadOptions) -> dict[str, str]:
    """The columns to keep, ends first, each under its new name."""
    # pandas stores a table's index as a column.
    shown = ["" if name.startswith("__index_level_") else name for name in columns]
    stored = dict(zip(assign(file, shown, options, header=True), columns, strict=True))
    return {name: stored[name] for name in ("src", "dst", *stored) if name}


def unreadable_parquet(file: str) -> FileError:
    return FileError(
        f"{file} cannot be read as Parquet: it is cut off or damaged, or its columns are not "
        "those of the other parts. Write it again."
    )


def read_parquet(path: str, parts: Sequence[Part], options: ReadOptions) -> pa.Table:
    from pyarrow import parquet

    tables: list[pa.Table] = []
    for part in parts:
        try:
            with part.open() as stream:
                table = parquet.ParquetFile(stream).read()
            for name, value in _partition_values(path, part.name):
                table = table.append_column(name, pa.repeat(value, len(table)))
            if tables:
                table = table.select(tables[0].column_names).cast(tables[0].schema)
        except (pa.ArrowException, OSError, KeyError):
            raise unreadable_parquet(part.name) from None
        tables.append(table)
    table = pa.concat_tables(tables)
    names = parquet_names(path, table.column_names, options)
    columns = {name: table[stored] for name, stored in names.items()}
    for end in ("src", "dst") if options.ids else ():
        try:
            columns[end] = columns[end].cast(pa.int64() if options.ids == "int" else pa.string())
        except pa.ArrowException as error:
            raise FileError(f"{path}: the ids cannot be read as {options.ids}: {error}.") from None
    return pa.table(columns)


def _partition_values(path: str, file: str) -> list[tuple[str, int | str]]:
    """The columns that Spark's `partitionBy` moves into folder names, as in `year=2024`."""
    from urllib.parse import unquote

    folders = os.path.relpath(file, path).split(os.sep)[:-1]
    pairs = [map(unquote, folder.split("=", 1)) for folder in folders if "=" in folder]
    return [(name, int(value) if value.isdecimal() else value) for name, value in pairs]
