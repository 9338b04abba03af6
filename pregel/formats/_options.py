"""What a reader is told, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._errors import ParameterError, check_choice

FORMATS = ("edgelist", "parquet", "mtx", "metis", "graphalytics", "adjacency")
_ALIASES = {"csv": "edgelist", "tsv": "edgelist", "snap": "edgelist", "matrixmarket": "mtx"}
_SEPARATORS = {"\\t": "\t", "tab": "\t", "space": " "}


@dataclass
class ReadOptions:
    """The arguments of `pg.read_graph`, checked. None leaves the matter to the file."""

    directed: bool | None = None
    format: str | None = None
    src_column: str | int | None = None
    dst_column: str | int | None = None
    weight_column: str | int | None = None
    header: bool | None = None
    separator: str | None = None
    skip: int = 0
    ids: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name in ("directed", "header"):
            if getattr(self, name) not in (None, True, False):
                raise ParameterError(f"`{name}` is True or False, not {getattr(self, name)!r}.")
        if self.format is not None:
            self.format = _ALIASES.get(self.format, self.format)
            check_choice("format", self.format, FORMATS)
        if self.ids is not None:
            check_choice("type of ids", self.ids, ("int", "str"))
        if self.decimal is not None:
            check_choice("decimal mark", self.decimal, ".,")
        if not isinstance(self.skip, int) or self.skip < 0:
            raise ParameterError(f"`skip` is a number of lines, not {self.skip!r}.")
        if self.separator is not None:
            mark = self.separator = _SEPARATORS.get(self.separator, self.separator)
            if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0':
                raise ParameterError(
                    f"The separator must be one ASCII mark, such as ',' or ' ', not {mark!r}."
                )
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
            except (LookupError, ValueError):
                raise ParameterError(
                    f"Unknown encoding {self.encoding!r}. Give a name such as 'cp1252' or 'utf-16'."
                ) from None


class GraphTables(NamedTuple):
    """A graph as tables of any kind that the backend's `frame` takes."""

    edges: Any
    #: None if the vertices are just the edges' ends.
    vertices: Any
    directed: bool
    #: Whether an edge that is listed twice is one edge.
    simple: bool = False


#: Reads text that is held in memory as if it were a file: its name, its bytes, and the options.
ReadText = Callable[[str, bytes, ReadOptions], GraphTables]


class Whole(NamedTuple):
    """In place of a `Layout`, for a file that cannot be cut into lines. One machine reads it."""

    #: Gives Arrow tables. A file that holds tables of text can hand them to the `ReadText`.
    read: Callable[[ReadText], GraphTables]
