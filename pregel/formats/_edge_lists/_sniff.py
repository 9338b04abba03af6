"""Edge lists: from a sample of the rows to the columns' roles, types and direction."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace

from .._names import are_twins
from .._options import Reading, ReadOptions
from .._readers._metis import fits_metis
from .._roles import assign, column_facts, date_columns
from .._text._cells import BLANKS, MAX_ATTRIBUTES, check_width
from .._text._chunks import Chunk
from .._text._sample import (
    NUMBER,
    Row,
    Sample,
    all_numeric,
    column,
    holds_dates,
    is_missing,
    usual_width,
)
from .._text._values import INTEGER
from .._text._weights import mark_shown_by
from ._declared import declared_in
from ._header import find_header, recurs
from ._rows import EdgeRows

#: How many columns are looked at for values that cannot be ids.
_LEADING = 20
#: Among so many rows, it is seldom by chance that one differs from all the others.
_MANY_ROWS = 20
#: MovieLens' files have no header.
_RATINGS_FILE = re.compile(r"(?i)ratings?\b.*|u[0-9ab]?\.(data|base|test)")


def sniff_edge_list(
    top: Chunk, sample: Sample, options: ReadOptions, *, alone: bool = True
) -> EdgeRows:
    """`top` is the file's head with no line skipped. It is `alone` if there are no other parts."""
    head, keys = sample.head, sample.keys
    header, body, start = find_header(sample, options)
    if header is not None:
        body = [row for row in body if row.cells != header.cells or header.numeric]
        columns = header.cells[: max(row.width for row in (header, *body))]
    else:
        columns = [f"column_{i}" for i in range(max(2, _width_of(body)))]
        options = _for_third_column(head, body, options)
        if options.header is None:
            _warn_if_unsure(sample, body)
            _warn_if_numbered(sample, body)
    columns += keys or ()
    check_width(head, (header or body[0]).offset if body else 0, len(columns), MAX_ATTRIBUTES)
    unfit = [at for at in range(min(len(columns), _LEADING)) if _is_unfit(column(body[:20], at))]
    unfit += [0] * _ends_follow(body)
    names = assign(head.file, columns, options, header=bool(header or keys), unfit=unfit)
    declared = declared_in(top, sample, names, body)
    marks, settled = _decimal_marks(sample, names, body, options.decimal)
    line = sample.lines[header.offset] if header and not header.numeric else None
    # Where parts were joined into one file, the header comes again. Among names it may be an edge.
    may_be_edge = alone and _all_text(body, len(columns))
    ends = (columns[names.index("src")], columns[names.index("dst")])
    ratings = sample.colons or _RATINGS_FILE.fullmatch(os.path.basename(head.file))
    facts = (
        ("separator", sample.shown_separator),
        ("header", f"line {head.line + header.offset}" if header else "none"),
        *column_facts(
            {n: repr(columns[at]) if header else str(at) for at, n in enumerate(names) if n}
        ),
    )
    layout = EdgeRows(
        file=head.file,
        skip=head.line - 1 + start,
        directed=declared.directed if options.directed is None else options.directed,
        ids=options.ids,
        marks=marks,
        settled=settled,
        reading=Reading(
            "edgelist",
            facts,
            ends if header else ("user", "item") if ratings else None,
            declared.bipartite and options.bipartite is not False,
        ),
        separator=sample.separator,
        colons=sample.colons,
        names=names,
        header=None if may_be_edge else line,
        echo=line if may_be_edge else None,
        comment=sample.comment,
        keys=keys,
        wary=options.header is None,
        multiline=any("\n" in cell for row in sample.rows for cell in row.cells),
        kind_column=declared.kind_column if options.directed is None else None,
        mixed=declared.mixed and options.directed is None,
        counts=_counts(sample, body) if header is None and options.header is None else None,
        ragged=header is None and _like_lists(body),
    )
    layout.expect_dates(head, date_columns(columns, options), options.day_first)
    return layout


def _like_lists(body: list[Row]) -> bool:
    """Whether the rows differ in length, and hold only ids, and each starts with its own."""
    cells = {cell for row in body for cell in row.cells}
    plain = not any(re.search("[.,:;=()]", cell) for cell in cells)
    return plain and len({row.width for row in body}) > 2 and len({*column(body, 0)}) == len(body)


def _width_of(body: list[Row]) -> int:
    """A third column counts even if most of its cells are empty."""
    width = usual_width(body)
    blanks = width == 2 and all(len(row.cells) == 3 for row in body) and any(column(body, 2))
    return 3 if blanks else width


def _for_third_column(head: Chunk, body: list[Row], options: ReadOptions) -> ReadOptions:
    """With no header, a third column of words is a label, or the object of a triple."""
    first, second, third = (set(column(body, at)) for at in range(3))
    chosen = (options.src_column, options.dst_column, options.weight_column) != (None,) * 3
    if not chosen and holds_dates(column(body[:5], 2)):
        return replace(options, weight_column=False)
    words = [row.cells[2] for row in body if row.width > 2]
    if len(words) < 2 or any(re.match(r"\W?\d", cell) for cell in words):
        return options
    if all_numeric(body):
        unweighted = replace(options, weight_column=False)
        return unweighted if options.weight_column is None else options
    if chosen or any(map(NUMBER.fullmatch, words)) or all(map(is_missing, words)):
        return options
    if options.header is False or recurs(body[0].cells, body[0], body[1:]):
        if first & third and not second & (first | third):
            return replace(options, src_column=0, dst_column=2)
        if first & second and not third & (first | second):
            return replace(options, weight_column=False)
    raise head.error(
        body[0].offset,
        f"cannot tell which columns of {body[0].cells!r:.80} hold an edge's ends. Pass "
        "header=True if this is a header; or else weight_column=False if they are the first two, "
        "or src_column=0 and dst_column=2 if the second names a relation.",
    )


