"""Parquet edge lists."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress

import pyarrow as pa

from ..._errors import FileError
from .._files._parts import Part
from .._options import GraphTables, Reading, ReadOptions
from .._readers._vertex_table import vertex_names
from .._roles import assign, column_facts, date_columns
from .._text._dates import with_dates
from ._folders import folder_columns
from ._footers import INDEX_PREFIX, INT96, clash, parquet_schema, parquet_stream
from ._widening import common_type, decoded

#: One column in each part, by the part's name.
_Pieces = list[tuple[str, pa.ChunkedArray]]


def parquet_names(file: str, columns: Sequence[str], options: ReadOptions) -> dict[str, str]:
    """The columns to keep, ends first, each under its new name."""
    shown = ["" if name.startswith(INDEX_PREFIX) else name for name in columns]
    if options.of_vertices:
        stored = dict(zip(vertex_names(file, shown, options), columns, strict=True))
        stored["dst"] = stored["src"]
    else:
        stored = dict(zip(assign(file, shown, options, header=True), columns, strict=True))
    return {name: stored[name] for name in ("src", "dst", *stored) if name}


def parquet_tables(edges: object, names: Mapping[str, str], options: ReadOptions) -> GraphTables:
    """The graph of these edges, whose columns are those that `parquet_names` chose."""
    facts = column_facts({role: repr(name) for role, name in names.items()})
    reading = Reading("parquet", facts, (names["src"], names["dst"]))
    return GraphTables(edges, None, options.directed is not False).described(reading)


def read_parquet(path: str, parts: Sequence[Part], options: ReadOptions) -> GraphTables:
    merged, schemas = parquet_schema(parts)
    folders = folder_columns(path, parts)
    names = parquet_names(path, list(dict.fromkeys([*merged.names, *folders])), options)
    tables = [_read_part(part, schema) for part, schema in zip(parts, schemas, strict=True)]
    columns = {}
    for name, stored in names.items():
        is_end = name in ("src", "dst")
        kind = merged.field(stored).type if stored in merged.names else pa.null()
        held = [stored in schema.names for schema in schemas]
        named = None if all(held) else folders.get(stored)
        pieces = []
        for at, (part, table) in enumerate(zip(parts, tables, strict=True)):
            if held[at]:
                values = table[stored]
            elif named is not None:
                values = pa.chunked_array([pa.repeat(named[at], len(table))])
            elif is_end and len(table):
                raise FileError(
                    f"{part.name} has no column {stored!r}, which holds an end of each edge in "
                    f"{parts[held.index(True)].name}. Give the ends the same names in all parts."
                )
            else:
                values = pa.chunked_array([pa.nulls(len(table))])
            pieces.append((part.name, values))
        if named is not None:
            kind = common_type(kind, named.type) or named.type
        columns[name] = _joined(stored, pieces, _candidates(kind, pieces, ids=is_end))
        _warn_of_zones(stored, parts, schemas)
    for end in ("src", "dst") if options.ids else ():
        try:
            columns[end] = columns[end].cast(pa.int64() if options.ids == "int" else pa.string())
        except pa.ArrowException as error:
            raise FileError(f"{path}: the ids cannot be read as {options.ids}: {error}.") from None
    dates = [at for at in date_columns(list(columns), options) if at > 1]
    table = with_dates(path, pa.table(columns), dates, options.day_first)
    return parquet_tables(table, names, options)


def _read_part(part: Part, schema: pa.Schema) -> pa.Table:
    """INT96 is read as nanoseconds, unless its dates are beyond them and would wrap around."""
    from pyarrow import parquet

    old = [field.name for field in schema if field.metadata == INT96]
    with parquet_stream(part) as stream:
        table = parquet.ParquetFile(stream).read()
        if not old:
            return table
        coarse = parquet.ParquetFile(stream, coerce_int96_timestamp_unit="us").read(old)
    for name in old:
        if _cast(coarse[name], table[name].type) is not None:
            continue
        # Both wrap around alike, and so differ only by what microseconds leave out.
        if not coarse[name].cast(table[name].type, safe=False).equals(table[name]):
            raise FileError(
                f"{part.name}: the column {name!r} has both nanoseconds and dates outside the "
                "years 1677 to 2262, and no type holds both. Write it in microseconds."
            )
        table = table.set_column(schema.get_field_index(name), name, coarse[name])
    return table


def _candidates(kind: pa.DataType, pieces: _Pieces, *, ids: bool) -> list[pa.DataType]:
    """The types to try, best first, where the values settle what the footers could not."""
    found = list(dict.fromkeys(values.type for _, values in pieces))
    if ids and pa.types.is_floating(kind) and any(map(pa.types.is_integer, found)):
        return [pa.int64()]
    if pa.types.is_timestamp(kind):
        units = {kind.unit, *(other.unit for other in found if pa.types.is_timestamp(other))}
        return [pa.timestamp(unit, kind.tz) for unit in ("ns", "us", "ms", "s") if unit in units]
    # Nested INT96 may have been read in nanoseconds.
    return found if len(found) == 1 and pa.types.is_nested(kind) else [kind]


def _joined(name: str, pieces: _Pieces, kinds: list[pa.DataType]) -> pa.ChunkedArray:
    """The pieces as one column, of the first of `kinds` that holds them all."""
    misfits = []
    texts = [decoded(v.type) for _, v in pieces if str(decoded(v.type)).endswith("string")]
    for kind in (*kinds, *texts[:1]):
        chunks = []
        for file, values in pieces:
            if (fitted := _cast(values, kind)) is None:
                misfits.append((file, values.type))
                break
            chunks += fitted.chunks
        else:
            return pa.chunked_array(chunks, kind)
    others = [(file, v.type) for file, v in pieces if v.type not in (misfits[0][1], pa.null())]
    pair = [misfits[0], others[0] if others else (pieces[0][0], kinds[0])]
    raise clash(name, *sorted(pair, key=lambda found: found[0]))


def _warn_of_zones(name: str, parts: Sequence[Part], schemas: Sequence[pa.Schema]) -> None:
    fields = ((p, s.field(name)) for p, s in zip(parts, schemas, strict=True) if name in s.names)
    files = {
        field.type.tz is None: part.name
        for part, field in fields
        if pa.types.is_timestamp(field.type) and field.metadata != INT96
    }
    if len(files) > 1:
        warnings.warn(
            f"The column {name!r} has a time zone in {files[False]}, and none in {files[True]}, "
            "whose times are taken to be in UTC. Write the parts with one type.",
            stacklevel=2,
        )


def _cast(values: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray | None:
    """None if that would change a value."""
    if values.type == kind:
        return values
    if values.null_count == len(values):
        return pa.chunked_array([pa.nulls(len(values), kind)])
    with suppress(pa.ArrowException):
        values = values.cast(decoded(values.type))
        fitted = values.cast(kind)
        # Text that is read as numbers must not merge `007` and `7`.
        if "string" in str(values.type) and pa.types.is_primitive(kind):
            return fitted if len(fitted.unique()) == len(values.unique()) else None
        widened = common_type(values.type, kind) is not None or "string" in str(kind)
        return fitted if widened or fitted.cast(values.type).equals(values) else None
    return None
