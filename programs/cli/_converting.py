"""Writing a whole graph in the format that a file's name asks for."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable

import pregel as pg
from pregel.formats import check_writable, output_format

from ._output import check_distinct, is_stdout, tell


def check_target(path: str, sources: Iterable[str]) -> None:
    """Refuse now what could not be written after the graph is read."""
    if not is_stdout(path):
        check_distinct(path, sources)
        check_writable(path, "csv")
        _format_of(path)


def convert(graph: pg.Graph, path: str, raw: bool) -> None:
    format = _format_of(path)
    if format == "pregel":
        graph.save(path)
    elif format == "graphml":
        graph.write(path)
    else:
        graph.edges.write("-" if is_stdout(path) else path, format=format, raw=raw)
        if lost := _not_in_the_edges(graph):
            warnings.warn(
                f"A table of edges does not hold {' or '.join(lost)}. A .pregel or .graphml file "
                "holds the whole graph.",
                stacklevel=2,
            )
        if not is_stdout(path):
            tell(f"Wrote {graph.num_edges:,} edges to {path}")
        return
    tell(f"Wrote {graph.num_vertices:,} vertices and {graph.num_edges:,} edges to {path}")


def _format_of(path: str) -> str:
    suffix = os.path.splitext(path)[1].lower()
    if is_stdout(path):
        return "csv"
    if suffix == ".pregel":
        return "pregel"
    try:
        format = output_format(path)
    except pg.FileError:
        format = None
    if format is None or format == "metis" or not suffix:
        raise pg.FileError(
            f"Cannot tell how to write {path}. End its name in .pregel or .graphml for the whole "
            "graph, or in .parquet, .csv or .tsv for its edges."
        )
    return format


def _not_in_the_edges(graph: pg.Graph) -> list[str]:
    isolated = len(graph.vertices.select("id", where=lambda v: v.in_degree + v.out_degree == 0))
    losses = {
        "that they are undirected": not graph.directed,
        "the vertices' attributes": len(graph.vertices.columns) > 1,
        f"the vertices without edges ({isolated:,})": isolated,
    }
    return [what for what, lost in losses.items() if lost]
