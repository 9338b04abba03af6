"""A sample of rows, taken as a matrix: its header, its labels and its entries."""

from __future__ import annotations

import math
import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from .._names import is_index, is_placeholder
from .._text._sample import NUMBER, TITLE_ROWS, Row, Sample, is_missing
from .._text._weights import is_grouped

#: What else a cell may hold.
WORDS = {
    **dict.fromkeys(("-", ".", "FALSE", "False", "false", "No", "no"), "0"),
    **dict.fromkeys(("x", "X", "TRUE", "True", "true", "Yes", "yes"), "1"),
}
#: What pandas, R and spreadsheets call a last row or column of sums.
TOTAL = re.compile(r"(?i)all|sum|(grand )?totals?")


class Grid(NamedTuple):
    #: The offset of its first line.
    top: int
    #: The header, if there is one, and the rows below it, all of one length.
    header: list[str] | None
    body: list[list[str]]
    #: The positions of the rows' labels and of the entries. Other columns describe the rows.
    label: int | None
    entries: list[int]

    @property
    def others(self) -> list[int]:
        return sorted({*range(len(self.header or self.body[0]))} - {*self.entries})

    @property
    def rows(self) -> list[str] | None:
        return None if self.label is None else [row[self.label] for row in self.body]

    @property
    def columns(self) -> list[str] | None:
        return self.header and [self.header[at] for at in self.entries]

    @property
    def values(self) -> list[list[str]]:
        return [[row[at] for at in self.entries] for row in self.body]


def grid_of(sample: Sample, header: bool | None) -> Grid | None:
    """None if the rows are not of one length."""
    rows = sample.rows
    if not rows or sample.keys is not None:
        return None
    size = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
    top = next((at for at, row in enumerate(rows[:TITLE_ROWS]) if not _is_title(row, size)), 0)
    first, *rest = rows[top:]
    short = len(first.cells) == size - 1  # As R writes a header.
    cells = ["", *first.cells] if short else first.cells
    size = min(size, max(row.width + (short and row is first) for row in rows[top:]))
    table = [cells[:size], *(row.cells[:size] for row in rest)]
    if size < 2 or any(len(row) < size for row in table):
        return None
    text = _text_columns(table[1:])
    if header is None:
        header = _has_header([_without(row, text - {0}) for row in table], sample.whole)
    names, body = (table[0], table[1:]) if header else (None, table)
    if names and len(body) > 2 and TOTAL.fullmatch(body[-1][0]):
        body = body[:-1]
    label = _label_column(names, body, text)
    # Before labels that come early there may be an index or an id, and after the entries a sum.
    start = label + 1 if label is not None and label < min(3, size - 2) else 0
    entries = [at for at in range(start, size) if at not in text and at != label]
    if names and len(entries) > 2 and TOTAL.fullmatch(names[entries[-1]]):
        numbers = ([rough_value(row[at]) for at in entries] for row in body)
        if all(math.isclose(sum(row[:-1]), row[-1], rel_tol=1e-3) for row in numbers):
            entries.pop()
    return Grid(first.offset, names, body, label, entries)


def _text_columns(rows: list[list[str]]) -> set[int]:
    """Those with more words than entries."""
    words = {cell for cell in {cell for row in rows for cell in row} if not is_entry(cell)}
    counts = Counter(at for row in rows for at, cell in enumerate(row) if cell in words)
    return {at for at, n in counts.items() if n > 1 and 2 * n > sum(row[at] != "" for row in rows)}


def _without(row: list[str], places: set[int]) -> list[str]:
    return [cell for at, cell in enumerate(row) if at not in places]


def _has_header(table: list[list[str]], whole: bool) -> bool:
    (corner, *names), *body = table
    distinct, named_rows = len({*names}) == len(names), _are_words([row[0] for row in body])
    numbered = table[0] == [*map(str, range(len(table[0])))]  # As pandas writes it.
    return bool(body) and (
        (not corner and all(names) and distinct)
        or _are_words(names)
        or (not is_entry(corner) and (_counts_up(table, 1) if named_rows else distinct))
        or (whole and len(body) == len(table[0]) > 3 and _counts_up(table, 0))
        or (numbered and len(table) != len(table[0]) > 2)
    )


def _label_column(names: list[str] | None, body: list[list[str]], text: set[int]) -> int | None:
    """The column of text that matches the header, or else the first whose cells all differ."""
    cells = {at: {row[at] for row in body} for at in sorted({0, *text})}
    keys = [at for at in sorted(text) if len(cells[at]) == len(body)]
    if keys:
        return next((at for at in keys if cells[at] <= {*(names or ())}), keys[0])
    if _are_words([row[0] for row in body]):
        return 0
    if names is None:
        return None
    keyed = len(cells[0]) == len(body) > 1 and not is_entry(names[0]) and not is_symmetric(body)
    return 0 if keyed or not names[0] or is_index(names[0]) else None


def same_labels(rows: list[str], columns: list[str], *, generic: bool = True) -> bool:
    """Whether the columns are the rows, as R respells them or, if `generic`, numbers them."""
    if {*rows} <= {*columns} and len({*rows}) == len(rows):
        return True
    if generic and all(is_placeholder(name, at) for at, name in enumerate(columns, 1)):
        return True

    def plain(label: str) -> str:
        return re.sub(r"^x(?=\d)|\W|_", "", label.lower())

    return all(plain(a) == plain(b) for a, b in zip(rows, columns, strict=False))


def _is_title(row: Row, size: int) -> bool:
    return size > 2 and (
        len(row.cells) < size - 1 or (row.width == 1 and not is_entry(row.cells[0]))
    )


def _are_words(cells: list[str]) -> bool:
    """Whether they are labels. One word among repeated numbers is a slip in an entry."""
    words = sum(not is_entry(cell) for cell in cells)
    return words > (len({*cells}) < len(cells))


def is_entry(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell)) or cell in WORDS or is_missing(cell) or is_grouped(cell)


def rough_value(cell: str) -> float:
    """Near enough to tell zeros, ones and fractions."""
    if is_missing(cell):
        return 0
    cell = WORDS.get(cell, cell)
    return float(cell.replace(",", ".")) if NUMBER.fullmatch(cell) else 1 + is_grouped(cell)


def is_symmetric(values: list[list[str]]) -> bool:
    size = min(len(values), len(values[0]))
    return all(values[i][j] == values[j][i] for i in range(size) for j in range(i))


def _counts_up(table: list[list[str]], start: int) -> bool:
    """Whether the first row, and no other, holds rising integers."""

    def rises(row: list[str]) -> bool:
        digits = len(row) > 2 and all(re.fullmatch("[0-9]{1,18}", cell) for cell in row)
        return digits and all(int(a) < int(b) for a, b in pairwise(row))

    return rises(table[0][start:]) and not any(rises(row[start:]) for row in table[1:])
