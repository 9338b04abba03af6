"""One schema for all the parts of a Parquet graph, from their footers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any, NamedTuple

import pyarrow as pa

from ..._errors import FileError
from .._files._parts import Part
from ._widening import common_type

#: pandas stores a table's index as a column, which is never read.
INDEX_PREFIX = "__index_level_"
#: The metadata of a field whose timestamps are in the old encoding that Spark and Hive write.
INT96 = {b"physical_type": b"INT96"}
#: The integers that a widened column is sure to hold exactly.
_EXACT = {pa.float64(): range(-(2**53), 2**53 + 1), pa.int64(): range(-(2**63), 2**63)}


def parquet_schema(parts: Sequence[Part]) -> tuple[pa.Schema, list[pa.Schema]]:
    """The schema that holds all the parts, with columns as they first appear; and each part's.

    Only footers are read. A part has no say in the type of a column in which it has no values.
    INT96 is given as microseconds, which hold any date, with `physical_type` in the metadata of
    the part's field. Where no type holds a column's types, it has the first part's, which the
    others' values may or may not fit. Raises `FileError` for a damaged part.
    """
    columns: dict[str, list[_Column]] = {}
    schemas = []
    for part in parts:
        schema, footer = _footer(part)
        schemas.append(schema)
        for field in schema:
            columns.setdefault(field.name, []).append(_Column(part.name, field, footer))
    return pa.schema([(name, _merged_type(found)) for name, found in columns.items()]), schemas


def unreadable_parquet(file: str) -> FileError:
    """The error for a part that a Parquet reader refuses."""
    return FileError(f"{file} cannot be read as Parquet: it is cut off or damaged. Write it again.")


def clash(name: str, first: tuple[str, pa.DataType], second: tuple[str, pa.DataType]) -> FileError:
    """The error for a column that two files hold in types that do not go together."""
    return FileError(
        f"The column {name!r} is {first[1]} in {first[0]} and {second[1]} in {second[0]}, and no "
        "type holds the values of both exactly. Write the parts with one type."
    )


@contextmanager
def parquet_stream(part: Part) -> Iterator[IO[bytes]]:
    """The part's bytes, for a block in which a reader's failure means a damaged file."""
    try:
        with part.open() as stream:
            yield stream
    except (pa.ArrowException, OSError):
        raise unreadable_parquet(part.name) from None


class _Column(NamedTuple):
    """A column in one part."""

    file: str
    field: pa.Field
    footer: Any

    def statistics(self) -> list[Any]:
        """Those of each row group that has any. A nested column has none."""
        footer = self.footer
        leaves = [i for i, leaf in enumerate(footer.schema) if leaf.path == self.field.name]
        groups = map(footer.row_group, range(footer.num_row_groups))
        found = (group.column(leaf).statistics for group in groups for leaf in leaves[:1])
        return [figures for figures in found if figures is not None]

    def has_values(self) -> bool:
        nulls = sum(figures.null_count or 0 for figures in self.statistics())
        return bool(nulls < self.footer.num_rows)

    def exceeds(self, kind: pa.DataType) -> bool:
        """Whether the footer shows integers that `kind` may not hold."""
        if kind not in _EXACT or kind == self.field.type:
            return False
        return pa.types.is_integer(self.field.type) and any(
            figures.min not in _EXACT[kind] or figures.max not in _EXACT[kind]
            for figures in self.statistics()
            if figures.has_min_max
        )


def _footer(part: Part) -> tuple[pa.Schema, Any]:
    from pyarrow import parquet

    with parquet_stream(part) as stream:
        file = parquet.ParquetFile(stream, coerce_int96_timestamp_unit="us")
        schema, footer = file.schema_arrow, file.metadata
        usual = parquet.ParquetFile(stream, metadata=footer).schema_arrow
    if repeated := [name for name in schema.names if schema.get_field_index(name) < 0]:
        raise FileError(f"{part.name} has two columns called {repeated[0]!r}. Rename one.")
    fields = [
        field.remove_metadata() if field.type == other.type else field.with_metadata(INT96)
        for field, other in zip(schema, usual, strict=True)
    ]
    return pa.schema(fields), footer


def _merged_type(columns: list[_Column]) -> pa.DataType:
    first = columns[0].field
    if first.name.startswith(INDEX_PREFIX) or all(c.field.type == first.type for c in columns):
        return first.type
    columns = [column for column in columns if column.has_values()] or columns[:1]
    # INT96 does not say whether it is an instant, and so goes with timestamps of either kind.
    zones = (c.field.type.tz for c in columns if pa.types.is_timestamp(c.field.type))
    int96 = pa.timestamp("us", next(filter(None, zones), None))
    kinds = [
        int96 if c.field.metadata == INT96 and pa.types.is_timestamp(c.field.type) else c.field.type
        for c in columns
    ]
    merged = pa.null()
    for kind in kinds:
        if (merged := common_type(merged, kind)) is None:
            return kinds[0]
    return kinds[0] if any(column.exceeds(merged) for column in columns) else merged
