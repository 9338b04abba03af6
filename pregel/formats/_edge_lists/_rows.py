"""The rows of an edge list, with what only all of them together can show."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from dataclasses import dataclass

import pyarrow as pa

from ..._trees.types import Array
from .._text._chunks import Chunk
from .._text._delimited import Delimited, mirrored
from .._text._layout import Rows
from .._text._values import matches
from ._declared import KINDS

#: What a spreadsheet makes of a number of twelve digits or more.
_ROUNDED = (
    r"-?[1-9]((\.[0-9]{1,10})?E|\.[0-9]{3,10}e)\+(1[1-9]|[2-9][0-9])"
    r"|-?[1-9]\.[0-9]{11,15}[eE]\+(1[6-9]|[2-9][0-9])"
)
#: Starts a key of the tally that holds a warning about a line.
_REMARK = "!"


@dataclass(kw_only=True)
class EdgeRows(Delimited):
    #: Whether `::` stands where `separator` says a tab does.
    colons: bool = False
    #: The header line, where a later line like it is an edge.
    echo: str | None = None
    #: The column that says whether an edge is directed. If the kinds are `mixed`, an undirected
    #: edge becomes one each way.
    kind_column: str | None = None
    mixed: bool = False
    #: The first row's line, and how many rows follow if it is a line of counts.
    counts: tuple[int, int] | None = None
    #: Whether the first rows are of many lengths.
    ragged: bool = False

    def _parse(self, chunk: Chunk) -> Rows:
        if self.colons:
            chunk = chunk._replace(data=chunk.data.replace(b"::", b"\t"))
        rows = super()._parse(chunk)
        if self.echo is not None:
            problem = (
                "this row equals the header, and is read as an edge. If files were joined, remove "
                "it, or read them as parts with a pattern such as 'folder/*.csv'."
            )
            rows.tally.update(_remark("echo", chunk, f"\n{self.echo}\n", problem))
        for ids in (rows.edges[end] for end in self.id_columns):
            if ids.type != pa.string() or self.ids == "str" or b"+" not in chunk.data:
                continue
            if (rounded := matches(ids, _ROUNDED)).any():
                text = ids[int(rounded.argmax())].as_py()
                problem = (
                    f"a spreadsheet seems to have rounded the id {text!r}, so its last digits are "
                    "lost. Export the file again with the ids as text, or pass ids='str' to "
                    "silence this."
                )
                rows.tally.update(_remark("rounded", chunk, text, problem))
        return rows

    def _rows(self, columns: dict[str, pa.Array]) -> Rows:
        rows = super()._rows(columns)
        if self.kind_column is not None:
            kinds = {kind: matches(rows.edges[self.kind_column], f"(?i){kind}") for kind in KINDS}
            rows.tally.update({kind: int(found.sum()) for kind, found in kinds.items()})
            if self.mixed:
                rows.edges = mirrored(rows.edges, kinds["undirected"])
        return rows

    def _headerlike(self, columns: dict[str, pa.Array]) -> Array:
        found = super()._headerlike(columns)
        if self.echo is not None and self.reading.ends is not None and found.any():
            found &= ~matches(columns["src"], re.escape(self.reading.ends[0]))
        return found

    def _misfit(self, line: str, found: int, width: int) -> str:
        problem = super()._misfit(line, found, width)
        if self.ragged:
            problem = problem.partition(" Correct the line")[0]
            problem += " If each line is a vertex and its neighbours, pass format='adjacency'."
        return problem.replace("\\t", "::") if self.colons else problem

    def check(self, tally: Counter[str]) -> None:
        super().check(tally)
        remarks: dict[str, str] = {}
        for kind, *_, text in sorted(key.split("\0") for key in tally if key[0] == _REMARK):
            remarks.setdefault(kind, text)
        doubts = list(remarks.values())
        if self.counts is not None and self.counts[1] == tally["lines"] - 1:
            line = self.counts[0]
            doubts.append(
                f"{self.file}, line {line}: this is read as an edge, but it fits the counts of "
                f"the vertices and edges that follow. Pass skip={line} to drop it, or header=False "
                "to silence this."
            )
        if all(tally[kind] for kind in KINDS):
            taken = "directed" if self.directed else "undirected"
            taken += ", with an edge each way for an undirected one" * self.mixed
            doubts.append(
                f"{self.file} mixes {tally['directed']:,} directed and {tally['undirected']:,} "
                f"undirected edges. The graph is {taken}. Pass directed=True or directed=False to "
                "read every row as one edge of that kind."
            )
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=5)


def _remark(kind: str, chunk: Chunk, text: str, problem: str) -> dict[str, int]:
    """For the tally: a warning about the first line with this text, in a key that sorts by line."""
    at = (b"\n" + chunk.data).find(text.encode())
    if at < 0:
        return {}
    offset = chunk.data.count(b"\n", 0, max(0, at - (text[0] != "\n")))
    place = f"{chunk.file}\0{chunk.line + offset:020}"
    return {f"{_REMARK}{kind}\0{place}\0{chunk.error(offset, problem)}": 1}