def _is_unfit(cells: list[str]) -> bool:
    """Whether the values are dates or truth values, which are seldom ids."""
    return holds_dates(cells) or (bool(cells) and {*map(str.lower, cells)} <= {"true", "false"})


def _ends_follow(body: list[Row]) -> bool:
    """Whether the second and third columns share their values, and the first has others."""
    first, second, third = (set(column(body, at)) for at in range(3))
    shared = len(second & third)
    return shared >= 8 and 4 * shared >= max(len(second), len(third)) and not first & second


def _all_text(body: list[Row], width: int) -> bool:
    """Whether no column holds only numbers, so that a row of names would pass for an edge."""
    return bool(body) and not any(
        (given := list(filter(None, column(body, at)))) and all(map(NUMBER.fullmatch, given))
        for at in range(width)
    )


def _decimal_marks(
    sample: Sample, names: Sequence[str], body: list[Row], given: str | None
) -> tuple[str, bool]:
    """The marks that numbers may have, and whether the other is sure to separate thousands."""
    weights = column(body, names.index("weight")) if "weight" in names else []
    if mark := given or mark_shown_by(weights):
        return mark, True
    separator = sample.separator
    if separator == ",":
        return ".", False
    values = [
        cell
        for row in body
        for name, cell in zip(names, row.cells, strict=False)
        if name not in ("src", "dst") and NUMBER.fullmatch(cell)
    ]
    commas = [value for value in values if "," in value]
    if separator == ";" and not commas:
        return "." if any("." in value for value in values) else ".,", False
    # Elsewhere than between semicolons, `1,234` alone might be a thousand.
    return "," if commas and (separator == ";" or mark_shown_by(commas)) else ".", False


def _counts(sample: Sample, body: list[Row]) -> tuple[int, int] | None:
    """The first row's line, and the number of edges that it gives if it is a line of counts."""
    cells = [cell for row in body for cell in row.cells[:2]]
    if len(body) < 3 or not 2 <= body[0].width <= 3:
        return None
    if not all(len(c) < 19 and re.fullmatch(INTEGER, c) for c in (*body[0].cells[2:3], *cells)):
        return None
    *sizes, edges = map(int, body[0].cells[: body[0].width])
    fits = edges >= len(body) - 1 and max(map(int, cells[2:])) <= max(sizes)
    if not fits or fits_metis(sample.head, whole=sample.whole):  # There it must not be dropped.
        return None
    return sample.head.line + body[0].offset, edges


def _warn_if_unsure(sample: Sample, body: list[Row]) -> None:
    if len(body) < 4 or body[0].width < 2:
        return
    first, stem = body[0], body[0].cells[0][:-1]
    twins = are_twins(*first.cells[:2]) and not any(
        cell.startswith(stem) for row in body[1:] for cell in row.cells[:2]
    )
    words = sample.separator != BLANKS and not any(re.search(r"\d", c) for c in first.cells)
    if (twins or words) and not recurs(first.cells[:2], first, body[1:]):
        warnings.warn(
            f"{sample.head.file}, line {sample.head.line + first.offset}: read "
            f"{first.cells[:2]!r:.130} as an edge. Pass header=True if it is a header, or "
            "header=False to silence this.",
            stacklevel=7,
        )


def _warn_if_numbered(sample: Sample, body: list[Row]) -> None:
    """pandas heads unnamed columns `0,1`, which is also the first edge of many a graph."""
    if len(body) < 3 or sample.separator == BLANKS or len(first := body[0].cells) < 2:
        return
    if first != [*map(str, range(len(first)))]:
        return
    pairs = [tuple(row.cells[:2]) for row in body]
    ids, others = [id for pair in pairs for id in pair], set(column(body[1:], 2))
    in_order = [*dict.fromkeys(ids)] == [*map(str, range(len({*ids})))]
    if len(body) < _MANY_ROWS:
        stray = {"0", "1"}.isdisjoint(ids[2:])
    else:
        stray = "0" not in ids[2:] or {"0", "1"}.isdisjoint(pairs[1])
    only_repeat = pairs[0] in pairs[1:] and len({*pairs}) == len(pairs) - 1
    odd_weight = bool(others) and all("." in cell for cell in others)
    if (stray and not in_order) or only_repeat or odd_weight or len(first) > 3:
        line = sample.head.line + body[0].offset
        warnings.warn(
            f"{sample.head.file}, line {line}: this is read as an edge, but it may be pandas' "
            f"header for columns with no names. Pass skip={line} to drop it, or header=False to "
            "silence this.",
            stacklevel=7,
        )
