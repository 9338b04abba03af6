"""Text files parsed on the executors, by the parser that the local backend uses.

Spark hands over *pieces*: whole files or, for large ones, its splits of their lines. One pass
surveys them, and only its findings reach the driver. The tables are a second pass.
"""

from __future__ import annotations

import io
import json
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
from pyspark.sql.pandas.types import from_arrow_schema

import pregel as pg
from pregel.formats import GraphTables, Layout, Part, Rows, Survey, chunks, cut_lines

from .._session.shipping import runs
from .storage import Storage

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

Batches = Iterable[pa.RecordBatch]
_KEY = "xxhash64(_metadata.file_path, _metadata.file_block_start) AS piece"


class Piece(NamedTuple):
    file: str
    line: int
    comments: int


@dataclass
class _Parser:
    """What the executors are sent."""

    layout: Layout
    #: In the order of the files and their lines.
    pieces: dict[int, Piece]
    whole: bool
    encoding: str | None

    def survey(self, batches: Batches) -> Iterator[pa.RecordBatch]:
        for key, parsed in self._parsed(batches):
            survey, error = Survey(), None
            try:
                for rows in parsed:
                    survey.add(Survey.of(rows, self.layout))
            except pg.FileError as fault:
                error = str(fault)
            yield pa.RecordBatch.from_pydict(
                {"found": [json.dumps([key, error, survey.kinds, survey.tally])]}
            )

    def table(self, survey: Survey, name: str, batches: Batches) -> Iterator[pa.RecordBatch]:
        for _, parsed in self._parsed(batches):
            for rows in parsed:
                yield from survey.table(rows, name).to_batches()

    def _parsed(self, batches: Batches) -> Iterator[tuple[int, Iterator[Rows]]]:
        for key, rows in runs(batches):
            piece, blocks = self.pieces[key], map(_content, rows)
            if self.whole:
                stored = b"".join(blocks)
                text = chunks(
                    Part(piece.file, len(stored), partial(io.BytesIO, stored)), self.encoding
                )
            else:
                text = cut_lines(piece.file, blocks, piece.line, piece.comments)
            yield key, map(self.layout.parse, text)


def read_pieces(
    storage: Storage,
    parts: list[Part],
    layout: Layout,
    encoding: str | None,
    *,
    whole: bool,
) -> GraphTables:
    source = storage.read(parts, "binaryFile" if whole else "text")
    parser = _Parser(layout, _find_pieces(source, storage, parts, whole), whole, encoding)
    data = "content" if whole else "concat(CAST(value AS BINARY), X'0A')"
    source = source.selectExpr(_KEY, f"{data} AS data")

    survey = Survey.of(blank := layout.no_rows(), layout)
    reports = [
        json.loads(row.found) for row in source.mapInArrow(parser.survey, "found string").collect()
    ]
    order = {key: position for position, key in enumerate(parser.pieces)}
    for _, error, kinds, tally in sorted(reports, key=lambda report: order[report[0]]):
        if error is not None:
            raise pg.FileError(error)
        survey.add(Survey(kinds, Counter(tally)))
    layout.check(survey.tally)

    def table(name: str) -> DataFrame:
        schema = from_arrow_schema(survey.table(blank, name).schema, prefer_timestamp_ntz=True)
        return source.mapInArrow(partial(parser.table, survey, name), schema)

    vertices = None
    if blank.vertices:
        vertices = table("vertices").distinct() if layout.repeats else table("vertices")
    elif layout.num_vertices is not None:
        vertices = storage.session.range(1, layout.num_vertices + 1)
    return layout.tables(table("edges"), vertices)


def _find_pieces(
    source: DataFrame, storage: Storage, parts: list[Part], whole: bool
) -> dict[int, Piece]:
    """Count each piece's lines, so that every piece knows the number of its first."""
    comment = "0" if whole else "if(startswith(value, '%'), 1, 0)"
    place = "_metadata.file_path AS file", "_metadata.file_block_start AS start", _KEY
    marks = source.selectExpr(*place, "1 AS line", f"{comment} AS comment")
    counted = marks.groupBy("file", "start", "piece").sum("line", "comment")
    splits: dict[str, list[tuple[int, ...]]] = {}
    for address, *figures in counted.collect():
        splits.setdefault(storage.identity(unquote(address)), []).append(tuple(figures))
    pieces = {}
    for part in parts:
        line, comments = 1, 0
        for _, key, lines, marked in sorted(splits.get(storage.identity(part.name), [])):
            pieces[key] = Piece(part.name, line, comments)
            line, comments = line + lines, comments + marked
    return pieces


def _content(rows: pa.RecordBatch) -> bytes:
    """The rows' bytes, one after another."""
    data = rows["data"].cast(pa.large_binary())
    _, offsets, content = data.buffers()
    bounds = np.frombuffer(offsets, np.int64)[data.offset :]
    return bytes(content[int(bounds[0]) : int(bounds[len(data)])])
