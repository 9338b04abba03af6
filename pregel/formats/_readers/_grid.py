"""Telling a matrix from an edge list, and finding its labels."""

from __future__ import annotations

import re
from collections import Counter
from itertools import pairwise
from typing import Literal, NamedTuple

from .._names import (
    are_twins,
    find_ends,
    is_in_series,
    is_index,
    is_placeholder,
    names_ends,
    names_vertices,
)
from .._text._sample import NUMBER, TITLE_ROWS, Row, Sample, is_missing
from .._text._weights import is_grouped

#: What else a cell may hold.
WORDS = {
    **dict.fromkeys(("-", ".", "FALSE", "False", "false"), "0"),
    **dict.fromkeys(("x", "X", "TRUE", "True", "true"), "1"),
}
#: From this size on, a square of numbers is no edge list by chance.
_LARGE = 12


class Grid(NamedTuple):
    """A sample, taken as a matrix."""

    #: The offset of its first line.
    top: int
    columns: list[str] | None
    rows: list[str] | None
    #: The header's cell above the rows' labels.
    corner: str
    width: int
    values: list[list[str]]

    @property
    def labelled(self) -> bool:
        return self.rows is not None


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
    (corner, *names), labels = table[0], [row[0] for row in table[1:]]
    named_rows = _are_words(labels)
    distinct = len({*names}) == len(names)
    if header is None:
        header = bool(rest) and (
            (not corner and all(names) and distinct)
            or _are_words(names)
            or (not _is_entry(corner) and (_counts_up(table, 1) if named_rows else distinct))
            or (sample.whole and len(rest) == size > 3 and _counts_up(table, 0))
        )
    if not header:
        labelled = _are_words([corner, *labels])
        values = [row[labelled:] for row in table]
        return Grid(
            first.offset, None, [corner, *labels] if labelled else None, "", size - labelled, values
        )
    body = table[1:]
    keyed = len(set(labels)) == len(labels) > 1 and not _is_symmetric(body)
    if named_rows or not corner or is_index(corner) or (keyed and not _is_entry(corner)):
        return Grid(first.offset, names, labels, corner, size - 1, [row[1:] for row in body])
    return Grid(first.offset, table[0], None, "", size, body)


