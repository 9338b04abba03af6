"""Graph files: reading them into tables, and writing tables out.

A text file is read in three steps. `open_graph` looks at its head and settles on a `Layout`.
The file is cut into `Chunk`s of whole lines, which the layout parses one by one, in any order and
on any machine. A `Survey` of all the chunks then checks the file as a whole and gives each column
its type. `read_tables` does this on threads; a backend can do it on a cluster.

Each part imports only from those above it:

    _options, _memory   what a reader is told; whether the graph can fit
    _names, _roles      what columns' names say; which columns are an edge's ends and weight
    _files/             paths, parts and compression
    _text/              chunks, cells, their types, and `Layout`
    _readers/           a file for each text format, but for the commonest:
    _edge_lists/        their header, their columns, and what they say of their direction
    _parquet/           Parquet, its folders, and the tables that are built on it
    _documents/         GraphML, GEXF, GML, JSON and Excel, each of which is read `Whole`
    _saved/             the form that `Graph.save` writes
    _recognise          telling a text file's format from its first lines
    _open, _local       from a path to its format; reading it on this machine
    _writing/           tables and graphs to files
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._files._parts import Part, is_hidden, local_parts
    from ._local import read_tables
    from ._names import side_names, unlike_ends
    from ._open import open_graph
    from ._options import GraphTables, Reading, ReadOptions, Whole
    from ._parquet._folders import folder_columns
    from ._parquet._footers import parquet_schema, unreadable_parquet
    from ._parquet._read import parquet_names, parquet_tables
    from ._saved._form import GraphArrays
    from ._text._chunks import Chunk, chunks, cut_lines, storage_of
    from ._text._delimited import Delimited
    from ._text._layout import Layout, Rows, Survey
    from ._writing._replacing import replacing
    from ._writing._tables import check_writable, output_format, write_graph, write_table

__all__ = [
    "Chunk",
    "Delimited",
    "GraphArrays",
    "GraphTables",
    "Layout",
    "Part",
    "ReadOptions",
    "Reading",
    "Rows",
    "Survey",
    "Whole",
    "check_writable",
    "chunks",
    "cut_lines",
    "folder_columns",
    "is_hidden",
    "local_parts",
    "open_graph",
    "output_format",
    "parquet_names",
    "parquet_schema",
    "parquet_tables",
    "read_tables",
    "replacing",
    "side_names",
    "storage_of",
    "unlike_ends",
    "unreadable_parquet",
    "write_graph",
    "write_table",
]

#: Each is imported when first used. Loading every reader would take ten times as long as opening
#: a saved graph does.
_EXPORTS = {
    "_files._parts": ("Part", "is_hidden", "local_parts"),
    "_local": ("read_tables",),
    "_names": ("side_names", "unlike_ends"),
    "_open": ("open_graph",),
    "_options": ("GraphTables", "Reading", "ReadOptions", "Whole"),
    "_parquet._folders": ("folder_columns",),
    "_parquet._footers": ("parquet_schema", "unreadable_parquet"),
    "_parquet._read": ("parquet_names", "parquet_tables"),
    "_saved._form": ("GraphArrays",),
    "_text._chunks": ("Chunk", "chunks", "cut_lines", "storage_of"),
    "_text._delimited": ("Delimited",),
    "_text._layout": ("Layout", "Rows", "Survey"),
    "_writing._replacing": ("replacing",),
    "_writing._tables": ("check_writable", "output_format", "write_graph", "write_table"),
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}

if not TYPE_CHECKING:  # Or a type checker would accept any name.

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__():
        return sorted({*globals(), *_HOMES})
