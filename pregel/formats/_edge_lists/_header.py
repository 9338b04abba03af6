"""The top of an edge list: which rows are a title, which is the header, and which are edges."""

from __future__ import annotations

import re

from .._names import (
    are_twins,
    find_ends,
    find_pair,
    is_index,
    is_placeholder,
    names_a_vertex_table,
    names_ends,
    names_vertices,
)
from .._options import ReadOptions
from .._text._cells import BLANKS, split_line
from .._text._dates import is_date
from .._text._delimited import ANY_COMMENT
from .._text._sample import (
    NUMBER,
    TITLE_ROWS,
    Row,
    Sample,
    all_numeric,
    are_figures,
    column,
    holds_dates,
    is_missing,
    usual_width,
)
from .._text._values import INTEGER

#: Among so many rows, `hero1,hero2` is a header if no other name is like these.
_MANY_ROWS = 20


def find_header(sample: Sample, options: ReadOptions) -> tuple[Row | None, list[Row], int]:
    """The header, if there is one; the rows of data; and the offset of the first line of data."""
    rows = sample.rows
    if options.header is not False and (indexed := _over_an_index(sample)):
        return indexed, rows[1:], indexed.offset + 1
    header, body = _split_top(rows, sample.lines, options)
    start = header.offset + 1 if header else body[0].offset if len(body) < len(rows) else 0
    if header is None and body and options.header is not False:
        header = _commented_header(sample.lines, body, sample.separator)
        start = max(start, header.offset + 1) if header else start
    return header, body, start


def _over_an_index(sample: Sample) -> Row | None:
    """A header with no name, or no cell at all, for a first column that names the rows."""
    if len(sample.rows) < 2:
        return None
    first, *body = sample.rows
    width, labels = len(first.cells), column(body, 0)
    if width < 2 or len(set(labels)) < len(labels):
        return None
    if width > 2 and first.cells == ["", *map(str, range(width - 1))]:  # As pandas writes it.
        return first
    if any(len(row.cells) != width + 1 for row in body) or any(map(NUMBER.fullmatch, first.cells)):
        return None
    # R leaves out the cell. It quotes both the header and the rows' names, unless told not to.
    quoted = all(sample.lines[row.offset].startswith('"') for row in sample.rows)
    counted = labels == [str(i) for i in range(1, len(body) + 1)] and all(r.cells[-1] for r in body)
    names = first.cells[:2]
    known = find_ends(first.cells) or names_ends(first.cells) or all(map(is_placeholder, names))
    if (quoted and (known or all(map(str.isdigit, labels)))) or (counted and known):
        return Row(first.offset, ["", *first.cells])
    return None


