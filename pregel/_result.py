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
    the table, and the graph whose vertices its `id` names.
    """

    def __init__(
        self,
        table: Table,
        stats: Mapping[str, Any] | None = None,
        *,
        history: Iterable[Superstep] = (),
        graph: Graph | None = None,
    ) -> None:
        own = table.persist()
        self._fill(own, stats or {}, history, None if graph is None else lambda: graph.join(own))

    @classmethod
    def _of_run(
        cls,
        table: Table,
        converged: bool,
        history: Iterable[Superstep],
        graph: Callable[[], Graph] | None,
    ) -> Result:
        result = cls.__new__(cls)
        result._fill(table, {"converged": converged}, history, graph)
        return result

    def _fill(
        self,
        table: Table,
        stats: Mapping[str, Any],
        history: Iterable[Superstep],
        graph: Callable[[], Graph] | None,
    ) -> None:
        super().__init__(table.backend, table._frame, table._columns)
        self._graph = graph
        self.history = tuple(history)
        self.stats: Mapping[str, Any] = MappingProxyType(
            {
                "supersteps": len(self.history),
                "messages": sum(step.messages for step in self.history),
                "updates": sum(step.updates for step in self.history),
                "converged": True,
                **stats,
            }
        )

    @cached_property
    def graph(self) -> Graph:
        """The graph with this result as vertex attributes, for the next run to start from."""
        if self._graph is None:
            raise ParameterError(
                "This result does not have one row for each vertex, and so no graph."
            )
        return self._graph()

    def __repr__(self) -> str:
        shown = {
            name: value
            for name, value in self.stats.items()
            if isinstance(value, int | float | str)
        }
        figures = (
            f"{name}={value:.6g}" if isinstance(value, float) else f"{name}={value!r}"
            for name, value in shown.items()
        )
        return f"{super().__repr__()}\n{', '.join(figures)}"
