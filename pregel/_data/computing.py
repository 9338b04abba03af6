"""Handing traced expressions to a backend: what it must support, and what is worked out first."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa

from .._columns import from_numpy
from .._language import dates
from .._language.blame import mistake_in
from .._language.building import bare
from .._language.expr import Fields
from .._language.rows import Row, Shape, trace_fields
from .._language.totals import compute_totals, rounds_of_totals
from .._language.trace import name_reductions
from .._language.values import Describe
from .._trees.additions import ADDITIONS, additions_in, lacking
from .._trees.evaluate import evaluate_scalars, needs_a_backend
from .._trees.nodes import SUPERSTEP, Node, bind, field, walk
from .._trees.operations import REDUCTIONS
from .._trees.types import OPAQUE, Contents, Schema
from ..interface import Backend, Columns, Frame, GraphStore

Derive = Callable[[Row], Fields]
Aggregate = Callable[[Sequence[Node]], Sequence[Any]]


def shape_of(frame: Frame) -> Shape:
    return _shape(frame.schema, lambda name: frame.contents(name))


def edge_shape_of(store: GraphStore) -> Shape:
    def describe(name: str) -> Contents | None:
        return store.triplets({name: field("edge", name, OPAQUE)}).contents(name)

    return _shape(store.edge_schema, describe)


def _shape(schema: Schema, describe: Describe) -> Shape:
    return Shape(schema, cache(describe) if OPAQUE in schema.values() else describe)


def require(backend: Backend, roots: Iterable[Node], also: Collection[str] = ()) -> None:
    """Raise `BackendError` unless the backend has the additions that some expressions use."""
    if backend.additions is not ADDITIONS and (
        missing := additions_in(roots).union(also).difference(backend.additions)
    ):
        name = getattr(backend, "name", type(backend).__name__)
        raise lacking(f"The {name!r} backend", min(missing))


def with_totals(
    backend: Backend,
    aggregate: Aggregate,
    columns: Columns,
    where: Node | None = None,
    superstep: int = 0,
) -> tuple[dict[str, Node], Node | None]:
    """Compute the totals that some columns and a condition read, and put them in as constants."""
    roots = [*columns.values(), *([] if where is None else [where])]
    require(backend, roots)
    if not any(node.op in ("total", "superstep") for node in walk(roots, inner=True)):
        return dict(columns), where
    scalars = {SUPERSTEP: superstep}
    bound = bind(roots, compute_totals(rounds_of_totals(roots), aggregate, scalars))
    return dict(zip(columns, bound, strict=False)), None if where is None else bound[-1]


def figures(
    backend: Backend, aggregate: Aggregate, function: Derive, row: Row, superstep: int = 0
) -> dict[str, Any]:
    """The values of the reductions that `function` returns."""
    traced = trace_reductions(function, row)
    roots, _ = with_totals(
        backend, aggregate, {n: bare(x) for n, x in traced.items()}, None, superstep
    )
    reductions = [node for node in walk(roots.values()) if node.op in REDUCTIONS]
    values = dict(zip(reductions, aggregate(reductions) if reductions else [], strict=True))

    def figure(node: Node, model: Node) -> Any:
        value = values[node] if node in values else value_of(backend, bind([node], values)[0], {})
        if model.op == "pack":
            return dates.to_python(value, dates.unit_of(model))
        return np.reshape(value, model.value) if model.op == "matrix" else value

    return {name: figure(node, traced[name]) for name, node in roots.items()}


def value_of(backend: Backend, node: Node, scalars: dict[Node, Any]) -> Any:
    """An expression that is the same on every row, given its totals."""
    if not needs_a_backend(node):
        return evaluate_scalars([node], scalars)[0]
    one_row = backend.frame(pa.table({"row": from_numpy(np.zeros(1, np.int64))}))
    value = one_row.select({"value": bind([node], scalars)[0]}).to_arrow()["value"][0].as_py()
    return np.array(value, node.type.dtype) if node.type.width else value


def trace_reductions(function: Derive, row: Row) -> dict[str, Node]:
    traced = trace_fields(function, [row], ["reduction"])
    figured = {name: node for name, node in traced.items() if node.op not in REDUCTIONS}
    outside = name_reductions(figured, "reduced")[1] if figured else {}
    for name, root in outside.items():
        if any(node.op in ("lookup", "table", "neighbour") for node in walk([root])):
            reason = f"{name!r} reads by index or label outside a reduction. Use `select` after."
            raise mistake_in(function, reason, name)
    return traced
