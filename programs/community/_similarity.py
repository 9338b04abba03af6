"""SCAN's structural similarity, σ = (common + 2) / √((d_u + 1)(d_v + 1)), compared exactly.

Ties with a threshold are common: σ = 0.6 whenever two vertices of degree 4 share one neighbour.
A square root in floats would settle them by round-off, so σ² is compared as a ratio of integers.
"""

from __future__ import annotations

import numbers
from fractions import Fraction

import pregel as pg


class Threshold:
    """The test σ ≥ epsilon, with epsilon as the decimal that it prints as.

    It is exact at any degree for up to seven decimals, and for any epsilon up to degree 2²⁸.
    """

    def __init__(self, epsilon: float, max_degree: int) -> None:
        square = Fraction(epsilon if isinstance(epsilon, numbers.Rational) else str(epsilon)) ** 2
        # No σ² has a larger denominator, so none lies between `square` and this shorter fraction.
        self._bound = square.limit_denominator((max_degree + 1) ** 2)
        self._least_margin = 0 if self._bound >= square else 1
        self._fits = self._bound.denominator * (max_degree + 1) ** 2 < 2**63

    def met(self, u: pg.Row, v: pg.Row, common: pg.Expr | int) -> pg.Expr:
        """Whether neighbours with that many others in common are similar enough."""
        above, below = (common + 2) ** 2, (u.out_degree + 1) * (v.out_degree + 1)
        p, q = self._bound.numerator, self._bound.denominator
        margin = above * q - below * p
        if self._fits:
            return margin >= self._least_margin
        # The ints may wrap, yet their difference is right whenever it fits. The floats say when.
        estimate = above * float(q) - below * float(p)
        return pg.where(abs(estimate) < 2.0**62, margin >= self._least_margin, estimate > 0)

    def undecided(self, u: pg.Row, edge: pg.Row, v: pg.Row) -> pg.Expr:
        """Whether the count matters. If it does not, `met` is right with a count of 0."""
        most = pg.minimum(u.out_degree, v.out_degree) - 1
        return self.met(u, v, most) & ~self.met(u, v, 0)
