"""The backend's entry: its settings, and the ways in for tables and graphs."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

import pregel as pg
from pregel.interface import (
    ADDITIONS,
    Backend,
    Frame,
    GraphStore,
    Schema,
    available_memory,
    usable_cores,
)

from ._arrays.columns import Opaque, from_arrow
from ._graph.indexing import edge_columns, index_graph
from ._graph.store import LocalStore
from ._session.engine_choice import Engine, EngineName
from ._tables.frame import SAVED_NAME, LocalFrame

if TYPE_CHECKING:
    from pregel.formats import GraphArrays, GraphTables, ReadOptions


class LocalBackend(Backend):
    """Runs programs in this process.

    `engine` is "numpy", which has nothing to compile; "compiled", which generates Numba kernels;
    or "auto", which picks by the size of the work. `threads` defaults to every usable core.
    """

    name = "local"
    additions = ADDITIONS

    def __init__(self, *, engine: EngineName = "auto", threads: int | None = None) -> None:
        if engine not in ("auto", "numpy", "compiled"):
            raise pg.ParameterError(
                f"Unknown engine {engine!r}. Use 'auto', 'numpy' or 'compiled'."
            )
        if threads is None:
            threads = usable_cores()
        if not isinstance(threads, int | np.integer) or isinstance(threads, bool) or threads < 1:
            raise pg.ParameterError(f"threads must be a whole number, 1 or more, not {threads!r}.")
        self._engine = Engine(engine, int(threads))

    @property
    def memory(self) -> int | None:
        return available_memory()

    def frame(self, table: pa.Table) -> Frame:
        columns = {name: from_arrow(table[name]) for name in table.column_names}
        return LocalFrame(self._engine, columns, table.num_rows)

    def borrow_edges(self, table: pa.Table) -> Frame | None:
        columns = edge_columns(table)
        return None if columns is None else LocalFrame(self._engine, columns, table.num_rows)

    def read(self, path: str, options: ReadOptions) -> GraphTables:
        from pregel.formats import read_tables

        return read_tables(path, options, narrow=True)

    def graph(self, edges: Frame, vertices: Frame | None, directed: bool) -> GraphStore:
        assert isinstance(edges, LocalFrame) and isinstance(vertices, LocalFrame | None)
        return LocalStore.of(self._engine, *index_graph(edges, vertices, directed))

    def graph_from_arrays(self, arrays: GraphArrays) -> GraphStore:
        return LocalStore.from_arrays(self._engine, arrays)

    def load(self, folder: str, schema: Schema) -> Frame:
        import pyarrow.parquet as pq

        with pq.ParquetFile(os.path.join(folder, SAVED_NAME)) as file:
            table = file.read()
        columns = {name: from_arrow(table[name]) for name in table.column_names}
        for name, column in columns.items():
            if isinstance(column, Opaque) and column.plain is not None:  # Lists.
                columns[name] = column.plain
        return LocalFrame(self._engine, columns, table.num_rows)

    def adopt(self, graph: GraphStore) -> GraphStore | None:
        return graph.under(self._engine) if isinstance(graph, LocalStore) else None

    def __repr__(self) -> str:
        return f"LocalBackend(engine={self._engine.name!r}, threads={self._engine.threads})"