def verdict(grid: Grid, whole: bool) -> Literal["matrix", "either", "edgelist"]:
    """It is a matrix only if its first columns make no sense as an edge's ends."""
    values, width, height = grid.values, grid.width, len(grid.values)
    if height < 2 or width < 2:
        return "edgelist"
    counts = Counter(cell for row in values for cell in row)
    # A slip in one cell must not make a matrix an edge list. Its reader will give the line.
    slips = sum(count for cell, count in counts.items() if not _is_entry(cell))
    if slips > (min(height, width) > 2) * max(1, min(height // 4, height * width // 50)):
        flags = min(height, width) > 2 and {cell for row in values for cell in row[:2]} == {*"01"}
        return "either" if flags and not _names_edges(grid.columns or ["", ""]) else "edgelist"
    number = {cell: _value(cell) for cell in counts}
    binary = set(number.values()) == {0, 1}
    square = height == width if whole else height <= width
    hollow = square and not any(number[values[i][i]] for i in range(height))
    regular = hollow or (square and _is_symmetric(values) and len(number) > 1)
    firsts = [[number[row[at]] for row in values] for at in (0, 1)]
    sparse = height > 2 and width > 3 and all(2 * column.count(0) >= height for column in firsts)
    # As ends, these would make vertex 0 a hub both ways.
    zeros = height > 2 and width > 2 and all(4 * column.count(0) >= height for column in firsts)
    fractions = any(value % 1 > 0 for value in firsts[0]) and any(v % 1 > 0 for v in firsts[1])
    if grid.rows is not None and grid.columns is not None:
        words = not all(map(NUMBER.fullmatch, grid.rows))
        if square and same_labels(grid.rows, grid.columns, generic=False):
            return "matrix" if words or width > 3 or hollow else "edgelist"
        if _names_edges([grid.corner, *grid.columns] if grid.corner else grid.columns):
            return "edgelist"
        if not grid.corner or is_index(grid.corner):
            plain = (binary and (words or width > 2)) or (regular and (words or width > 3))
            if plain or sparse or fractions or (words and width > 3 - (0 in number.values())):
                return "matrix"
            return "either" if words or width >= _LARGE else "edgelist"
        if len(set(grid.rows)) < height:
            return "edgelist"
        if (binary and width > 3 - words) or sparse or (regular and width > 3):
            return "matrix"
        return "either" if (binary and words) or zeros or width >= _LARGE else "edgelist"
    if grid.columns is not None and _names_edges(grid.columns):
        return "edgelist"
    if grid.rows is not None:
        plain = len(set(grid.rows)) == height > 2 and width > 2
        if plain and (regular or (binary and width > 3)):
            return "matrix"
        return "either" if plain and zeros else "edgelist"
    if width == 3:
        named = grid.columns is not None and hollow
        if named and (binary or _is_symmetric(values)):
            return "matrix"
        maybe = named or (binary and height > 2) or (regular and _is_symmetric(values))
        return "either" if maybe else "edgelist"
    if width > 3 and height > 2:
        if binary or regular or (sparse and width > 4) or (square and fractions):
            return "matrix"
        if whole and square and width > 4:
            return "matrix" if width >= _LARGE else "either"
        if fractions or (zeros and height > 4):
            return "either"
    return "edgelist"


def makes_edges(rows: list[Row]) -> bool:
    """Whether the first two columns are as a matrix's seldom are: pairs that differ, and meet."""
    pairs = [(row.cells[0], row.cells[1]) for row in rows if len(row.cells) > 1]
    plain = all(a != b and "." not in a + b for a, b in pairs) and len({*pairs}) == len(pairs)
    return plain and not {a for a, _ in pairs}.isdisjoint(b for _, b in pairs)


def same_labels(rows: list[str], columns: list[str], *, generic: bool = True) -> bool:
    """Whether the columns are the rows, as R respells them or, if `generic`, numbers them."""
    if {*rows} <= {*columns} and len({*rows}) == len(rows):
        return True
    if generic and all(is_placeholder(name, at) for at, name in enumerate(columns, 1)):
        return True

    def plain(label: str) -> str:
        return re.sub(r"^x(?=\d)|\W|_", "", label.lower())

    return all(plain(a) == plain(b) for a, b in zip(rows, columns, strict=False))


def _names_edges(names: list[str]) -> bool:
    """Whether a header is an edge list's. `gene1,gene2,gene3` is not."""
    if find_ends(names) or "weight" in map(str.lower, names):
        return True
    pair = names_ends(names) or are_twins(*names[:2]) or all(map(names_vertices, names[:2]))
    return pair and not is_in_series(names[0], names)


def _is_title(row: Row, size: int) -> bool:
    return size > 2 and (
        len(row.cells) < size - 1 or (row.width == 1 and not _is_entry(row.cells[0]))
    )


def _are_words(cells: list[str]) -> bool:
    """Whether they are labels. One word among repeated numbers is a slip in an entry."""
    words = sum(not _is_entry(cell) for cell in cells)
    return words > (len({*cells}) < len(cells))


def _is_entry(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell)) or cell in WORDS or is_missing(cell) or is_grouped(cell)


def _value(cell: str) -> float:
    """Near enough to tell zeros, ones and fractions."""
    if is_missing(cell):
        return 0
    cell = WORDS.get(cell, cell)
    return float(cell.replace(",", ".")) if NUMBER.fullmatch(cell) else 1 + is_grouped(cell)


def _is_symmetric(values: list[list[str]]) -> bool:
    size = min(len(values), len(values[0]))
    return all(values[i][j] == values[j][i] for i in range(size) for j in range(i))


def _counts_up(table: list[list[str]], start: int) -> bool:
    """Whether the first row, and no other, holds rising integers."""

    def rises(row: list[str]) -> bool:
        digits = len(row) > 2 and all(re.fullmatch("[0-9]{1,18}", cell) for cell in row)
        return digits and all(int(a) < int(b) for a, b in pairwise(row))

    return rises(table[0][start:]) and not any(rises(row[start:]) for row in table[1:])