def _split_top(
    rows: list[Row], lines: list[str], options: ReadOptions
) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the rows of data. Any rows above both are a title."""
    width = usual_width(rows)

    def is_title(count: int) -> bool:
        """Whether the first rows cannot be edges, or are set apart by an empty line."""
        above = rows[:count]
        if not above or any(row.numeric for row in above):
            return not above
        gap = lines[above[-1].offset + 1 : rows[count].offset]
        apart = any(not line.strip(' \t,;|"') for line in gap)
        return apart or all(row.width != width or not all(row.cells[:2]) for row in above)

    if options.header is not False:
        for at, row in enumerate(rows[:TITLE_ROWS]):
            if _has_known_names(row, rows[at + 1 :], options) and (
                is_title(at) or (all_numeric(rows[at + 1 :]) and not rows[at - 1].numeric)
            ):
                return row, rows[at + 1 :]
    start = next((at for at, row in enumerate(rows[:TITLE_ROWS]) if row.numeric), 0)
    if not all_numeric(rows[start:]):
        full = next((at for at, row in enumerate(rows[:TITLE_ROWS]) if row.width == width), 0)
        # Among names, a title looks like an edge that lacks an end, and needs another sign.
        signed = full and (
            rows[full].offset > rows[full - 1].offset + 1
            or all(re.match(ANY_COMMENT, lines[row.offset]) for row in rows[:full])
            or _reads_as_header(rows[full], rows[full + 1 :])
        )
        start = full if signed else 0
    elif start and rows[start - 1].width == width and is_title(start - 1):
        maybe = rows[start - 1]
        if options.header or _reads_as_header(maybe, rows[start:]) or not is_title(start):
            start -= 1
    # A row that starts with a number is a broken edge, or a count that `skip` should pass over.
    if not is_title(start) or any(
        NUMBER.fullmatch(next(filter(None, row.cells))) for row in rows[:start]
    ):
        start = 0
    if rows and options.header is not False:
        first, *body = rows[start:]
        if options.header or _reads_as_header(first, body):
            return first, body
    return None, rows[start:]


def _has_known_names(row: Row, below: list[Row], options: ReadOptions) -> bool:
    wanted = [c for c in (options.src_column, options.dst_column) if isinstance(c, str)]
    if wanted:
        return {name.lower() for name in wanted} <= {cell.lower() for cell in row.cells}
    ends = find_ends(row.cells)
    if ends is None:
        return False
    # In a flow network or a graph of words, `source` or `to` may well be a vertex.
    plain = [row.cells[end].lower() for end in ends] in (["src", "dst"], ["source", "target"])
    return plain or not recurs([row.cells[end] for end in ends], row, below)


def _reads_as_header(row: Row, below: list[Row]) -> bool:
    """Whether a row of unknown names is unlike the rows below it."""
    cells = row.cells[: row.width]
    if len(cells) < 2:
        return False
    if cells == [str(i) for i in range(len(cells))] and len(below) > 1:  # pandas' default names.
        return not any(NUMBER.fullmatch(cell) for other in below for cell in other.cells[:2])
    if is_index(cells[0]) and len(cells) > 2 and not recurs(cells[:1], row, below):
        return True
    if any(NUMBER.fullmatch(cell) or (cell and is_missing(cell)) for cell in cells):
        return False
    if recurs(cells[:2], row, below):
        return False
    full = [
        other.cells
        for other in below
        if len(other.cells) >= len(cells) and other.cells != row.cells
    ]
    if not cells[0] and len(cells) > 2 and all(cells[1:]):  # Above an index, and no edge.
        return bool(full)
    dates = any(holds_dates(column(below[:5], at)) and not is_date(cells[at]) for at in (0, 1))
    integers = all(re.fullmatch(INTEGER, cell) for other in full for cell in other[:2])
    figures = any(are_figures([other[i] for other in full]) for i in range(2, len(cells)))
    stems = {cell.rstrip("0123456789") for other in full for cell in other[:2]}
    nouns = all(names_vertices(cell) and cell.rstrip("12") not in stems for cell in cells[:2])
    unlike = all(cell.rstrip("0123456789") not in stems for cell in cells[:2])
    numbered = all(map(is_placeholder, cells[:2])) or (
        len(full) >= _MANY_ROWS and are_twins(*cells[:2]) and _stands_out(cells[0], full)
    )
    letters = cells[:2] == ["u", "v"] and len(full) > 2 and all(len(row[0]) > 1 for row in full)
    by_name = unlike and (numbered or letters or names_ends(cells) or names_a_vertex_table(cells))
    return nouns or (bool(full) and (integers or dates or figures or by_name))


def _stands_out(name: str, rows: list[list[str]]) -> bool:
    return not any(cell.startswith(name[:-1]) for cells in rows for cell in cells[:2])


def recurs(names: list[str], row: Row, below: list[Row]) -> bool:
    return any(
        name in other.cells for other in below if other.cells != row.cells for name in names if name
    )


def _commented_header(lines: list[str], body: list[Row], separator: str) -> Row | None:
    """Column names behind a comment mark, as SNAP and NumPy write them."""
    offset = body[0].offset - 1
    if offset < 0 or not re.match(ANY_COMMENT, lines[offset]):
        return None
    text = lines[offset].lstrip("#% \t")
    if separator == BLANKS and text.count("\t") == usual_width(body) - 1:
        separator = "\t"
    cells, _ = split_line(text + "\n", 0, separator)
    if not cells or len(cells) != usual_width(body):
        return None
    # Between blanks, only with the ends first: `# from A to` is a sentence.
    first = set(find_ends(cells) or ()) == {0, 1}
    pair = None if separator == BLANKS else find_ends(cells) or find_pair(cells)
    return Row(offset, cells) if first or (pair and set(pair) != {0, 1}) else None
