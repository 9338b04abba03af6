"""Whether `apply` surely changes nothing at a vertex that neither sent nor has mail."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .evaluate import evaluate_scalars, needs_a_backend
from .nodes import Node, constant, identity, rewrite
from .operations import OPERATIONS
from .plan import Plan
from .types import BOOL, extreme


def idles(plan: Plan) -> bool:
    """Of a plan on vertex state, and of every field but `active`. False may mean "not shown"."""
    empty = {("inbox", name): node for name, node in plan.merges.items()}
    empty |= {("choice", name): node for name, node in plan.choices.items()}

    def simpler(_: Node, node: Node) -> Node:
        if node.op != "field":
            return _folded(node)
        if node.value == ("v", "active"):
            return constant(False, BOOL)
        return constant(identity(empty[node.value]), node.type) if node.value in empty else node

    updates = {name: node for name, node in plan.updates.items() if name != "active"}
    values = zip(updates, rewrite(updates.values(), simpler), strict=True)
    return all(node.op == "field" and node.value == ("v", name) for name, node in values)


def _folded(node: Node) -> Node:
    op, args = node.op, node.args
    if op not in OPERATIONS or OPERATIONS[op].form != "elementwise" or op == "python":
        return node
    if all(arg.op == "const" for arg in args) and node.type.is_scalar and not needs_a_backend(node):
        return constant(evaluate_scalars([node], {})[0], node.type)
    if op == "where" and args[0].op == "const" and args[0].type == BOOL:
        return args[1] if args[0].value else args[2]
    if len(args) != 2 or node.type.kind not in ("bool", "int", "float"):
        return node
    a, b = args
    if op in ("lt", "gt"):
        less, greater = (a, b) if op == "lt" else (b, a)
        never = _is(less, extreme(a.type, "min")) or _is(greater, extreme(a.type, "max"))
        return constant(False, node.type) if never else node
    for x, other in ((a, b), (b, a)):
        if x.type == node.type and _is(other, _neutral(node)) and (op != "sub" or x is a):
            return x
        if op == "and" and _is(other, False):
            return constant(node.type.zero, node.type)
    return node


def _neutral(node: Node) -> Any:
    if node.op in ("minimum", "maximum"):
        return extreme(node.type, node.op[:3])
    if node.op == "and":
        return True if node.type.kind == "bool" else -1
    return {"add": 0, "sub": 0, "or": 0, "xor": 0, "mul": 1}.get(node.op, math.nan)


def _is(node: Node, value: Any) -> bool:
    return node.op == "const" and bool(np.all(node.value == value))
