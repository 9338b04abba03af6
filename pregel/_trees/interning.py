"""One object for all plans that are written alike, so that what was made for one serves the next.

An algorithm of many short runs, such as a multilevel one, would else spend its time on generating
the same kernels again.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import lru_cache

import attrs

from .nodes import Node, walk
from .plan import Plan

_PLAIN = (type(None), bool, int, float, str, tuple)


def interned(plan: Plan) -> Plan:
    """A recent plan with the same nodes and constants, or this one.

    One that holds arrays or functions stays apart: those may change, and should not be kept alive.
    """
    parts = {
        name: part if isinstance(part, Mapping) else {"": part}
        for name, part in attrs.asdict(plan, recurse=False).items()
    }
    roots = [node for part in parts.values() for node in part.values() if isinstance(node, Node)]
    places: dict[object, int] = {}
    spelling: list[Hashable] = []
    for node in walk(roots, inner=True):
        if not isinstance(node.value, _PLAIN):
            return plan
        places[node] = len(places)
        operands = map(places.__getitem__, node.inner + node.args)
        # As text, 0.0 is not -0.0, and a NaN is itself.
        spelling.append((node.op, node.type, repr(node.value), len(node.inner), *operands))
    for name, part in parts.items():
        spelling += [
            (name, k, places[x] if isinstance(x, Node) else repr(x)) for k, x in part.items()
        ]
    return _slot(tuple(spelling)).setdefault(None, plan)


@lru_cache(maxsize=64)
def _slot(spelling: Hashable) -> dict[None, Plan]:
    return {}
