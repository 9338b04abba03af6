"""Excel workbooks. A sheet becomes CSV, and so is recognised as any other table of text is."""

from __future__ import annotations

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any
from xml.etree.ElementTree import ParseError

from ..._errors import FileError, suggest
from .._files._parts import Part, opened
from .._names import find_ends
from .._options import GraphTables, ReadOptions, ReadText
from ._content import check_size, content_of, damaged, library, refuse_entities
from ._listing import spelled

Sheet = list[list[str]]
_MAX_ROWS = 1 << 20
#: Gephi's, NodeXL's and Kumu's names for the two sheets, among others.
_EDGES = re.compile(r"(?i)(?<![a-z])(edge|link|connection|relation(ship)?|tie|arc)(s|list)?\b")
_VERTICES = re.compile(r"(?i)\s*(nodes?|vertex|vertices|elements)[ _]?(list|table|attributes)?\s*")


def is_workbook(part: Part) -> bool:
    with suppress(Exception), opened(part, decompress=False) as stream:
        return "xl/workbook.xml" in zipfile.ZipFile(stream).namelist()
    return False


def read_workbook(part: Part, options: ReadOptions, read_text: ReadText) -> GraphTables:
    sheets = _sheets(part, options.sheet)
    if not sheets:
        raise FileError(f"{part.name} is empty. Check the step that wrote it.")

    def read(title: str, options: ReadOptions) -> GraphTables:
        text, separator = _as_text(sheets[title])
        given = replace(options, separator=options.separator or separator)
        tables = read_text(f"{part.name}, sheet {title!r}", text, given)
        facts = (("sheet", title), *(f for f in tables.reading.facts if f[0] != "separator"))
        return tables.described(tables.reading._replace(facts=facts))

    nodes = next(filter(_VERTICES.fullmatch, sheets), None) if len(sheets) > 1 else None
    format = None if options.format == "excel" else options.format
    plain = replace(options, format=format, sheet=None, encoding=None)
    if options.of_vertices:
        return read(nodes or _likeliest(part.name, list(sheets), [], "vertices"), plain)
    others = [title for title in sheets if title != nodes]
    named = [title for title in others if _EDGES.search(title)]
    headed = [title for title in named or others if any(map(find_ends, sheets[title][:5]))]
    tables = read(_likeliest(part.name, others, headed or named, "edges"), plain)
    return tables.described(tables.reading._replace(vertex_sheet=nodes))


def _likeliest(file: str, titles: list[str], likely: list[str], what: str) -> str:
    first, *rest = likely or titles
    if rest:
        advice = "Choose one with sheet=." if what == "edges" else "Call theirs 'Nodes'."
        warnings.warn(
            f"{file}: read the {what} from the sheet {first!r}, and not from "
            f"{', '.join(map(repr, rest)):.200}. {advice}",
            stacklevel=2,
        )
    return first


def _sheets(part: Part, wanted: str | int | None) -> dict[str, Sheet]:
    """The sheet that is wanted or else, by title, all that are shown and hold anything."""
    openpyxl = library("openpyxl", part.name)
    with opened(part, decompress=False) as stored:
        stream = io.BytesIO(stored.read() if is_workbook(part) else content_of(part))
    try:
        _check_members(part.name, stream)
        with warnings.catch_warnings():  # Of styles and drawings that it would lose on saving.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
            chosen = _chosen(part.name, book.worksheets, wanted)
            sheets = {sheet.title: _cells(part.name, sheet) for sheet in chosen}
    except (FileError, MemoryError):
        raise
    except Exception as error:  # Whatever a damaged archive, or the XML in it, may raise.
        raise damaged(part.name, error) from None
    return {title: rows for title, rows in sheets.items() if any(rows)}


def _check_members(file: str, stream: io.BytesIO) -> None:
    """openpyxl guards against entities only if it is set up to, so this does not rely on it."""
    archive = zipfile.ZipFile(stream)
    check_size(file, sum(member.file_size for member in archive.infolist()))
    for member in archive.infolist():
        with archive.open(member) as content, suppress(ParseError):  # A picture is not XML.
            refuse_entities(file, content)


def _chosen(file: str, sheets: list[Any], wanted: str | int | None) -> list[Any]:
    if wanted is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    titled = [sheet for sheet in sheets if sheet.title.lower() == str(wanted).lower()]
    placed = [sheet for place, sheet in enumerate(sheets) if str(place) == str(wanted)]
    if not (found := (placed or titled) if isinstance(wanted, int) else (titled or placed)):
        titles = [sheet.title for sheet in sheets]
        raise FileError(f"{file} has no sheet {wanted!r}. {suggest(str(wanted), titles)}")
    return found


def _cells(file: str, sheet: Any) -> Sheet:
    """The rows, without the empty cells at their ends."""
    sheet.reset_dimensions()  # Some programs claim one cell, and some all of them.
    rows: Sheet = []
    width = 0
    for values in islice(sheet.iter_rows(values_only=True), _MAX_ROWS):
        rows.append(_trimmed(map(_text, values)))
        width = max(width, len(values))
        check_size(file, 8 * width * len(rows))
    return rows


def _trimmed(cells: Iterable[str]) -> list[str]:
    row = list(cells)
    while row and not row[-1].strip():
        row.pop()
    return row


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else spelled(value) if isinstance(value, float) else str(value)


def _as_text(rows: Sheet) -> tuple[bytes, str | None]:
    """A line for each row, so that errors give Excel's numbers; and the separator."""
    margin = min(next(i for i, cell in enumerate(row) if cell) for row in rows if row)
    width = max(map(len, rows))
    if width == margin + 1:  # Perhaps lines of CSV, pasted in.
        return "".join(f"{''.join(row)}\n" for row in rows).encode(errors="replace"), None
    text = io.StringIO()
    padded = ((row + [""] * (width - len(row)))[margin:] if row else [] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(padded)
    return text.getvalue().encode(errors="replace"), ","
