"""Which engine runs a superstep."""

from __future__ import annotations

from collections.abc import Hashable
from functools import lru_cache

import pregel as pg
from pregel.interface import Node, Plan, field, walk

from .._expressions.inputs import text_nodes
from .._session.engine_choice import (
    RUN_WORK,
    SUPERSTEP_WORK,
    Engine,
    Ledger,
    has_kernels,
)
from .remembering import for_each_plan

#: On floats, these may round otherwise in a kernel than in NumPy.
_ROUNDING = {
    *("sum", "fold", "outer", "vsum", "matmul", "solve"),
    *("pow", "exp", "log", "log1p", "tanh", "arctanh"),
}


class Chooser:
    """Picks an engine for each superstep of one run."""

    def __init__(self, engine: Engine, asynchronous: bool) -> None:
        if asynchronous and engine.name == "numpy":
            raise pg.BackendError(
                "The 'async' schedule needs the compiled engine. "
                "Use engine='auto', or schedule='priority'."
            )
        self._engine, self._asynchronous = engine, asynchronous
        self._plans: dict[Plan, tuple[bool, Ledger, list[Node]]] = {}

    def texts(self, plan: Plan) -> list[Node]:
        return self._facts(plan)[2]

    def compiles(self, plan: Plan, size: int, rows: int) -> bool:
        """`size` is all the work, and `rows` the vertices or entries that may be applied."""
        can, ledger, _ = self._facts(plan)
        if self._asynchronous:
            if not can:
                raise pg.BackendError(
                    "The 'async' schedule needs a kernel, which a superstep with pg.python, lists "
                    "or built strings does not have. Use 'priority'."
                )
            return True
        if not can:
            return False
        if self._engine.name != "auto" or (shape := _exact_shape(plan)) is None:
            return ledger.compiles(self._engine, size, rows, SUPERSTEP_WORK, RUN_WORK)
        # Either engine gives the same bits, so a kernel that an earlier run has earned can be used.
        shape.compiled = shape.compiled or ledger.compiles(
            self._engine, size, rows, SUPERSTEP_WORK, RUN_WORK
        )
        return shape.compiled

    def _facts(self, plan: Plan) -> tuple[bool, Ledger, list[Node]]:
        facts = self._plans.get(plan)
        if facts is None:
            # A field that is only written needs the superstep's vocabulary too.
            role = "entry" if plan.blank else "v"
            written = [field(role, name, node.type) for name, node in plan.updates.items()]
            written += [field(role, name, node.type) for name, node in plan.blank.items()]
            texts = text_nodes([*plan.roots, *written])
            facts = self._plans[plan] = has_kernels(plan), Ledger(plan.roots), texts
        return facts


class _Shape:
    """Stands for all plans that differ only in their constants, and so share their kernels."""

    compiled = False


@for_each_plan
def _exact_shape(plan: Plan) -> _Shape | None:
    """None if the engines may differ: in a float, or in the order of keyed state's entries."""
    nodes = walk(plan.roots)
    if plan.blank or any(node.op in _ROUNDING and node.type.kind == "float" for node in nodes):
        return None
    spelt = ((n.op, n.type, n.value if n.op == "field" else None) for n in nodes)
    return _shape((*plan.updates, *spelt))


@lru_cache(maxsize=256)
def _shape(spelling: Hashable) -> _Shape:
    return _Shape()
