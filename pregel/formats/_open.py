"""From a path to its files, their format and their layout."""

from __future__ import annotations

from typing import NamedTuple

from .._errors import FileError, ParameterError
from ._documents._recognise import open_document
from ._files._parts import ListParts, Part, no_such_file, opened, suffix_of, with_suffix
from ._options import ReadOptions, Whole
from ._parquet._lakes import may_be_lake, refuse_lakes
from ._readers._adjacency import Adjacency
from ._readers._edge_list import sniff_edge_list
from ._readers._graphalytics import VertexList, VerticesAndEdges
from ._readers._matrix_market import BANNER, sniff_matrix_market
from ._readers._metis import sniff_metis
from ._readers._vertex_table import sniff_vertex_table
from ._saved._recognise import open_saved
from ._text._chunks import Chunk, chunks
from ._text._layout import Layout

_SUFFIXES = {
    ".parquet": "parquet",
    ".pq": "parquet",
    ".mtx": "mtx",
    ".mm": "mtx",
    ".graph": "metis",
    ".metis": "metis",
    ".v": "graphalytics",
    ".e": "graphalytics",
    ".adj": "adjacency",
    ".adjlist": "adjacency",
}
_VIA_NETWORKX = "Load it with NetworkX, and use Graph.from_networkx."
#: Files that would otherwise be misread as edge lists, or refused for the wrong reason.
_FOREIGN = {
    **dict.fromkeys((".dot", ".gv", ".paj"), _VIA_NETWORKX),
    ".html": "Save it as CSV, or load it with pandas and use Graph.from_edges.",
    **dict.fromkeys((".tar", ".tgz", ".7z", ".rar"), "Unpack it, and read the graph's file."),
}
_TABLE_OPTIONS = ("src_column", "dst_column", "weight_column")
_TEXT_OPTIONS = ("header", "separator", "decimal")
_NO_USE = {
    "parquet": (*_TEXT_OPTIONS, "encoding"),
    "mtx": (*_TABLE_OPTIONS, *_TEXT_OPTIONS, "ids"),
    "metis": (*_TABLE_OPTIONS, *_TEXT_OPTIONS, "ids"),
    "adjacency": (*_TABLE_OPTIONS, *_TEXT_OPTIONS),
}


class GraphFiles(NamedTuple):
    #: None of them is empty.
    parts: list[Part]
    #: None for Parquet.
    layout: Layout | Whole | None


def open_graph(path: str, options: ReadOptions, list_parts: ListParts) -> GraphFiles:
    """Find a graph's files with `list_parts`, and read as much as tells how to read the rest."""
    found = list_parts(path)
    if not found:
        raise no_such_file(path)
    parts = [part for part in found if part.size]
    # A table's other files would be refused for the wrong reason, so this comes first if it can.
    if checked := may_be_lake(found):
        refuse_lakes(path, found, list_parts)
    if whole := open_saved(path, parts, options) or open_document(path, parts, options):
        return GraphFiles(parts, whole)
    format = options.format or _format_of(path, parts or found)
    if format == "parquet" and not checked:
        refuse_lakes(path, found, list_parts)
    for name in _NO_USE.get(format, ()):
        if getattr(options, name) is not None:
            raise ParameterError(f"{name}= does not apply to the {format} format. Leave it out.")
    if options.of_vertices and format != "parquet":
        return GraphFiles(parts, sniff_vertex_table(_head(path, parts, options), options))
    if format == "graphalytics":
        return _open_pair(path, found, options, list_parts)
    if format == "parquet" and parts:
        return GraphFiles(parts, None)
    head = _head(path, parts, options)
    if format == "adjacency":
        directed = options.directed is not False
        layout = Adjacency(file=head.file, skip=options.skip, directed=directed, ids=options.ids)
        return GraphFiles(parts, layout)
    if options.format is None and BANNER.match(head.data):
        format = "mtx"
    if format == "edgelist":
        if head.data[:12].lower().startswith((b"*vertices", b"*network", b"<?xml", b"graph [")):
            raise FileError(f"{head.file} is not in a format that pregel reads. {_VIA_NETWORKX}")
        return GraphFiles(parts, sniff_edge_list(head, options))
    if len(parts) > 1:
        raise FileError(f"{path} holds {len(parts)} files, but a {format} graph is one. Name it.")
    sniff = sniff_metis if format == "metis" else sniff_matrix_market
    return GraphFiles(parts, sniff(head, options))


def _format_of(path: str, parts: list[Part]) -> str:
    suffixes = {suffix_of(part.name): part.name for part in parts}
    if foreign := sorted(suffixes.keys() & _FOREIGN.keys()):
        name, remedy = suffixes[foreign[0]], _FOREIGN[foreign[0]]
        raise FileError(f"{name} is not in a format that pregel reads. {remedy}")
    # Parts may be numbered, as in `edges.1`, but a README among them is not an edge list.
    kinds = {suffix for suffix in suffixes if suffix[1:].isalpha()}
    if len(kinds) > 1 and kinds != {".v", ".e"}:
        raise FileError(
            f"{path} holds files of several kinds ({', '.join(sorted(kinds))}). Name one file, "
            "or the parts with a pattern such as 'folder/*.csv'."
        )
    if kinds and (format := _SUFFIXES.get(kinds.pop())):
        return format
    with opened(parts[0], decompress=False) as stream:
        start = stream.read(5)
    return "parquet" if start == b"PAR1\x15" else "edgelist"


def _head(path: str, parts: list[Part], options: ReadOptions) -> Chunk:
    """The first chunk of the first part that has any text."""
    for part in parts:
        for chunk in chunks(part, options.encoding):
            if chunk.after(options.skip).data.strip():
                return chunk
    raise FileError(f"{path} is empty. Check the step that wrote it.")


def _open_pair(
    path: str, found: list[Part], options: ReadOptions, list_parts: ListParts
) -> GraphFiles:
    if len({with_suffix(part.name, ".e")[1] for part in found}) > 1:
        raise FileError(f"{path} holds several graphs. Name the .e file of one.")
    vertices, edges = (
        next((p for name in with_suffix(found[0].name, suffix) for p in list_parts(name)), None)
        for suffix in (".v", ".e")
    )
    if edges is None or (vertices is None and options.format):
        raise no_such_file(with_suffix(found[0].name, ".v" if edges else ".e")[1])
    if vertices is None:
        return GraphFiles([edges], sniff_edge_list(_head(path, [edges], options), options))
    head = next(chunks(edges, options.encoding), Chunk(edges.name, 1, 0, b""))
    listed = sniff_edge_list(head, options)
    layout = VerticesAndEdges(
        file=edges.name,
        directed=listed.directed,
        ids=options.ids,
        marks=listed.marks,
        vertices=VertexList(file=vertices.name, ids=options.ids, comment=listed.comment),
        edges=listed,
    )
    return GraphFiles([part for part in (vertices, edges) if part.size], layout)
