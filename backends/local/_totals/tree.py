"""A sum, minimum or maximum over all vertices, as a tree of partial results.

A changed value costs its path to the top. Nothing is ever subtracted, so a float sum does not
drift: it is the same, to the bit, as `in_tree_order` gives for the present values.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pregel.interface import Array, Node, identity

from .._expressions.reductions import UFUNCS

#: A node has this many children, and the top level at most that many nodes.
FAN, TOP = 16, 256
#: How a kernel is told the reduction.
CODES = {"sum": 0, "min": -1, "max": 1}


def in_tree_order(values: Array) -> float:
    """The sum of floats. Node `j` of `m` has the children `j`, `j + m`, `j + 2m` and so on."""
    with np.errstate(all="ignore"):
        while len(values) > TOP:
            values = _parents(np.add, values)
        return float(np.add.accumulate(values)[-1]) + 0.0 if len(values) else 0.0


def _parents(ufunc: np.ufunc, values: Array) -> Array:
    size = -(-len(values) // FAN)
    whole = len(values) - len(values) % size
    # Down a column, NumPy takes the rows one after another.
    parents: Array = ufunc.reduce(values[:whole].reshape(-1, size), axis=0)
    rest = parents[: len(values) - whole]
    ufunc(rest, values[whole:], out=rest)
    return parents


def as_numbers(values: Array) -> Array:
    """Bools as ints, so that one kernel's text serves for all types."""
    return values.view(np.int8) if values.dtype == bool else values


class Tree:
    def __init__(self, reduction: Node, values: Array) -> None:
        from .._kernels.cache import fixed

        self._code, self._as_python = CODES[reduction.op], type(reduction.type.zero)
        levels, sizes, values = [], [], as_numbers(values)
        self._start = values.dtype.type(identity(reduction))
        with np.errstate(all="ignore"):
            while len(values) > TOP:
                parents = _parents(UFUNCS[reduction.op], values)
                padded = np.full(FAN * len(parents), self._start)
                padded[: len(values)] = values
                levels.append(padded.reshape(FAN, -1).T.ravel())  # Siblings share a cache line.
                sizes.append(len(parents))
                values = parents
        self._nodes, self._sizes = np.concatenate([*levels, values]), np.array(sizes, np.int64)
        self._kernel = fixed(climb, values.dtype)
        self.update(np.empty(0, np.int64), values[:0])

    def update(self, rows: Array, values: Array) -> bool:
        tree = self._nodes, self._sizes, FAN, self._code, self._start
        self.value = self._as_python(self._kernel(rows, as_numbers(values), *tree))
        return True


def climb(
    rows: Array, values: Array, nodes: Array, sizes: Array, fan: int, code: int, start: Any
) -> Any:
    """Set some leaves, and give the result. `sizes` counts the parents of each level."""
    for i in range(len(rows)):
        node, value, level, depth = rows[i], values[i], 0, 0
        while depth < len(sizes):
            place = node // sizes[depth]
            node -= place * sizes[depth]
            first = level + node * fan
            if nodes[first + place] == value:
                break
            nodes[first + place], value = value, start
            for j in range(first, first + fan):
                x = nodes[j]
                better = x < value if code < 0 else x > value
                value = value + x if code == 0 else x if better else value
            level += sizes[depth] * fan
            depth += 1
        else:
            nodes[level + node] = value
    top, total = 0, start
    for depth in range(len(sizes)):
        top += sizes[depth] * fan
    for j in range(top, len(nodes)):
        x = nodes[j]
        better = x < total if code < 0 else x > total
        total = total + x if code == 0 else x if better else total
    return total
