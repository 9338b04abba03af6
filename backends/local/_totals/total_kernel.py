"""A kernel for a total that is asked for again and again. It gives the bits that NumPy gives."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from operator import is_
from typing import Any

import numpy as np

from pregel.interface import Array, Node, identity, walk

from .._arrays.columns import Column
from .._codegen.sharing import simplified
from .._codegen.source import Source, combined
from .._expressions.inputs import Inputs
from .._kernels.calls import Call
from .tree import FAN, TOP

_NO_ROWS = np.empty(0, np.int64)


class TotalKernel:
    def __init__(
        self, reduction: Node, size: int, columns: Mapping[str, Column], inputs: Inputs
    ) -> None:
        self._source, self._size = _source(reduction), size
        self._columns, self._call = columns, Call(inputs, {}, {}, 0)
        self._names = [node.value[1] for node in walk(reduction.args) if node.op == "field"]
        self._out = np.empty(max(TOP, -(-size // FAN)), reduction.type.dtype)
        self._bind()

    def whole(self) -> Any:
        """The total."""
        self._current()(_NO_ROWS, self._size, self._out)
        return self._out.item(0)

    def at(self, rows: Array) -> list[Array]:
        """What some vertices bring to it, until the next call."""
        if len(rows) > len(self._out):
            self._out = np.empty(len(rows), self._out.dtype)
        self._current()(rows, 0, self._out)
        return [self._out[: len(rows)]]

    def _current(self) -> Callable[..., Any]:
        if not all(map(is_, self._read, map(self._columns.get, self._names))):
            self._bind()
        return self._kernel

    def _bind(self) -> None:
        self._read = [self._columns[name] for name in self._names]
        self._kernel = self._call.bind(self._source)


def _source(reduction: Node) -> Source:
    """Puts in `out` the values at `rows` or, given a `size`, the total as `in_tree_order` adds."""
    source, (operand,) = Source("total", "rows", "size", "out", v="v"), simplified(reduction.args)
    start = source.plain(identity(reduction))

    def add(total: str, value: str) -> None:
        source.line(combined(reduction.op, reduction.type, total, value))

    source.hold_indexes()
    with source.block("for i in range(len(rows))"):
        source.line("v = uint64(rows[i])")
        source.line(f"out[i] = {source.value(operand)}")
    with source.block("if size > 0"):
        source.line(f"width = size if size <= {TOP} else (size + {FAN - 1}) // {FAN}")
        with source.block("for k in range(width)"):
            source.line(f"out[k] = {start}")
        columns = "for j in range(uint64(min(width, size - first)))"
        with source.block("for first in range(0, size, width)"), source.block(columns):
            source.line("v = uint64(first) + j")
            add("out[j]", source.value(operand))
        with source.block(f"while width > {TOP}"):
            source.line(f"size, width = width, (width + {FAN - 1}) // {FAN}")
            with source.block("for first in range(width, size, width)"), source.block(columns):
                add("out[j]", "out[uint64(first) + j]")
        source.line(f"result = {start}")
        with source.block("for k in range(width)"):
            add("result", "out[k]")
        source.line("out[0] = result")
    return source
