"""The graph as partitioning sees it: simple, undirected, with edge `weight` and vertex `size`.

The algorithms add only whole numbers. Those sums are exact in any order, so every engine and
backend takes the same decisions, and no tie is ever made or broken by round-off in a sum. The
numbers come from the weights' ratios, so the unit that those are given in does not matter.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Literal, NamedTuple, get_args

import pregel as pg

from .._checks import check_choice, check_weights

Balance = Literal["vertices", "edges"]

#: Weights are scaled to add up to less than 2 to these powers. Twice the edges' weight is then
#: exact as a float, and twice the vertices' size as an int.
_EDGE_BITS, _SIZE_BITS = 52, 60
#: Fractional weights that differ by less than this share count as equal.
_ROUND_OFF = Fraction(1, 10**12)
#: A float tells apart the ratios of numbers up to this, even if it is off by that.
_MOST_STEPS, _RATIO_ERROR = 2**22, 2.0**-48


def weight_of(row: pg.Row, name: str | None) -> pg.Value:
    """A vertex's or an edge's weight; 1 if no attribute is named."""
    return 1 if name is None else row[name]


def with_weights(
    graph: pg.Graph, weight: str | None, *, loops: bool, directed: bool = False
) -> pg.Graph:
    """The simple graph, undirected unless told, whose one edge attribute is `weight`.

    Weights so large that sums of them would be infinite are scaled down.
    """
    if weight is None:
        graph = graph.simple(undirected=not directed, loops=loops)
        return graph.with_edges(lambda src, edge, dst: {"weight": 1})
    check_weights(graph.edges, weight, "edges")
    total = graph.edges.aggregate(lambda edge: {"sum": pg.sum(edge[weight].astype(float))})["sum"]
    # A sum of ints would wrap round long before one of floats is infinite.
    scale = 1 if total < 2**62 else 1.0 if total < 2.0**1000 else 2.0**-128
    graph = graph.with_edges(lambda src, edge, dst: {"weight": edge[weight] * scale}, keep=False)
    return graph.simple(undirected=not directed, loops=loops, sums=["weight"])


def with_whole_weights(graph: pg.Graph) -> pg.Graph:
    """The same graph with its `weight` scaled to ints."""
    scale = _scale(graph.edges, "weight", _EDGE_BITS)
    return graph.with_edges(lambda src, edge, dst: {"weight": scale.of(edge.weight)})


class Sizes(NamedTuple):
    """What the vertices' sizes come to. A size of 1 stands for `unit` of the user's weight."""

    total: int
    largest: int
    unit: Fraction
    #: Whether no weight was rounded.
    exact: bool

    def share(self, k: int) -> Fraction:
        """A part's fair share: total/k rounded up to a whole weight, but by at most one vertex."""
        even = Fraction(self.total, k)
        if self.exact:
            return math.ceil(even * self.unit) / self.unit
        rounded = math.ceil(even * self.unit * (1 - _ROUND_OFF)) / self.unit
        return min(max(rounded, even), even + self.largest) * (1 + _ROUND_OFF)

    def limit(self, k: int, imbalance: float) -> int:
        """The greatest size that a part may have.

        How far a share is rounded up depends on the weights' unit, so that room is used only as
        far as packing may need it.
        """
        slack = 1 + Fraction(str(min(imbalance, k)))
        packable = (self.total - self.largest) // k + self.largest
        wanted = max(slack * -(-self.total // k), packable)
        return int(min(wanted, slack * self.share(k), self.total))

    def imbalance(self, k: int, heaviest: int) -> float:
        share = self.share(k)
        return float((heaviest - share) / share) if heaviest > share else 0.0

    def weight(self, size: int) -> float:
        """A size no greater than the largest, in the user's unit."""
        return float(size * self.unit)


def with_sizes(
    graph: pg.Graph, vertex_weight: str | None, balance: Balance
) -> tuple[pg.Graph, Sizes]:
    """The same graph, whose one vertex attribute is the int `size` that parts are balanced by."""
    check_choice("balance", balance, get_args(Balance))
    scale = _Scale(1, 1)
    if vertex_weight is not None:
        if balance == "edges":
            raise pg.ParameterError("Give vertex_weight or balance='edges', not both.")
        check_weights(graph.vertices, vertex_weight, "vertices")
        scale = _scale(graph.vertices, vertex_weight, _SIZE_BITS)

    def size(v: pg.Row) -> pg.Fields:
        if vertex_weight is not None:
            return {"size": scale.of(v[vertex_weight])}
        return {"size": v.out_degree if balance == "edges" else 1}

    if balance == "edges":
        simple = graph.simple(undirected=True, loops=False)
        graph = graph.with_vertices(lambda v: {}, keep=False).join(
            simple.vertices.select("id", size)
        )
    else:
        graph = graph.with_vertices(size, keep=False)
    found = graph.vertices.aggregate(lambda v: {"total": pg.sum(v.size), "top": pg.max(v.size)})
    unit = Fraction(scale.top) / scale.steps
    return graph, Sizes(found["total"], max(found["top"], 0), unit, isinstance(scale.top, int))


class _Scale(NamedTuple):
    """The weight `top` becomes `steps`. It is an int if that rounds no weight."""

    top: float
    steps: int

    def of(self, weight: pg.Expr) -> pg.Expr:
        if isinstance(self.top, int):
            return weight.astype(int) // (self.top // self.steps)
        return (weight / self.top * float(self.steps) + 0.5).astype(int)


def _scale(table: pg.Table, name: str, room: int) -> _Scale:
    """To the least ints in a column's proportions or, failing that, the finest that fit.

    Their sum has at most `room` bits.
    """
    found = table.aggregate(
        lambda row: {
            "rows": pg.count(),
            "top": pg.max(row[name].astype(float)),
            "whole": pg.all(pg.floor(row[name]) == row[name]),
        }
    )
    top, finest = found["top"], 2 ** (room - found["rows"].bit_length())
    if top <= 0:
        return _Scale(1, 1)
    if found["whole"] and top < finest:
        return _Scale(_common_divisor(table, name), 1)
    return _Scale(top, _common_denominator(table, name, top, min(finest, _MOST_STEPS)) or finest)


def _common_divisor(table: pg.Table, name: str) -> int:
    def rest(divisor: int) -> int:
        def remainders(row: pg.Row) -> pg.Fields:
            weight = row[name].astype(int)
            return {"rest": pg.max(weight % divisor if divisor else weight)}

        return int(table.aggregate(remainders)["rest"])

    divisor = 0
    while divisor != 1 and (left := rest(divisor)):
        divisor = math.gcd(divisor, left)
    return divisor


def _common_denominator(table: pg.Table, name: str, top: float, most: int) -> int | None:
    """That of the weights as fractions of `top`, but for round-off; None if it is over `most`."""

    def misfit(steps: int) -> float:
        def ratios(row: pg.Row) -> pg.Fields:
            ratio = row[name] / top
            error = abs(ratio - pg.floor(ratio * steps + 0.5) / steps)
            return {"ratio": pg.max(ratio, where=error > _RATIO_ERROR * ratio, default=0.0)}

        return float(table.aggregate(ratios)["ratio"])

    steps = 1
    while ratio := misfit(steps):
        finer = math.lcm(steps, Fraction(ratio).limit_denominator(most).denominator)
        if not steps < finer <= most:
            return None
        steps = finer
    return steps
