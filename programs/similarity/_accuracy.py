"""How close to SimRank the scores must come."""

from __future__ import annotations

import math

import attrs

import pregel as pg

from .._checks import check_number, check_whole


@attrs.frozen
class Accuracy:
    decay: float
    epsilon: float
    #: The iterate that was asked for, or None for the limit.
    iterate: int | None

    @staticmethod
    def checked(decay: float, epsilon: float, steps: int | None) -> Accuracy:
        check_number("decay", decay, 0, 1, ends="()")
        check_number("epsilon", epsilon, 0, 1)
        if steps is not None:
            check_whole("steps", steps)
        elif epsilon == 0:
            raise pg.ParameterError("With epsilon=0 the steps would never end. Give `steps` too.")
        return Accuracy(float(decay), float(epsilon), None if steps is None else int(steps))

    @property
    def steps(self) -> int:
        """The most steps that are needed: the k-th iterate is within c^(k+1) of the limit."""
        if self.iterate is not None:
            return self.iterate
        return max(math.ceil(math.log(self.epsilon, self.decay)) - 1, 1)

    @property
    def negligible(self) -> float:
        """A change this small at every pair leads to at most `epsilon` more, all told."""
        return self.epsilon * (1 - self.decay) / self.decay

    @property
    def settled(self) -> float:
        """An iteration may end with a step that raises no score by more than this."""
        return self.negligible if self.iterate is None else 0.0
