"""Reads of other vertices: totals, totals by label, running totals and look-ups.

All of them see the state as it was when the superstep began.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any, overload

from .._trees.nodes import Node, bind, field, rewrite, walk
from .._trees.operations import OPERATIONS, REDUCTIONS
from .._trees.types import INT
from .blame import mistake
from .expr import Expr, Value
from .values import alike, opened, ordinal, scalar


class LabelTotals:
    """One total for each label: `volumes[label]` reads it."""

    def __init__(self, label: Node, figure: Node) -> None:
        self._label, self._figure = label, figure

    def __getitem__(self, label: Value) -> Expr:
        at = scalar("The label", label, self._label.type.kind)
        return _wrap_reductions(
            self._figure, lambda node: Node("table", node.type, [at], inner=[self._label, node])
        )


@overload
def total(figure: Expr) -> Expr: ...
@overload
def total(figure: Expr, *, by: Value) -> LabelTotals: ...
def total(figure: Expr, *, by: Value | None = None) -> Expr | LabelTotals:
    """A reduction over all vertices, as in `pg.total(pg.sum(v.rank))`.

    With `by`, one for each label: `pg.total(pg.sum(v.degree), by=v.community)[label]`. A label
    that no vertex has gives the reduction's identity. In a keyed program, totals run over entries.
    """
    node = opened("pg.total", figure)
    if node.roles != {"reduction"}:
        raise mistake("pg.total takes a reduction, as in pg.total(pg.sum(v.rank)).")
    if by is None:
        (node,) = _on_vertices("pg.total", [node])
        return _wrap_reductions(node, lambda node: Node("total", node.type, inner=[node]))
    label = scalar("`by` in pg.total", by, "int", "str")
    return LabelTotals(*_on_vertices("pg.total", [label, node]))


def running_total(value: Value, *, by: Value = 0, order: Value = 0, where: Value = True) -> Expr:
    """The sum of `value` over the vertices that share this one's label `by`, up to this one.

    Vertices queue by ascending `order`, then by `index`, and each counts itself. Those that fail
    `where` stay out of the queue and get 0. This is how to admit candidates while there is room.
    """
    inner = [
        scalar("The value of pg.running_total", value, *OPERATIONS["running"].takes),
        scalar("`by` in pg.running_total", by, "int", "str"),
        ordinal("`order` in pg.running_total", order, "int", "float"),
        scalar("`where` in pg.running_total", where, "bool"),
    ]
    if any(node.roles - {"v", "entry"} for node in inner):
        raise mistake("pg.running_total can only read `v`. Store what it needs in a field first.")
    return Expr(Node("running", inner[0].type, inner=inner))


def lookup(value: Expr, index: Value) -> Expr:
    """`value` at the vertex with that index, or zero: `pg.lookup(v.id, v.parent)`."""
    nodes, restore = alike("pg.lookup", [value])
    (node,) = _on_vertices("pg.lookup", nodes)
    if node.roles - {"v"}:
        raise mistake("pg.lookup reads a vertex's fields, not a reduction or keyed state.")
    at = scalar("The index", index, "int")
    return Expr(restore(Node("lookup", node.type, [at], inner=[node])))


def neighbour(index: Value, i: Value) -> Expr:
    """The index of a vertex's i-th out-neighbour, from 0 in the order of their indexes, or -1.

    It counts the `out_degree` edges of the graph that the run began with, parallel ones each.
    """
    args = [scalar("An argument of pg.neighbour", value, "int") for value in (index, i)]
    return Expr(Node("neighbour", INT, args))


def _wrap_reductions(figure: Node, wrap: Callable[[Node], Node]) -> Expr:
    return Expr(rewrite([figure], lambda _, node: wrap(node) if node.op in REDUCTIONS else node)[0])


def _on_vertices(what: str, nodes: Sequence[Node]) -> list[Node]:
    """The same expressions in the role "v", whichever end of an edge they were written with."""
    roles = {node.value[0] for node in walk(nodes) if node.op == "field"} - {"entry"}
    if len(roles) > 1 or roles - {"v", "src", "dst"}:
        raise mistake(
            f"{what} runs over vertices, so it can only read the fields of one of `v`, `src` "
            "or `dst`. Store what it needs in a field, and read that in the next superstep."
        )

    def change(_: Node, node: Node) -> Node:
        moved = node.op == "field" and node.value[0] in ("src", "dst")
        return field("v", node.value[1], node.type) if moved else node

    return rewrite(nodes, change)


def rounds_of_totals(roots: Iterable[Node]) -> list[list[Node]]:
    """The totals that some expressions read, grouped so that each needs only earlier groups."""
    depth: dict[Node, int] = {}
    rounds: list[list[Node]] = []
    for node in walk(roots, inner=True):
        depth[node] = max(map(depth.__getitem__, node.args + node.inner), default=0)
        if node.op == "total":
            if depth[node] == len(rounds):
                rounds.append([])
            rounds[depth[node]].append(node)
            depth[node] += 1
    return rounds


def compute_totals(
    rounds: list[list[Node]],
    aggregate: Callable[[Sequence[Node]], Sequence[Any]],
    scalars: dict[Node, Any],
) -> dict[Node, Any]:
    """Add the totals' values to `scalars`, with one pass over the rows for each round."""
    for totals in rounds:
        reductions, reads_scalars = _reductions(*totals)
        values = aggregate(bind(reductions, scalars) if reads_scalars else reductions)
        scalars.update(zip(totals, values, strict=True))
    return scalars


@lru_cache(maxsize=64)  # Every superstep asks for the same totals again.
def _reductions(*totals: Node) -> tuple[Sequence[Node], bool]:
    reductions = tuple(node.inner[0] for node in totals)
    return reductions, any(n.op in ("total", "superstep") for n in walk(reductions, inner=True))
