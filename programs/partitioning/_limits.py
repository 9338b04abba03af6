"""What each part may weigh."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import attrs

import pregel as pg


def by_part(values: Sequence[float], part: pg.Expr) -> pg.Expr | float:
    """A part's value, from a list of one for each part or one for all."""
    return values[0] if len(values) == 1 else pg.vector(values)[part]


def _shortened(caps: Sequence[float]) -> tuple[float, ...]:
    return tuple(caps[:1] if len(set(caps)) == 1 else caps)


@attrs.frozen(cache_hash=True)
class Limit:
    """A bound on the sum of the field `size` in each part."""

    size: str
    #: One for each part, or one for all.
    caps: tuple[float, ...] = attrs.field(converter=_shortened)
    #: Over all vertices.
    total: float

    def of(self, v: pg.Row) -> pg.Expr:
        return v[self.size]

    def cap(self, part: pg.Expr) -> pg.Expr | float:
        return by_part(self.caps, part)

    def each(self, k: int) -> tuple[float, ...]:
        return self.caps * (k // len(self.caps))

    def loads(self, v: pg.Row) -> pg.LabelTotals:
        return pg.total(pg.sum(self.of(v)), by=v.part)

    def room(self, v: pg.Row) -> Callable[[pg.Expr], pg.Expr]:
        """What a part can still take, which is negative if it is overweight."""
        loads = self.loads(v)
        return lambda part: self.cap(part) - loads[part]

    def heaviest(self, v: pg.Row) -> pg.Expr:
        """For `aggregate`: the greatest load, once each part is padded to the largest cap."""
        padding = by_part([max(self.caps) - cap for cap in self.caps], v.part)
        return pg.max(self.loads(v)[v.part] + padding)
