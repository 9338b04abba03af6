"""Giving a graph the vertices and attributes that a second file lists."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from .._columns import free_name
from .._errors import FileError, GraphError, ParameterError, ProgramError, check_choice
from .._language import reductions
from .._language.functions import concat, or_null, where
from .._language.rows import BUILT_IN, Row, fields_of
from .._trees.nodes import Node, constant
from .._trees.types import BOOL, FLOAT, INT, OPAQUE, STR
from .graph import Graph
from .sides import OWN_ID, SIDE
from .table import Table, frame_of

if TYPE_CHECKING:
    from ..formats import ReadOptions

_SHARED = ("ids", "encoding", "id_column", "dates", "day_first")
_OTHER_COLUMN = "If the ids are in another column, name it with id_column=."


def vertex_files(given: object) -> list[tuple[str, str | None]]:
    """Each path in the argument `vertices`, with the side that it is given for."""
    pairs: list[tuple[Any, Any]]
    if isinstance(given, Mapping):
        pairs = [(path, side) for side, path in given.items()]
    else:
        paths = given if isinstance(given, list | tuple) else [] if given is None else [given]
        pairs = [(path, None) for path in paths]
    for path, _ in pairs:
        if not isinstance(path, str | os.PathLike):
            raise ParameterError(
                f"`vertices` takes the path of a file, not a {type(path).__name__}. For a table, "
                "use `graph.join`."
            )
    return [(os.fspath(path), side) for path, side in pairs]


def with_vertex_files(
    graph: Graph,
    files: list[tuple[str, str | None]],
    options: ReadOptions,
    sheet: str | None = None,
) -> Graph:
    """`options` are those of the graph's own file, of which only a few hold for these too."""
    from ..formats import ReadOptions

    if options.id_column is not None and not files:
        raise ParameterError("id_column= names a column of `vertices`. Give that file too.")
    shared = {name: getattr(options, name) for name in _SHARED}
    read_as = graph.read_as
    for path, side in files:
        graph = _with_file(graph, path, side, ReadOptions(of_vertices=True, sheet=sheet, **shared))
    graph.read_as = read_as
    return graph


def _with_file(graph: Graph, path: str, side: str | None, options: ReadOptions) -> Graph:
    """The graph with what the file says of its vertices or, if it is bipartite, of one side's."""
    own, edges = graph.vertices, graph.edges
    bipartite = {SIDE, OWN_ID} <= set(own.columns)
    if side is not None and not bipartite:
        raise ParameterError(f"{path} is given for the side {side!r}. Pass bipartite=True.")
    rows, column = _read(graph, path, OWN_ID if bipartite else "id", options)
    if not len(rows):
        return graph
    if bipartite:
        rows = _on_sides(own, path, rows, column, side)
    keys = [name for name in ("id", SIDE, OWN_ID) if name in own.columns and name in rows.columns]
    for key in keys:
        if own._frame.schema[key] != rows._frame.schema[key]:
            own, rows = _as_text(own, key), _as_text(rows, key)
            edges = _as_text(edges, "src", "dst")
    both = own.select(*keys).concat(rows.select(*keys))
    vertices = _counted(both, *keys).select(*keys).persist()
    if len(rows) and len(own) and len(vertices) == len(own) + len(rows):
        theirs, ours = (table.head(1)["id"][0].as_py() for table in (rows, own))
        _warn(
            f"{path}: none of its ids, such as {theirs!r:.60}, is among the graph's, such as "
            f"{ours!r:.60}, so all are added as isolated vertices. {_OTHER_COLUMN}"
        )
    for table in (own, rows):
        attributes = [name for name in table.columns if name not in keys]
        vertices = with_columns(vertices, table.select("id", *attributes))
    return Graph.from_edges(edges, vertices, directed=graph.directed, backend=graph.backend)


def with_columns(vertices: Table, table: Table) -> Table:
    """Join a table by `id`, with nulls for the vertices that it lacks.

    Where both have a column, the table's values come first and the others fill its gaps.
    """
    names = [name for name in table.columns if name != "id"]
    if not names:
        return vertices
    taken = {*vertices.columns, *names}
    held: dict[str, str] = {}
    for name in (*names, "id"):  # Under the last, whether the table has the vertex.
        taken.add(held.setdefault(name, free_name(name, taken)))
    fields, found = fields_of("v", table._frame.schema), held["id"]
    columns = {held[name]: fields[name] for name in names} | {found: constant(True, BOOL)}
    fill = {
        name: Node("const", OPAQUE)
        if node.type == OPAQUE
        else constant([] if node.type.is_list else node.type.zero, node.type)
        for name, node in columns.items()
    }
    right = table._frame.select({"id": fields["id"]} | columns)
    joined = Table(table.backend, vertices._shown().join(right, "id", "id", fill))
    gaps = [held[n] for n in names if fields[n].type.is_scalar and len(table) < len(vertices)]
    joined = joined.select(*joined.columns, lambda v: {n: or_null(v[n], v[found]) for n in gaps})
    shown = {name: name for name in vertices.columns}
    for name in names:
        if name in shown and (merged := _coalesced(joined, held[name], name)) is not None:
            joined = merged
        else:
            shown[held[name] if name in shown else name] = held[name]
    return joined.select(lambda v: {name: v[source] for name, source in shown.items()})


