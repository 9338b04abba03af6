"""Reading a graph's files on this machine, a chunk to a thread."""

from __future__ import annotations

import io
import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from functools import partial

import numpy as np
import pyarrow as pa

from .._columns import from_numpy
from .._limits import usable_cores
from .._tasks import task
from .._threads import ThreadPool
from ._files._parts import ListParts, Part, local_parts
from ._memory import check_memory
from ._open import open_graph
from ._options import GraphTables, ReadOptions, Whole
from ._parquet._read import read_parquet
from ._text._chunks import Chunk, chunks
from ._text._layout import Layout, Rows, Survey
from ._text._narrow import NarrowEnds


def read_tables(
    path: str, options: ReadOptions, list_parts: ListParts = local_parts, *, narrow: bool = False
) -> GraphTables:
    """Read a file, a folder of parts or a pattern into Arrow tables.

    With `narrow`, `src` and `dst` may be int32.
    """
    parts, layout = open_graph(path, options, list_parts)
    if isinstance(layout, Whole):
        return layout.read(_read_text)
    if layout is None:
        return read_parquet(path, parts, options)
    size, held = layout.num_vertices or 0, 0
    check_memory(path, vertices=size)
    survey, parsed, ends = Survey(), list[Rows](), NarrowEnds()
    with task(f"Reading {os.path.basename(path)}"):
        pieces = (chunk for part in parts for chunk in chunks(part, options.encoding))
        for rows, found in _parse_all(layout, pieces):
            parsed.append(ends.narrowed(rows) if narrow and parsed else rows)
            survey.add(found)
            held += sum(cells.nbytes for cells in rows.edges.values())
            check_memory(path, vertices=size, edge_bytes=held)
    layout.check(survey.tally)
    parsed.append(rows := layout.no_rows())
    survey.add(Survey.of(rows, layout))
    edges = ends.table(survey, parsed)
    listed = [survey.table(rows, "vertices") for rows in parsed if rows.vertices]
    vertices = pa.concat_tables(listed) if listed else None
    if vertices is None and layout.num_vertices is not None:
        vertices = pa.table({"id": from_numpy(np.arange(1, layout.num_vertices + 1))})
    elif vertices is not None and layout.repeats:
        vertices = pa.table({"id": vertices["id"].unique()})
    del parsed
    pa.default_memory_pool().release_unused()  # What parsing freed is of no use to NumPy.
    return layout.tables(edges, vertices)


def _read_text(name: str, text: bytes, options: ReadOptions) -> GraphTables:
    part = Part(name, len(text), partial(io.BytesIO, text))
    return read_tables(name, options, lambda path: [part] if path == name else [])


def _parse_all(layout: Layout, pieces: Iterable[Chunk]) -> Iterator[tuple[Rows, Survey]]:
    """In order, and only a few chunks ahead, so that the text is never all in memory."""

    def parse(chunk: Chunk) -> tuple[Rows, Survey]:
        rows = layout.parse(chunk)
        return rows, Survey.of(rows, layout)

    threads = min(pa.cpu_count(), usable_cores())
    with ThreadPool(threads) as pool:
        pending: deque[Future[tuple[Rows, Survey]]] = deque()
        for chunk in pieces:
            pending.append(pool.submit(parse, chunk))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        for future in pending:
            yield future.result()
