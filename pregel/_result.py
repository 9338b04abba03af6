"""What a run gives back."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any

from ._errors import ParameterError
from ._graph import Graph
from ._table import Table
from ._tasks import Superstep


class Result(Table):
    """A table, with figures on how it was made.

    `stats` holds `supersteps`, `messages`, `updates`, `converged` and the program's own figures.
    `history` has a record for each superstep. To return one from an algorithm of your own, pass
    the table, and the graph whose vertices its `id` names. A function in place of the table is
    called when the rows are first needed.
    """

    def __init__(
        self,
        table: Table | Callable[[], Table],
        stats: Mapping[str, Any] | None = None,
        *,
        history: Iterable[Superstep] = (),
        graph: Graph | None = None,
    ) -> None:
        if isinstance(table, Table):
            self._take(table.persist())
        else:
            self._pending = table
        self._joins = graph
        self.history = tuple(history)
        self._stats = {
            "supersteps": len(self.history),
            "messages": sum(step.messages for step in self.history),
            "updates": sum(step.updates for step in self.history),
            "converged": True,
            **(stats or {}),
        }

    @property
    def stats(self) -> Mapping[str, Any]:
        return MappingProxyType(self._stats)

    def _take(self, table: Table) -> None:
        Table.__init__(self, table.backend, table._frame, table._columns)
        self._of_vertices, self._keys = table._of_vertices, table._keys

    def __getattr__(self, name: str) -> Any:
        if name in ("backend", "_frame", "_columns") and "_pending" in vars(self):
            self._take(self._pending().persist())
            del self._pending
        return object.__getattribute__(self, name)

    @cached_property
    def graph(self) -> Graph:
        """The graph with this result as vertex attributes, for the next run to start from."""
        if self._joins is None:
            raise ParameterError("This result has no graph: it is not one row for each vertex.")
        return self._joins.join(self)

    def __repr__(self) -> str:
        figures = (
            f"{name}={value:.6g}" if isinstance(value, float) else f"{name}={value!r}"
            for name, value in self.stats.items()
            if isinstance(value, int | float | str)
        )
        return f"{super().__repr__()}\n{', '.join(figures)}"


def of_run(table: Table, graph: Graph | None, converged: bool, history: list[Superstep]) -> Result:
    """A run's own state is already computed, and its expressions can read every vertex field."""
    result = Result(lambda: table, {"converged": converged}, history=history)
    result._take(table)
    del result._pending
    if graph is not None:
        result.graph = graph
    return result
