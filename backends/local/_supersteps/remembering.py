"""What is made from a plan lasts as long as the plan does, which may be for several runs."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import TypeVar

from pregel.interface import Plan

T = TypeVar("T")


def for_each_plan(make: Callable[..., T]) -> Callable[..., T]:
    """`make(plan, *options)`, called only once for each."""

    def remembered(plan: Plan, *options: Hashable) -> T:
        made: dict[Hashable, T] = vars(plan).setdefault(__name__, {})
        if (make, options) not in made:
            made[make, options] = make(plan, *options)
        return made[make, options]

    return remembered
