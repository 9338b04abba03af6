"""Edge lists: telling the separator, title, header and decimal mark from the first lines."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from .._names import assign, find_ends, names_vertices
from .._options import Reading, ReadOptions
from .._text._cells import BLANKS, records, split_line
from .._text._chunks import Chunk
from .._text._delimited import (
    ANY_COMMENT,
    ATTRIBUTE_DICT,
    SPACED_COMMENT,
    Delimited,
    attribute_dict,
)
from .._text._values import INTEGER, number_pattern

_SAMPLE_ROWS = 300
#: How far down the header or the first edge may be.
_TITLE_ROWS = 20
_SEPARATORS = ("\t", ";", "|", ",")
_NUMBER = re.compile(number_pattern(".,"))
_NO_DIGITS = str.maketrans("", "", "0123456789")
_MISSING = {"nan", "null", "none", "na", "n/a"}


class _Row(NamedTuple):
    offset: int
    cells: list[str]

    @property
    def width(self) -> int:
        """Without empty cells at the end."""
        return max(i + 1 for i, cell in enumerate(self.cells) if cell)

    @property
    def numeric(self) -> bool:
        return len(self.cells) > 1 and all(map(_NUMBER.fullmatch, self.cells[:2]))


def sniff_edge_list(head: Chunk, options: ReadOptions) -> Delimited:
    head = head.after(options.skip)
    separator = options.separator
    if declared := re.match(rb'"?sep=([\t,;|])"?\n', head.data):  # Excel's hint.
        head, separator = head.after(head.line), separator or declared[1].decode()
    text, lines = head.data.decode(), head.lines()
    comment, keys = _comment(lines), _dict_keys(lines)
    if keys is not None:
        text = ATTRIBUTE_DICT.sub("", text)
    separator = separator or _separator(text, comment)
    rows = _sample(text, separator, comment)
    header, body = _split_top(rows, lines, options)
    start = header.offset + 1 if header else body[0].offset if len(body) < len(rows) else 0
    if header is None and body and options.header is not False:
        header = _commented_header(lines, body, separator)
        start = max(start, header.offset + 1) if header else start
    if header is not None:
        columns = header.cells[: max(row.width for row in (header, *body))]
    else:
        columns = [f"column_{i}" for i in range(max(2, _usual_width(body)))]
        if options.weight_column is None and _third_is_label(body):
            options = replace(options, weight_column=False)
        if options.header is None and separator != BLANKS:
            _warn_if_unsure(head, body)
    names = assign(head.file, [*columns, *(keys or ())], options, header=bool(header or keys))
    ends = (
        [*columns, *(keys or ())][names.index("src")],
        [*columns, *(keys or ())][names.index("dst")],
    )
    values = [
        cell
        for row in body
        for name, cell in zip(names, row.cells, strict=False)
        if name not in ("src", "dst")
    ]
    return Delimited(
        file=head.file,
        skip=head.line - 1 + start,
        directed=options.directed is not False,
        ids=options.ids,
        marks=options.decimal or _decimal_marks(values, separator),
        reading=Reading("edgelist", ends=ends if header else None),
        separator=separator,
        names=names,
        header=lines[header.offset] if header and not header.numeric else None,
        comment=comment,
        keys=keys,
        wary=options.header is None,
        multiline=any("\n" in cell for row in rows for cell in row.cells),
    )


def _comment(lines: list[str]) -> str:
    """`#tag` is a comment only if the other lines start with numbers."""
    sample = [line for line in lines[: 10 * _SAMPLE_ROWS] if line.strip()]
    plain = [line for line in sample if not re.match(ANY_COMMENT, line)]
    numeric = [bool(re.match(r'\s*"?-?[0-9.]+\b(?![\s,;|"]*[#%]\w)', line)) for line in plain]
    titles = numeric.index(True) if True in numeric[:_TITLE_ROWS] else 0
    return ANY_COMMENT if plain and all(numeric[titles:]) else SPACED_COMMENT


def _dict_keys(lines: list[str]) -> tuple[str, ...] | None:
    sample = [line for line in lines[:_SAMPLE_ROWS] if line and not re.match(ANY_COMMENT, line)]
    if not sample or attribute_dict(sample[0]) is None:
        return None
    unlike = {line.translate(_NO_DIGITS): line for line in lines}.values()
    return tuple(dict.fromkeys(key for line in unlike for key in attribute_dict(line) or ()))


def _sample(text: str, separator: str, comment: str) -> list[_Row]:
    found = islice(records(text, separator, re.compile(comment, re.MULTILINE)), _SAMPLE_ROWS)
    return [_Row(offset, cells) for offset, cells in found if cells is not None]


def _separator(text: str, comment: str) -> str:
    samples = {mark: _sample(text, mark, comment) for mark in (*_SEPARATORS, BLANKS)}

    def fit(mark: str) -> tuple[bool, int, int]:
        rows = samples[mark]
        widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
        named = any(find_ends(row.cells) for row in rows[:_TITLE_ROWS])
        return named, max(widths.values(), default=0), sum(row.numeric for row in rows)

    best = max(_SEPARATORS, key=fit)
    named, regular, numeric = fit(best)
    blank_named, _, blank_numeric = fit(BLANKS)
    if not named and (
        2 * regular < len(samples[best]) - (_TITLE_ROWS if numeric else 0)
        or not regular
        or blank_numeric > max(numeric, regular // 2)
        or (blank_named and not numeric and regular < len(samples[best]))
    ):
        return BLANKS
    # Files of numbers often mix tabs with spaces, or align their columns with several tabs.
    only_numbers = all(
        all(map(_NUMBER.fullmatch, row.cells)) for row in samples[BLANKS]
    ) and not any("" in row.cells[: row.width] for row in samples[best] if len(row.cells) > 3)
    return BLANKS if best == "\t" and only_numbers else best


def _split_top(
    rows: list[_Row], lines: list[str], options: ReadOptions
) -> tuple[_Row | None, list[_Row]]:
    """The header, if there is one, and the rows of data. Any rows above both are a title."""
    width = _usual_width(rows)

    def is_title(count: int) -> bool:
        """Whether the first rows cannot be edges, or are set apart by an empty line."""
        above = rows[:count]
        if not above or any(row.numeric for row in above):
            return not above
        gap = lines[above[-1].offset + 1 : rows[count].offset]
        apart = any(not line.strip(' \t,;|"') for line in gap)
        return apart or all(row.width != width or not all(row.cells[:2]) for row in above)

    if options.header is not False:
        for at, row in enumerate(rows[:_TITLE_ROWS]):
            if _has_known_names(row, rows[at + 1 :], options) and (
                is_title(at) or (_all_numeric(rows[at + 1 :]) and not rows[at - 1].numeric)
            ):
                return row, rows[at + 1 :]
    start = next((at for at, row in enumerate(rows[:_TITLE_ROWS]) if row.numeric), 0)
    if not _all_numeric(rows[start:]):
        full = next((at for at, row in enumerate(rows[:_TITLE_ROWS]) if row.width == width), 0)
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
        _NUMBER.fullmatch(next(filter(None, row.cells))) for row in rows[:start]
    ):
        start = 0
    if rows and options.header is not False:
        first, *body = rows[start:]
        if options.header or _reads_as_header(first, body):
            return first, body
    return None, rows[start:]


def _has_known_names(row: _Row, below: list[_Row], options: ReadOptions) -> bool:
    wanted = [c for c in (options.src_column, options.dst_column) if isinstance(c, str)]
    if wanted:
        return {name.lower() for name in wanted} <= {cell.lower() for cell in row.cells}
    ends = find_ends(row.cells)
    if ends is None:
        return False
    # In a flow network or a graph of words, `source` or `to` may well be a vertex.
    plain = [row.cells[end].lower() for end in ends] in (["src", "dst"], ["source", "target"])
    return plain or not _recurs([row.cells[end] for end in ends], row, below)


def _reads_as_header(row: _Row, below: list[_Row]) -> bool:
    """Whether a row of unknown names is unlike the rows below it."""
    cells = row.cells[: row.width]
    if len(cells) < 2:
        return False
    if any(_NUMBER.fullmatch(cell) or cell.lower() in _MISSING for cell in cells):
        return False
    if _recurs(cells[:2], row, below):
        return False
    full = [
        other.cells
        for other in below
        if len(other.cells) >= len(cells) and other.cells != row.cells
    ]
    integers = all(re.fullmatch(INTEGER, cell) for other in full for cell in other[:2])
    figures = any(all(_NUMBER.fullmatch(other[i]) for other in full) for i in range(2, len(cells)))
    stems = {cell.rstrip("0123456789") for other in full for cell in other[:2]}
    nouns = all(names_vertices(cell) and cell.rstrip("12") not in stems for cell in cells[:2])
    return nouns or (bool(full) and (integers or figures))


def _recurs(names: list[str], row: _Row, below: list[_Row]) -> bool:
    return any(
        name in other.cells for other in below if other.cells != row.cells for name in names if name
    )


def _commented_header(lines: list[str], body: list[_Row], separator: str) -> _Row | None:
    """Column names behind a comment mark, as SNAP and NumPy write them."""
    offset = body[0].offset - 1
    if offset < 0 or not re.match(ANY_COMMENT, lines[offset]):
        return None
    cells, _ = split_line(lines[offset].lstrip("#% \t") + "\n", 0, separator)
    # Only with the ends first: `# from A to` is a sentence.
    fits = cells and len(cells) == _usual_width(body) and set(find_ends(cells) or ()) == {0, 1}
    return _Row(offset, cells) if cells and fits else None


def _usual_width(rows: list[_Row]) -> int:
    widths = Counter(row.width for row in rows if row.width > 1 and row.numeric) or Counter(
        row.width for row in rows if row.width > 1
    )
    return max(widths, key=widths.__getitem__, default=2)


def _all_numeric(rows: list[_Row]) -> bool:
    """Whether the ids are numbers; a few broken lines, to be reported later, do not count."""
    whole = [row for row in rows if row.width > 1]
    return bool(whole) and all(row.numeric for row in whole)


def _third_is_label(body: list[_Row]) -> bool:
    thirds = [row.cells[2] for row in body if row.width > 2]
    return (
        len(thirds) > 1
        and _all_numeric(body)
        and not any(re.match(r"\W?\d", cell) for cell in thirds)
    )


def _decimal_marks(values: list[str], separator: str) -> str:
    if separator == ",":
        return "."
    commas = [value for value in values if "," in value and _NUMBER.fullmatch(value)]
    if separator == ";" and not commas:
        return "." if any("." in value and _NUMBER.fullmatch(value) for value in values) else ".,"
    # Elsewhere than between semicolons, `1,234` alone might be a thousand.
    clear = any(not re.fullmatch(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}", value) for value in commas)
    return "," if clear or (commas and separator == ";") else "."


def _warn_if_unsure(head: Chunk, body: list[_Row]) -> None:
    if len(body) < 4 or any(re.search(r"\d", cell) for cell in body[0].cells):
        return
    if not _recurs(body[0].cells[:2], body[0], body[1:]):
        warnings.warn(
            f"{head.file}, line {head.line + body[0].offset}: read {body[0].cells[:2]} as an "
            "edge. Pass header=True if it is a header, or header=False to silence this.",
            stacklevel=7,
        )
