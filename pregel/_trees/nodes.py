"""The typed tree that tracing builds and backends compile. `operations` lists its nodes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from .operations import REDUCTIONS
from .types import BOOL, INT, Type, extreme

_NO_ROLES: frozenset[str] = frozenset()
#: The most nodes that `repr` spells out. Shared ones can make the whole text exponentially long.
_SHOWN = 1000


class Node:
    """One operation. Nodes compare by identity, and an expression shares the ones it reuses."""

    __slots__ = ("args", "inner", "op", "roles", "type", "value")

    def __init__(
        self,
        op: str,
        type: Type,
        args: Sequence[Node] = (),
        value: Any = None,
        inner: Sequence[Node] = (),
    ) -> None:
        self.op = op
        self.type = type
        #: Operands, evaluated on the same row as this node.
        self.args = tuple(args)
        self.value = value
        #: Expressions that are evaluated on other rows.
        self.inner = tuple(inner)
        #: The rows that the value depends on; empty if it is the same everywhere.
        self.roles: frozenset[str] = _NO_ROLES
        if op == "field":
            self.roles = frozenset({value[0]})
        elif op == "running":
            self.roles = frozenset({"v"})
        elif op in REDUCTIONS:
            self.roles = frozenset({"reduction"})
        else:
            for arg in self.args:
                self.roles |= arg.roles

    def __repr__(self) -> str:
        return self._spelt(iter(range(_SHOWN)))

    def _spelt(self, allowance: Iterator[int]) -> str:
        if next(allowance, None) is None:
            return "..."
        if self.op == "field":
            return ".".join(self.value)
        if self.op == "const":
            return repr(self.value)
        return f"{self.op}({', '.join(n._spelt(allowance) for n in self.inner + self.args)})"


SUPERSTEP = Node("superstep", INT)
#: Whether a message runs from its edge's `src` to its `dst`. It is read like an edge's attribute,
#: and only by a plan that sends "both" ways on a directed graph; a self-loop has one of each.
FORWARD = Node("field", BOOL, value=("edge", "forward (built in)"))


def field(role: str, name: str, type: Type) -> Node:
    """A read of one field of the row in that role."""
    return Node("field", type, value=(role, name))


def constant(value: Any, type: Type) -> Node:
    """A plain value as a constant of the given type, which must hold it."""
    if type.width is not None:
        return Node("const", type, value=np.broadcast_to(value, type.width).astype(type.dtype))
    return Node("const", type, value=float(value) if type.kind == "float" else value)


def identity(reduction: Node) -> Any:
    """What a reduction gives over no rows; for a vector, what each element holds."""
    if reduction.op == "fold":
        return reduction.value
    if reduction.type.is_list:
        return []
    if reduction.op in ("sum", "outer"):
        return reduction.args[0].type.zero
    return extreme(reduction.type, "max" if reduction.op == "max" else "min")


def walk(roots: Iterable[Node], *, inner: bool = False) -> Sequence[Node]:
    """Each node once, operands first. With `inner`, also those evaluated on other rows."""
    return _walk(tuple(roots), inner)


@lru_cache(maxsize=512)  # Every superstep walks the same trees again.
def _walk(roots: tuple[Node, ...], inner: bool) -> Sequence[Node]:
    order: list[Node] = []
    seen: set[Node] = set()
    # Each node on the way down, with the rest of its siblings.
    stack: list[tuple[Node, Iterator[Node]]] = []
    ahead = iter(roots)
    while True:
        for node in ahead:
            if node not in seen:
                seen.add(node)
                if children := node.inner + node.args if inner else node.args:
                    stack.append((node, ahead))
                    ahead = iter(children)
                    break
                order.append(node)
        else:
            if not stack:
                break
            node, ahead = stack.pop()
            order.append(node)
    return tuple(order)


def rewrite(
    roots: Iterable[Node], change: Callable[[Node, Node], Node], *, inner: bool = False
) -> list[Node]:
    """Rebuild trees from the leaves up. `change(original, rebuilt)` gives each replacement."""
    roots = list(roots)
    new: dict[Node, Node] = {}
    rebuilt = new.__getitem__
    for node in walk(roots, inner=inner):
        args = tuple(map(rebuilt, node.args))
        scope = tuple(map(rebuilt, node.inner)) if inner else node.inner
        same = args == node.args and scope == node.inner
        new[node] = change(
            node, node if same else Node(node.op, node.type, args, node.value, scope)
        )
    return [new[root] for root in roots]


def bind(roots: Iterable[Node], scalars: Mapping[Node, Any]) -> list[Node]:
    """Replace the totals and the superstep number by constants."""

    def change(original: Node, rebuilt: Node) -> Node:
        if original in scalars:
            return Node("const", original.type, value=scalars[original])
        return rebuilt

    return rewrite(roots, change, inner=True)


def conjuncts(condition: Node | None) -> list[Node]:
    """The terms of `a & b & ...`, so that each can be tested as early as its roles allow."""
    terms, stack = [], [] if condition is None else [condition]
    while stack:
        node = stack.pop()
        if node.op == "and":
            stack.extend(reversed(node.args))
        else:
            terms.append(node)
    return list(dict.fromkeys(terms))
