"""A file of vertex attributes. It is read as a loop at each vertex, so that whatever reads a
table of edges, on any backend, reads this too."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc

from ..._columns import free_name
from ..._errors import FileError, suggest
from .._names import names_vertices
from .._options import Reading, ReadOptions
from .._roles import date_columns
from .._text._cells import BLANKS, MAX_ATTRIBUTES, check_width, records
from .._text._chunks import Chunk
from .._text._delimited import SPACED_COMMENT, Delimited
from .._text._layout import Rows
from .._text._sample import NUMBER, SAMPLE_ROWS, are_figures
from .._text._values import MISSING, read_ids

#: What the column of ids is called, the surest first: by Neo4j, Gephi and Neptune, and NodeXL.
_ID_NAMES = (r".*:id(\(.*\))?(\{.*\})?", "[_~]?id", "(node|vertex)[ _.]?(id)?")
#: Neo4j's types.
_TYPED = re.compile(
    r"(?i):(int|long|short|byte|float|double|boolean|char|string|\w*date\w*)(\[])?$"
)
_Sample = list[tuple[int, list[str]]]


@dataclass(kw_only=True)
class VertexTable(Delimited):
    #: The columns of numbers, in which `NA` and the like are nulls.
    figures: tuple[str, ...] = ()

    @property
    def id_columns(self) -> tuple[str, ...]:
        return ("src",)

    def _rows(self, columns: dict[str, pa.Array]) -> Rows:
        ids = read_ids(columns.pop("src"), self.ids)
        for name in self.figures:
            columns[name] = pc.replace_substring_regex(columns[name], f"^{MISSING}$", "")
        return Rows(edges={"src": ids, "dst": ids} | columns)


def sniff_vertex_table(head: Chunk, options: ReadOptions) -> VertexTable:
    head.check_rows()
    separator, rows = _sample(head.data.decode(), options.separator)
    if not rows:
        raise FileError(f"{head.file} lists no vertices. Check the step that wrote it.")
    named = (at for at, (_, cells) in enumerate(rows[:3]) if _named_id(cells) is not None)
    at = next(named, None)
    (offset, first), *below = rows[at or 0 :]
    body = [cells for _, cells in below]
    width = max(len(cells) for cells in (first, *body))
    check_width(head, offset, width, MAX_ATTRIBUTES)
    header = at is not None or _is_header(head, first, body, options)
    if not header:
        first = ["id", *(f"column_{i}" for i in range(1, width))]
    elif body and all(len(cells) == len(first) + 1 for cells in body):
        first = ["", *first]  # R's row names.
    commas = any("," in cell and NUMBER.fullmatch(cell) for cells in body for cell in cells)
    names = vertex_names(head.file, first, options, [cells[0] for cells in body])
    layout = VertexTable(
        reading=Reading(ends=(first[names.index("src")],) * 2),
        file=head.file,
        skip=head.line + offset if header else 0,
        ids=options.ids,
        marks="," if commas and separator == ";" else ".",
        separator=separator,
        names=names,
        header=head.lines()[offset] if header else None,
        comment=SPACED_COMMENT,
        multiline=any("\n" in cell for cells in body for cell in cells),
    )
    places = [at for at in date_columns(names, options) if names[at] != "src"]
    layout.figures = tuple(
        name
        for at, (name, cells) in enumerate(zip(names, zip(*body, strict=False), strict=False))
        if name not in ("", "src") and at not in places and are_figures(list(cells))
    )
    layout.expect_dates(head, places, options.day_first)
    return layout


def vertex_names(
    file: str, names: Sequence[str], options: ReadOptions, firsts: Sequence[str] = ()
) -> tuple[str, ...]:
    """What each column becomes: `src` for the ids, an attribute, or "" if it is dropped.

    `firsts` are some values of the first column.
    """
    chosen, lowered = options.id_column, [name.lower() for name in names]
    if chosen is None:
        at = _named_id(names)
        # An index that pandas or R wrote holds the ids, unless it only counts the named rows.
        counts = any(list(firsts) == [str(i + k) for i in range(len(firsts))] for k in (0, 1))
        passed = not names[0] and counts and any(map(names_vertices, names[1:2]))
        at = int(passed) if at is None else at
    elif str(chosen).lower() in lowered:
        at = lowered.index(str(chosen).lower())
    elif str(chosen) in map(str, range(len(names))):
        at = int(chosen)
    else:
        raise FileError(f"{file} has no column {chosen!r}. {suggest(str(chosen), names)}")
    result: list[str] = []
    for position, name in enumerate(names):
        name = "" if name.endswith(":IGNORE") else _TYPED.sub("", name).removeprefix(":")
        result.append(
            "src" if position == at else name and free_name(name, (*result, "src", "dst"))
        )
    return tuple(result)


def _named_id(names: Sequence[str]) -> int | None:
    found = (
        i for id in _ID_NAMES for i, name in enumerate(names) if re.fullmatch(id, name.lower())
    )
    return next(found, None)


def _sample(text: str, given: str | None) -> tuple[str, _Sample]:
    """The separator that gives most rows one width, and the first rows."""
    samples: dict[str, _Sample] = {}
    for mark in [given] if given else ["\t", ";", "|", ",", BLANKS]:
        found = islice(records(text, mark, re.compile(SPACED_COMMENT, re.MULTILINE)), SAMPLE_ROWS)
        samples[mark] = [(offset, cells) for offset, cells in found if cells]

    def fit(mark: str) -> tuple[bool, int]:
        rows = [cells for _, cells in samples[mark]]
        widths = Counter(len(cells) for cells in rows if len(cells) > 1)
        most = max(widths.values(), default=0)
        if mark == BLANKS:  # Names have blanks in them too.
            return False, most if most == len(rows) else 0
        split = [cells for cells in rows[:3] if len(cells) > 1]
        return 2 * most >= len(rows), most if split else 0

    best = max(samples, key=fit)
    return best, samples[best]


def _is_header(head: Chunk, first: list[str], body: list[list[str]], options: ReadOptions) -> bool:
    """For a first row in which no cell is a usual name for ids."""
    if not first[0] or str(options.id_column).lower() in (cell.lower() for cell in first):
        return True
    if NUMBER.fullmatch(first[0]) or (options.is_vertex and options.is_vertex(first[0])):
        return False
    columns = list(zip(*body, strict=False))
    figures = [all(NUMBER.fullmatch(cell) for cell in column if cell) for column in columns]
    cells = list(zip(first, columns, figures, strict=False))
    if names_vertices(first[0]) or any(f and not NUMBER.fullmatch(c) for c, _, f in cells):
        return True
    if any(cell in column or numeric for cell, column, numeric in cells):
        return False
    warnings.warn(
        f"{head.file}: read {first!r:.80} as the header. If it is a vertex, add a header above "
        "it. To silence this, name the column of ids with id_column=.",
        stacklevel=2,
    )
    return True