def _coalesced(table: Table, first: str, second: str) -> Table | None:
    """With `first` laid over `second`; None if their types differ."""

    def merged(zero: Any, v: Row) -> dict[str, Any]:
        value = where(v[first].is_null(), v[second].fill_null(zero), v[first].fill_null(zero))
        return {second: or_null(value, ~(v[first].is_null() & v[second].is_null()))}

    for zero in (False, 0, ""):
        with suppress(ProgramError):
            return table.select(*table.columns, partial(merged, zero))
    return None


def _read(graph: Graph, path: str, key: str, options: ReadOptions) -> tuple[Table, str]:
    """`id`, if it can be of the type of the graph's `key`, and the attributes; and its own name."""

    def is_vertex(name: str) -> bool:
        return bool(len(graph.vertices.select("id", where=lambda v: v[key].astype(str) == name)))

    def read(ids: str | None) -> tuple[Table, str]:
        tables = graph.backend.read(path, replace(options, ids=ids, is_vertex=is_vertex))
        looped = tables.vertices is None
        frame = frame_of(tables.edges if looped else tables.vertices, graph.backend)
        fields = fields_of("v", frame.schema)
        columns = {"id": fields.pop("src" if looped else "id")}
        for name, node in fields.items():
            if name in BUILT_IN:
                columns[new := free_name(name, {*BUILT_IN, *fields})] = node
                _warn(f"{path}: the column {name!r} is renamed {new!r}.")
            elif not (looped and name == "dst"):
                columns[name] = node
        return Table(graph.backend, frame.select(columns)), (tables.reading.ends or ("id",))[0]

    rows, column = read(options.ids)
    kinds = rows._frame.schema["id"], graph.vertices._frame.schema[key]
    if options.ids is None and (kinds[0] == FLOAT or kinds == (STR, INT)):
        with suppress(FileError), warnings.catch_warnings(action="ignore"):
            numbered, _ = read("int")
            # Not if `007` and `7` would become one vertex.
            if numbered._frame.schema["id"] == INT and _repeated(numbered) is None:
                rows = numbered
    if len(rows) and rows._frame.schema["id"] not in (INT, STR):
        raise FileError(f"{path}: an id is missing, or not an integer or a name. {_OTHER_COLUMN}")
    if len(rows) and (id := _repeated(rows)) is not None:
        raise FileError(f"{path} lists {id!r:.60} twice. Keep one row for each. {_OTHER_COLUMN}")
    return rows, column


def _on_sides(own: Table, path: str, rows: Table, column: str, side: str | None) -> Table:
    """The rows under a bipartite graph's ids; with their side and own id, if all share a side."""
    from ..formats import side_names

    rows = rows.select(*(name for name in rows.columns if name not in (SIDE, OWN_ID)))
    attributes, sides = rows.columns[1:], _distinct(own, SIDE)
    if side is None:
        hints = (side_names((name, "_other"))[0] for name in (column, _stem(path)))
        side = next((s for hint in hints for s in sides if hint in (s, f"{s}s")), None)
    spellings = own.select(lambda v: {"id": v.id, "as": v.id, SIDE: ""}).concat(
        own.select(lambda v: {"id": v.id, "as": v[OWN_ID].astype(str), SIDE: v[SIDE]})
    )
    known = rows.select(lambda v: {"as": v.id.astype(str)}).join(spellings, on="as", key="as")
    matched = _distinct(known, SIDE)  # With "" for an id that spells out its side.
    if side is None and len(matched) == 1:
        side = matched[0]
    if side and "" not in matched:
        check_choice("side", side, sides)
        return rows.select(
            lambda v: {"id": concat(f"{side}:", v.id.astype(str)), SIDE: side, OWN_ID: v.id},
            *attributes,
        )
    if not matched or _repeated(known.select(lambda v: {"id": v["as"]})) is not None:
        raise GraphError(
            f"{path}: cannot tell which side its ids are on. Call their column "
            f"{' or '.join(map(repr, sides))}, or pass vertices={{{sides[0]!r}: path}}."
        )
    if unknown := len(rows) - len(known):
        _warn(
            f"{path}: {unknown:,} of its ids are on no edge, and so on no side, and are left out."
        )
    full = free_name("full", attributes)
    renamed = known.select(lambda v: {"id": v["as"], full: v.id})
    return (
        _as_text(rows, "id").join(renamed, on="id").select(lambda v: {"id": v[full]}, *attributes)
    )


def _stem(path: str) -> str:
    return os.path.basename(path).partition(".")[0]


def _counted(table: Table, *by: str) -> Table:
    return table.group(by, lambda row: {"rows": reductions.count()})


def _distinct(table: Table, name: str) -> list[str]:
    return sorted(_counted(table, name).to_dict())


def _repeated(rows: Table) -> object:
    twice = _counted(rows, "id").select("id", where=lambda row: row.rows > 1)
    return next(iter(twice.sort("id", limit=1).to_arrow()["id"].to_pylist()), None)


def _as_text(table: Table, *names: str) -> Table:
    return table.select(*table.columns, lambda row: {n: row[n].astype(str) for n in names})


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=5)
