"""The graph as partitioning sees it: simple, undirected, with edge `weight` and vertex `size`.

The algorithms add only whole numbers. Those sums are exact in any order, so every engine and
backend takes the same decisions, and no tie is ever made or broken by round-off in a sum. The
numbers come from the weights' ratios, so the unit that those are given in does not matter.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence, Set
from fractions import Fraction
from typing import Literal, NamedTuple, get_args

import numpy as np

import pregel as pg

from .._checks import check_choice, check_number, check_weights

Balance = Literal["vertices", "edges"]

#: Weights are scaled to add up to less than 2 to these powers. Twice the edges' weight is then
#: exact as a float, and twice the vertices' size as an int.
_EDGE_BITS, _SIZE_BITS = 52, 60
#: What each of several vertex weights adds up to in their blend.
_BLEND = 2.0**40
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

    def share(self, fraction: Fraction) -> Fraction:
        """A part's fair share, rounded up to a whole weight, but by at most one vertex."""
        even = self.total * fraction
        if self.exact:
            return math.ceil(even * self.unit) / self.unit
        rounded = math.ceil(even * self.unit * (1 - _ROUND_OFF)) / self.unit
        return min(max(rounded, even), even + self.largest) * (1 + _ROUND_OFF)

    def limits(self, fractions: Sequence[Fraction], imbalance: float) -> list[int]:
        known = {fraction: self._limit(fraction, imbalance) for fraction in set(fractions)}
        return [known[fraction] for fraction in fractions]

    def _limit(self, fraction: Fraction, imbalance: float) -> int:
        """The greatest size that a part may have.

        How far a share is rounded up depends on the weights' unit, so that room is used only as
        far as packing may need it.
        """
        slack = 1 + Fraction(str(min(imbalance, math.ceil(1 / fraction))))
        packable = int((self.total - self.largest) * fraction) + self.largest
        wanted = max(slack * math.ceil(self.total * fraction), Fraction(packable))
        return int(min(wanted, slack * self.share(fraction), Fraction(self.total)))

    def imbalance(self, fractions: Sequence[Fraction], loads: Sequence[int]) -> float:
        heaviest: dict[Fraction, int] = {}
        for fraction, load in zip(fractions, loads, strict=False):
            heaviest[fraction] = max(load, heaviest.get(fraction, 0))
        pairs = ((load, self.share(fraction)) for fraction, load in heaviest.items())
        return max((float(load / share - 1) for load, share in pairs if load > share), default=0.0)

    def weight(self, size: int) -> float:
        """A size no greater than the largest, in the user's unit."""
        return float(size * self.unit)


def fractions_of(shares: Sequence[float] | None, k: int | None) -> tuple[Fraction, ...]:
    """Each part's fraction of the total. Shares count as they are written: 0.1 is a tenth."""
    if shares is None:
        assert k is not None
        return (Fraction(1, int(k)),) * int(k)
    if isinstance(shares, str | Mapping | Set) or not np.iterable(shares) or not len(shares):
        raise pg.ParameterError(f"shares must be a list of numbers, not {shares!r}.")
    for share in shares:
        check_number("Each of the shares", share, ends="()")
    if k is not None and len(shares) != k:
        raise pg.ParameterError(f"There are {len(shares):,} shares for k={k:,}. Leave out `k`.")
    exact = [Fraction(str(float(share))) for share in shares]
    whole = sum(exact)
    return tuple(share / whole for share in exact)


def size_names(count: int) -> list[str]:
    """The fields that hold so many weights."""
    return ["size"] if count == 1 else [f"size_{i + 1}" for i in range(count)]


def with_sizes(
    graph: pg.Graph, vertex_weight: str | Sequence[str] | None, balance: Balance
) -> tuple[pg.Graph, dict[str, Sizes]]:
    """The same graph, whose only vertex attributes are the ints that parts are balanced by."""
    check_choice("balance", balance, get_args(Balance))
    scales = [_Scale(1, 1)]
    if vertex_weight is not None:
        if balance == "edges":
            raise pg.ParameterError("Give vertex_weight or balance='edges', not both.")
        names = weight_names(vertex_weight)
        for name in names:
            check_weights(graph.vertices, name, "vertices")
        scales = [_scale(graph.vertices, name, _SIZE_BITS) for name in names]
        fields = list(zip(size_names(len(names)), scales, names, strict=True))
        graph = graph.with_vertices(
            lambda v: {size: scale.of(v[name]) for size, scale, name in fields}, keep=False
        )
    elif balance == "edges":
        simple = graph.simple(undirected=True, loops=False)
        graph = graph.with_vertices(lambda v: {}, keep=False).join(
            simple.vertices.select("id", lambda v: {"size": v.out_degree})
        )
    else:
        graph = graph.with_vertices(lambda v: {"size": 1}, keep=False)

    def summed(size: str, scale: _Scale) -> Sizes:
        found = graph.vertices.aggregate(lambda v: {"sum": pg.sum(v[size]), "top": pg.max(v[size])})
        unit = Fraction(scale.top) / scale.steps
        return Sizes(found["sum"], max(found["top"], 0), unit, isinstance(scale.top, int))

    sizes = size_names(len(scales))
    return graph, {size: summed(size, scale) for size, scale in zip(sizes, scales, strict=True)}


def weight_names(vertex_weight: str | Sequence[str]) -> list[str]:
    several = np.iterable(vertex_weight) and not isinstance(vertex_weight, str)
    names = list(vertex_weight) if several else [vertex_weight]
    if not names or not all(isinstance(name, str) for name in names):
        raise pg.ParameterError(
            "vertex_weight must be the name of a vertex attribute, or a list of names, "
            f"not {vertex_weight!r:.60}."
        )
    return list(map(str, names))


def with_blend(graph: pg.Graph, sizes: dict[str, Sizes]) -> tuple[pg.Graph, int]:
    """The graph with a `size` in which each weight counts alike, and the total of that."""
    if len(sizes) == 1:
        return graph, sizes["size"].total

    def blend(v: pg.Row) -> pg.Fields:
        shares = (v[name] * (_BLEND / (each.total or 1)) for name, each in sizes.items())
        return {"size": sum(pg.ceil(share).astype(int) for share in shares)}

    graph = graph.with_vertices(blend)
    return graph, graph.vertices.aggregate(lambda v: {"total": pg.sum(v.size)})["total"]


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
