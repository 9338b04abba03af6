"""Telling a matrix from an edge list."""

from __future__ import annotations

from collections import Counter
from typing import Literal, NamedTuple

from .._names import are_twins, find_ends, is_in_series, is_index, names_ends, names_vertices
from .._text._sample import NUMBER
from ._grid import Grid, is_entry, is_symmetric, rough_value, same_labels

#: From this size on, a square of numbers is no edge list by chance.
_LARGE = 12

Verdict = Literal["matrix", "either", "edgelist"]


def verdict(grid: Grid, whole: bool) -> Verdict:
    """It is a matrix only if the columns that an edge list would take make no sense as ends."""
    values = grid.values
    if len(values) < 2 or len(grid.entries) < 2:
        return "edgelist"
    signs = _signs(values, whole)
    # An edge list's reader passes over an index.
    names = grid.header or []
    first = int(bool(names) and (not names[0] or is_index(names[0])))
    src, dst = ([row[at] for row in grid.body] for at in (first, first + 1))
    rows, columns = grid.rows, grid.columns
    if signs and rows and columns and signs.square and same_labels(rows, columns, generic=False):
        plain = signs.hollow or signs.width > 3 or not all(map(NUMBER.fullmatch, rows))
        return "matrix" if plain else "edgelist"
    if names and _names_edges(names[first:]):
        return "edgelist"
    if signs is None:
        flags = min(len(values), len(grid.entries)) > 2 and {*src, *dst} == {*"01"}
        return "either" if flags else "edgelist"
    if grid.entries[0] > first + 1:  # Neither end would be an entry, so both readings make sense.
        apart = {*src}.isdisjoint(dst) and grid.label is not None and signs.width > 2
        return "either" if apart and (signs.binary or signs.sparse) else "edgelist"
    found = _unlabelled(signs, bool(names)) if rows is None else _labelled(signs, rows, grid)
    if found == "edgelist" or not _make_edges(src, dst):
        return found
    if found == "matrix" and signs.square:
        return "matrix" if signs.regular else "either"
    return "edgelist"


class _Signs(NamedTuple):
    """What speaks for a matrix in its entries."""

    height: int
    width: int
    #: Whether all its rows were seen.
    whole: bool
    #: It is square, or may be if it is not whole.
    square: bool
    #: Square, with an empty diagonal.
    hollow: bool
    symmetric: bool
    binary: bool
    has_zeros: bool
    #: Every column has empty cells.
    gaps: bool
    #: Of each of the first two columns, half is zeros; a quarter is zeros; some are not whole.
    sparse: bool
    zeros: bool
    fractions: bool

    @property
    def regular(self) -> bool:
        return self.hollow or self.symmetric


def _signs(values: list[list[str]], whole: bool) -> _Signs | None:
    """None if the cells are not entries."""
    height, width = len(values), len(values[0])
    counts = Counter(cell for row in values for cell in row)
    # A slip in one cell must not make a matrix an edge list. Its reader will give the line.
    slips = sum(count for cell, count in counts.items() if not is_entry(cell))
    if slips > (min(height, width) > 2) * max(1, min(height // 4, height * width // 50)):
        return None
    number = {cell: rough_value(cell) for cell in counts}
    square = height == width if whole else height <= width
    firsts = [[number[row[at]] for row in values] for at in (0, 1)]
    zeros = min(column.count(0) for column in firsts) * (height > 2)
    return _Signs(
        height,
        width,
        whole,
        square,
        hollow=square and not any(number[values[i][i]] for i in range(height)),
        symmetric=square and len(number) > 1 and is_symmetric(values),
        binary=set(number.values()) == {0, 1},
        has_zeros=0 in number.values(),
        gaps=width > 2 and all("" in column for column in zip(*values, strict=True)),
        # With no row of two zeros, these are the edges of a hub called 0.
        sparse=width > 3 and 2 * zeros >= height and (0, 0) in zip(*firsts, strict=True),
        zeros=width > 2 and 4 * zeros >= height,
        fractions=all(any(value % 1 > 0 for value in column) for column in firsts),
    )


def _labelled(signs: _Signs, rows: list[str], grid: Grid) -> Verdict:
    width, binary = signs.width, signs.binary
    words, distinct = not all(map(NUMBER.fullmatch, rows)), len({*rows}) == len(rows)
    if grid.header is None:
        fit = distinct and signs.height > 2 and width > 2
        sure, maybe = fit and (signs.regular or (binary and width > 3)), fit and signs.zeros
    elif not (corner := grid.header[grid.label or 0]) or is_index(corner):
        sure = (binary and (words or width > 2)) or (signs.regular and (words or width > 3))
        sure = sure or signs.sparse or signs.fractions or (words and width > 3 - signs.has_zeros)
        maybe = words or signs.zeros or width >= _LARGE
    elif distinct:
        sure = (binary and width > 3 - words) or (signs.regular and width > 3)
        sure = sure or signs.sparse or signs.gaps
        maybe = (binary and words) or signs.zeros or width >= _LARGE
    else:
        return "edgelist"
    return "matrix" if sure else "either" if maybe else "edgelist"


def _unlabelled(signs: _Signs, header: bool) -> Verdict:
    width, height = signs.width, signs.height
    if width == 3:
        named = header and signs.hollow
        sure = named and (signs.binary or signs.symmetric)
        maybe = named or (signs.binary and height > 2) or signs.symmetric
    elif width > 3 and height > 2:
        square = signs.whole and signs.square
        sure = signs.binary or signs.regular or (signs.sparse and width > 4)
        sure = sure or (signs.square and signs.fractions) or (square and width >= _LARGE)
        maybe = (square and width > 4) or signs.fractions or (signs.zeros and height > 4)
    else:
        return "edgelist"
    return "matrix" if sure else "either" if maybe else "edgelist"


def _make_edges(src: list[str], dst: list[str]) -> bool:
    """Whether two columns are as a matrix's seldom are: whole pairs that differ, and meet."""
    if len({*src, *dst}) < 3 or any(not cell or rough_value(cell) % 1 for cell in {*src, *dst}):
        return False
    pairs = {(a, b) for a, b in zip(src, dst, strict=True) if a != b}
    return len(pairs) == len(src) and not {*src}.isdisjoint(dst)


def _names_edges(names: list[str]) -> bool:
    """Whether a header is an edge list's. `gene1,gene2,gene3` is not."""
    if find_ends(names) or "weight" in map(str.lower, names):
        return True
    pair = names_ends(names) or are_twins(*names[:2]) or all(map(names_vertices, names[:2]))
    return pair and not is_in_series(names[0], names)
