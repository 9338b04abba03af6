"""LDBC Graphalytics' format: a `.v` file beside a `.e` file."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

import pyarrow as pa

from .._files._parts import Part, opened
from .._text._chunks import Chunk
from .._text._delimited import Delimited
from .._text._layout import Layout, Rows

_PROPERTIES_BYTES = 1 << 20


@dataclass(kw_only=True)
class VertexList(Delimited):
    """An id on each line."""

    names: tuple[str, ...] = ("id",)

    @property
    def id_columns(self) -> tuple[str, ...]:
        return ("id",)

    def _rows(self, columns: dict[str, pa.Array]) -> Rows:
        return Rows(vertices=super()._rows(columns).edges)


@dataclass(kw_only=True)
class VerticesAndEdges(Layout):
    vertices: VertexList
    edges: Delimited

    def no_rows(self) -> Rows:
        return Rows(self.edges.no_rows().edges, self.vertices.no_rows().vertices)

    def _parse(self, chunk: Chunk) -> Rows:
        return (self.vertices if chunk.file == self.vertices.file else self.edges).parse(chunk)

    def check(self, tally: Counter[str]) -> None:
        self.edges.check(tally)


def declared_direction(properties: Part, name: str) -> bool | None:
    """What a `.properties` file says of the graph of this name, or else of its only graph."""
    with opened(properties) as stream:
        text = stream.read(_PROPERTIES_BYTES).decode(errors="replace")
    setting = r"(?im)^[ \t]*(?:graph\.(\S*)\.)?directed[ \t]*[=:][ \t]*(true|false)\b"
    said = {graph: value.lower() == "true" for graph, value in re.findall(setting, text)}
    return said.get(name, next(iter(said.values())) if len(said) == 1 else None)
