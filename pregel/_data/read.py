"""Graphs from files."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal

import pyarrow as pa

from .._errors import FileError, GraphError, ParameterError, suggest
from ..interface import Backend
from .described import vertex_files, with_vertex_files
from .doubts import warn_if_sides_overlap, warn_of_spellings
from .graph import Graph
from .registry import get_backend
from .sides import sides_of_lists

if TYPE_CHECKING:
    from ..formats import GraphTables, ReadOptions

_Path = str | os.PathLike[str]


class _NoGraph(GraphError, FileError):
    """A file whose rows can be read, but do not make a graph."""


def read_graph(
    path: str | os.PathLike[str],
    *,
    directed: bool | None = None,
    format: str | None = None,
    backend: str | Backend = "local",
    src_column: str | int | None = None,
    dst_column: str | int | None = None,
    weight_column: str | int | Literal[False] | None = None,
    header: bool | None = None,
    separator: str | None = None,
    skip: int = 0,
    ids: Literal["int", "str"] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    bipartite: bool | None = None,
    dates: Sequence[str] = (),
    day_first: bool | None = None,
    sheet: str | int | None = None,
    vertices: _Path | Sequence[_Path] | Mapping[str, _Path] | None = None,
    id_column: str | int | None = None,
) -> Graph:
    """Read a graph from a file, a folder of parts or a pattern, plain or compressed.

    Whatever is left as None is told from the file. A fault in it raises `FileError`, with the line.

    Args:
        directed: Whether edges have a direction. They do, unless the file or its format says not.
        format: "edgelist", "parquet", "mtx", "metis", "graphml", "gexf", "gml", "gdf", "json",
            "excel", "matrix", "dimacs", "sif", "pajek", "pregel", "graphalytics" or "adjacency".
        backend: Where the graph goes. On "graphframes", `path` is any path that Spark reads.
        src_column: The column of the edges' sources, by name or by position from 0.
        dst_column: The column of their targets.
        weight_column: The column that becomes the attribute `weight`, or False for none.
        header: Whether the first row names the columns.
        separator: The mark between columns; " " stands for any run of spaces and tabs.
        skip: How many lines to pass over at the top.
        ids: "str" keeps numbers as text; "int" reads `007` as 7, and refuses names.
        decimal: The decimal mark.
        encoding: The text's encoding, if it is not UTF-8, UTF-16, UTF-32 or Windows-1252.
        bipartite: Whether the two ends' ids count apart, as users' and movies' do. Ids then become
            "user:1" and "movie:1", and the graph is undirected unless you say otherwise.
        dates: The columns to read as dates or, if they have times, as timestamps.
        day_first: Whether `1/2/2020` is in February, where no other date in its column shows it.
        sheet: The sheet of a workbook that holds the edges, by name or by position from 0.
        vertices: A file of vertex attributes, or several. For a bipartite graph, perhaps by side.
        id_column: The column of ids in `vertices`, by name or by position from 0.

    >>> import pathlib, tempfile, pregel as pg
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "roads.csv")
    ...     _ = path.write_text("Source;Target;Weight\\nAyr;Oban;1,5\\n")
    ...     pg.read_graph(path).edges.to_dict("weight")
    {('Ayr', 'Oban'): 1.5}
    """
    from ..formats import ReadOptions, side_names, unlike_ends

    if not isinstance(path, str | os.PathLike):
        raise ParameterError(
            f"read_graph takes a path, not a {type(path).__name__}. For a table, use "
            "Graph.from_edges."
        )
    options = ReadOptions(
        directed=directed,
        format=format,
        src_column=src_column,
        dst_column=dst_column,
        weight_column=weight_column,
        header=header,
        separator=separator,
        skip=skip,
        ids=ids,
        decimal=decimal,
        encoding=encoding,
        bipartite=bipartite,
        dates=dates,
        day_first=day_first,
        sheet=sheet,
        id_column=id_column,
    )
    described = vertex_files(vertices)
    backend = get_backend(backend)
    file = os.fspath(path)
    if saved := _saved_graph(file, options, backend):
        return with_vertex_files(saved, described, options)
    tables = backend.read(file, options)
    reading = tables.reading
    sides = side_names(reading.ends) if bipartite or reading.bipartite else None
    listed = tables.vertices
    if sides and not reading.bipartite and listed is not None:
        if reading.format not in ("adjacency", "sif"):
            raise ParameterError(
                f"bipartite= does not apply to {file}, which has one list of vertices. "
                "Leave it out."
            )
        listed = sides_of_lists(tables.edges, listed, backend)
    try:
        graph = Graph.from_edges(
            tables.edges,
            listed,
            directed=bool(directed) if sides else tables.directed,
            backend=backend,
            bipartite=sides or False,
        )
    except GraphError as error:
        raise _NoGraph(f"{file}: {error}") from None
    if bipartite is None and not sides and unlike_ends(reading.ends):
        warn_if_sides_overlap(file, graph, tables.edges, side_names(reading.ends))
    if ids is None and reading.format == "edgelist":
        warn_of_spellings(file, graph)
    graph = graph.simple() if tables.simple else graph
    graph.read_as = _in_words(tables)
    if reading.vertex_sheet is not None and not described:
        graph = with_vertex_files(graph, [(file, None)], options, reading.vertex_sheet)
    else:
        graph = with_vertex_files(graph, described, options)
    _check_dates(file, graph, options.dates)
    return graph


def _check_dates(file: str, graph: Graph, dates: Sequence[str]) -> None:
    """Each reader takes the columns that it has, so only here does a misspelt name show."""
    for name in dates:
        known = [*graph.edges.columns[2:], *graph.vertices.columns[1:]]
        if not {name.lower(), f"{name.lower()}_"} & {*map(str.lower, known)}:
            raise FileError(f"{file} has no attribute {name!r} for dates=. {suggest(name, known)}")


def _saved_graph(file: str, options: ReadOptions, backend: Backend) -> Graph | None:
    """The graph, if it is saved on this machine: mapped if the backend can, or else as tables."""
    from ..formats._saved._recognise import map_saved

    if (arrays := map_saved(file, options)) is None:
        return None
    if options.directed in (None, arrays.directed) and (store := backend.graph_from_arrays(arrays)):
        graph = Graph(backend, store)
    else:
        edges, vertices, directed, _ = arrays.tables(options.directed)
        graph = Graph.from_edges(edges, vertices, directed=directed, backend=backend)
    graph.read_as = {"format": "pregel"}
    return graph


def _in_words(tables: GraphTables) -> dict[str, str]:
    reading = tables.reading
    facts = dict([("format", reading.format), *reading.facts]) if reading.format else {}
    if isinstance(tables.edges, pa.Table):  # Elsewhere, it would cost a pass over the file.
        for at, edge in enumerate(tables.edges.select(["src", "dst"])[:3].to_pylist(), 1):
            facts[f"edge {at}"] = f"{edge['src']!r:.60} -> {edge['dst']!r:.60}"
    return facts
