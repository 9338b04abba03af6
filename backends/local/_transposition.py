"""Transposing a square matrix of vector state."""

from __future__ import annotations

import numpy as np

from pregel.interface import Array

from ._engine import COLUMN_WORK, Engine


def transpose(engine: Engine, matrix: Array) -> Array:
    if not engine.compiles(matrix.size, COLUMN_WORK):
        return np.ascontiguousarray(matrix.T)
    from ._compiled._transpose import transposed

    return transposed(matrix, engine.threads)
