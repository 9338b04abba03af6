"""What an edge list says of its own direction: in KONECT's or SNAP's comment, or Gephi's column."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from .._text._chunks import Chunk
from .._text._sample import Row, Sample, column

_KONECT = re.compile(
    rb"\s*%+ ?(sym|asym|bip)\b[ \t,]*(\w*(weighted|signed)|positive|dynamic|rating)?[ \t,]*\n"
)
_SNAP = re.compile(rb"# Undirected graph\b")
#: Enough of a file that lists both directions to hold some edge both ways.
_LINES_COMPARED = 20_000
KINDS = ("directed", "undirected")


class Declared(NamedTuple):
    directed: bool = True
    bipartite: bool = False
    #: The column that gives each edge's kind, and whether both kinds are in it.
    kind_column: str | None = None
    mixed: bool = False


def declared_in(top: Chunk, sample: Sample, names: Sequence[str], body: list[Row]) -> Declared:
    """`top` is the file's head with no line skipped."""
    if konect := _KONECT.match(top.data):
        return Declared(konect[1] == b"asym", konect[1] == b"bip")
    if _SNAP.match(top.data):
        return Declared(_lists_both_ways(sample))
    at = next((at for at, name in enumerate(names) if name.lower() == "type"), None)
    kinds = set() if at is None else {cell.lower() for cell in column(body, at)} - {""}
    if at is None or not kinds or not kinds <= set(KINDS):
        return Declared()
    if not sample.whole:
        cell = rf'(?im)(?:^|[{re.escape(sample.separator)}])"?((?:un)?directed)\b'
        kinds |= {found.lower() for found in re.findall(cell, sample.head.data.decode())}
    return Declared("directed" in kinds, False, names[at], len(kinds) > 1)


def _lists_both_ways(sample: Sample) -> bool:
    """Some of SNAP's undirected graphs do, and would have every edge twice if read as such."""
    pairs = {tuple(line.split()[:2]) for line in sample.lines[:_LINES_COMPARED]}
    return any(pair[::-1] in pairs for pair in pairs if len(set(pair)) == 2)
