"""From the tables that users have to frames and graphs."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from ._graph import Graph
from ._table import Table
from .interface import Backend, Frame


def to_frame(data: Any, backend: Backend) -> Frame:
    if isinstance(data, Table):
        return data.to(backend)._shown()
    return backend.frame(data if backend.holds(data) else pa.table(data))


def move_frame(frame: Frame, backend: Backend) -> Frame:
    return backend.frame(frame.to_arrow())


def from_edges(edges: Any, vertices: Any, directed: bool, backend: Backend) -> Graph:
    if isinstance(edges, np.ndarray):
        edges = {"src": edges[:, 0], "dst": edges[:, 1]}
    elif isinstance(edges, list):
        empty = pa.array([], pa.int64())
        edges = dict(zip(("src", "dst", "weight"), map(list, zip(*edges)))) or {
            "src": empty,
            "dst": empty,
        }
    if isinstance(vertices, list | range | np.ndarray):
        vertices = {"id": vertices}
    frame = None if vertices is None else to_frame(vertices, backend)
    return Graph(backend, backend.graph(to_frame(edges, backend), frame, directed))
