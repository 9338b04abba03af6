"""Checks on arguments, so that every program words its errors alike."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

import pregel as pg


def check_graph(graph: object) -> None:
    if isinstance(graph, pg.Result):
        raise pg.ParameterError("Expected a pg.Graph, not a Result. Pass `result.graph`.")
    if not isinstance(graph, pg.Graph):
        raise pg.ParameterError(
            f"Expected a pg.Graph, not a {type(graph).__name__}. "
            "Make one with pg.Graph.from_edges, pg.Graph.from_networkx or pg.read_graph."
        )


def check_source(graph: pg.Graph, source: int | str) -> None:
    check_graph(graph)
    graph.index_of(source)  # It raises if there is no such vertex.


def with_listed(graph: pg.Graph, ids: Sequence[Any], **columns: Any) -> pg.Graph:
    """Mark some distinct ids as `listed`, with any other columns. Each must be in the graph."""
    for vertex in dict(zip(map(type, ids), ids, strict=True)).values():
        graph.index_of(vertex)  # It raises unless this is of the type of the graph's ids.
    joined = graph.join({"id": ids, **columns, "listed": np.ones(len(ids), bool)})
    if joined.vertices.aggregate(lambda v: {"n": pg.count(where=v.listed)})["n"] < len(ids):
        found = joined.vertices.select("id", where=lambda v: v.listed).to_arrow()["id"]
        known = set(found.to_pylist())
        graph.index_of(next(vertex for vertex in ids if vertex not in known))
    return joined


def check_whole(name: str, value: object, least: int | None = 0) -> None:
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not whole or not (-(2**63) if least is None else least) <= value < 2**63:  # type: ignore[operator]
        bound = "" if least is None else f", {least} or more"
        raise pg.ParameterError(f"{name} must be a whole number{bound}, not {value!r}.")


def check_number(
    name: str, value: object, low: float = 0, high: float = math.inf, *, ends: str = "[)"
) -> None:
    """`ends` says which ends are included, as in interval notation."""
    number = float(value) if isinstance(value, numbers.Real) else math.nan
    on_an_end = (number == low and ends[0] == "[") or (number == high and ends[1] == "]")
    if not (low < number < high or on_an_end):
        interval = f"{ends[0]}{low:g}, {high:g}{ends[1]}"
        raise pg.ParameterError(f"{name} must be a number in {interval}, not {value!r}.")


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise pg.ParameterError(
            f"Unknown {name} {value!r}. Choose from {', '.join(map(repr, choices))}."
        )


def check_weights(table: pg.Table, name: str, what: str) -> None:
    """The attribute of `graph.edges` or `graph.vertices` must hold finite numbers, 0 or more."""
    attributes = [column for column in table.columns if column not in ("id", "src", "dst")]
    if name not in attributes:
        known = (
            f"Choose from {', '.join(map(repr, attributes))}."
            if attributes
            else "They have no attributes."
        )
        raise pg.ParameterError(
            f"The {what} have no attribute {name!r} to use as a weight. {known}"
        )

    def faults(row: pg.Row) -> pg.Fields:
        if row[name].type not in ("int", "float"):
            raise pg.ParameterError(
                f"The weight {name!r} must be a number on all the {what}, but some are null, or "
                "not numbers. Fill that column, in its file or with `.fill_null(1)`, or convert it."
            )
        return {"bad": pg.count(where=~((row[name] >= 0) & (row[name] < math.inf)))}

    if bad := table.aggregate(faults)["bad"]:
        raise pg.ParameterError(
            f"The weight {name!r} is negative, infinite or NaN on {bad:,} of the {what}. "
            "Fix or drop those."
        )
