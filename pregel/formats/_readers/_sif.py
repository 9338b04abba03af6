"""Cytoscape's simple interaction format: a source, a kind of interaction, and its targets."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ..._columns import from_numpy, from_strings
from .._names import find_ends, names_ends
from .._options import GraphTables, Reading, ReadOptions
from .._text._cells import BLANKS
from .._text._chunks import Chunk
from .._text._delimited import SPACED_COMMENT
from .._text._layout import Layout, Rows
from .._text._sample import NUMBER, Sample, column
from .._text._values import BadCell, read_ids

#: Those in Cytoscape's manual, and the commonest of Pathway Commons'.
_INTERACTIONS = re.compile(
    r"pp|pd|pr|rc|cr|gl|pm|mp|interacts[- _]with|in-complex-with|controls-[a-z-]+-of"
)


@dataclass(kw_only=True)
class Sif(Layout):
    #: If a file has tabs, names may have spaces.
    tabs: bool
    repeats: bool = True
    bipartite: bool = False

    def tables(self, edges: object, vertices: object) -> GraphTables:
        return super().tables(edges, vertices)._replace(simple=False)  # It would lose the kinds.

    def _parse(self, chunk: Chunk) -> Rows:
        chunk.check_rows()
        columns: dict[str, list[str]] = {"src": [], "dst": [], "interaction": [], "id": []}
        offsets, starts, comment = list[int](), [], re.compile(SPACED_COMMENT)
        for offset, line in enumerate(chunk.lines()):
            split = line.split("\t") if self.tabs else line.split()
            cells = [cell for cell in (cell.strip().strip('"') for cell in split) if cell]
            if not cells or comment.match(line):
                continue
            if len(cells) == 2:
                raise chunk.error(
                    offset,
                    f"expected a vertex alone, or with an interaction and its targets, but found "
                    f"{line!r:.80}. Correct the line.",
                )
            source, targets = cells[0], cells[2:]
            columns["src"] += [source] * len(targets)
            columns["dst"] += targets
            columns["interaction"] += cells[1:2] * len(targets)
            columns["id"] += [source, *targets]
            starts.append(len(offsets))
            offsets += [offset] * (1 + len(targets))
        edges = {name: from_strings(cells) for name, cells in columns.items()}
        try:
            ids = read_ids(edges.pop("id"), self.ids)
        except BadCell as bad:
            raise chunk.error(offsets[bad.row], bad.problem) from None
        edges |= {end: read_ids(edges[end], self.ids) for end in ("src", "dst")}
        listed = ids.take(from_numpy(np.array(starts, np.int64))) if self.bipartite else ids
        return Rows(edges, {"id": listed.unique()})


def sniff_sif(head: Chunk, options: ReadOptions) -> Sif:
    tabs = b"\t" in head.after(options.skip).data
    return Sif(
        file=head.file,
        skip=options.skip,
        directed=options.directed is not False,
        ids=options.ids,
        reading=Reading("sif", (("separator", "tab" if tabs else "blanks"),)),
        tabs=tabs,
        bipartite=bool(options.bipartite),
    )


def is_sif(sample: Sample, *, by_suffix: bool) -> bool:
    rows = sample.rows
    first, kinds, third = (set(column(rows, at)) - {""} for at in range(3))
    if sample.separator not in (BLANKS, "\t") or not rows or any(r.width == 2 for r in rows):
        return False
    if find_ends(rows[0].cells) or names_ends(rows[0].cells):
        return False
    if kinds and not kinds & first and all(map(_INTERACTIONS.fullmatch, kinds)):
        return True
    figures = bool(third) and all(map(NUMBER.fullmatch, third))
    weights = figures and (bool(kinds & first) or not all(map(str.isdigit, third)))
    return by_suffix and not weights
