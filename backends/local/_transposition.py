"""Transposing a square matrix of vector state."""

from __future__ import annotations

import numpy as np

from pregel.interface import Array

from ._engine import Engine

_TILE = 256


def transpose(engine: Engine, matrix: Array) -> Array:
    """A transposed copy, made tile by tile so that both sides stay in cache."""
    out = np.empty_like(matrix)
    for i in range(0, len(matrix), _TILE):
        for j in range(0, len(matrix), _TILE):
            out[i : i + _TILE, j : j + _TILE] = matrix[j : j + _TILE, i : i + _TILE].T
    return out
