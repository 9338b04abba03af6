"""Holding the ends of a large file's edges in four bytes each, until its graph is built."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa

from ..._columns import from_numpy, to_numpy
from ._layout import Rows, Survey
from ._values import Kind

_ENDS = ("src", "dst")
#: Ints in a block. Allocators keep smaller ones when they are freed, and give these back at once.
#: The part that is never filled takes no memory.
_BLOCK = 9 << 20


class NarrowEnds:
    def __init__(self) -> None:
        self._room = np.empty(0, np.int32)

    def narrowed(self, rows: Rows) -> Rows:
        """A chunk's rows, with each end in int32 if it fits."""
        ends = {end: self._narrow(rows.edges[end]) for end in _ENDS if end in rows.edges}
        return replace(rows, edges=rows.edges | ends)

    def table(self, survey: Survey, parsed: list[Rows]) -> pa.Table:
        """All the chunks' edges. Their ends are int32 if any were narrowed, and all can be."""
        parsed = [rows for rows in parsed if rows.edges]
        if self._room.base is not None and survey.kinds["id"] == Kind.INT:
            parsed = [self.narrowed(rows) for rows in parsed]
            if all(rows.edges[end].type == pa.int32() for rows in parsed for end in _ENDS):
                return pa.concat_tables(_with_ends_kept(survey, rows) for rows in parsed)
        return pa.concat_tables(survey.table(rows, "edges") for rows in parsed)

    def _narrow(self, cells: pa.Array) -> pa.Array:
        if cells.type != pa.int64() or cells.null_count:
            return cells
        ids = to_numpy(cells)
        if ids.min(initial=0) < -(2**31) or ids.max(initial=0) >= 2**31:
            return cells
        if len(ids) > len(self._room):
            self._room = np.empty(max(_BLOCK, len(ids)), np.int32)
        narrow, self._room = np.split(self._room, [len(ids)])
        narrow[:] = ids
        return from_numpy(narrow)


def _with_ends_kept(survey: Survey, rows: Rows) -> pa.Table:
    others = survey.table(Rows({n: c for n, c in rows.edges.items() if n not in _ENDS}), "edges")
    return pa.table({n: c if n in _ENDS else others[n] for n, c in rows.edges.items()})
