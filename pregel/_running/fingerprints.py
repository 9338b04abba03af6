"""Digests of all that a program can read of a graph."""

from __future__ import annotations

from .._data.computing import edge_shape_of, shape_of
from .._data.table import keep
from .._language.building import bare, convert, operation
from .._language.expr import Expr
from .._language.rows import Shape, fields_of
from .._language.values import contents_of, missing, to_node, unpacked
from .._trees.additions import ADDITIONS
from .._trees.nodes import Node, field
from .._trees.types import INT, OPAQUE
from ..interface import Backend, Frame, GraphStore
from .checkpoint import digest


def graph_digest(backend: Backend, graph: GraphStore, version: int) -> str:
    """Version 1 leaves out the opaque columns, which no program could then read."""
    ends = {end: field(end, "index", INT) for end in ("src", "dst")}
    edges = graph.triplets(ends | fields_of("edge", graph.edge_schema))
    parts = (frame_digest(backend, frame, version) for frame in (graph.vertices, edges))
    return digest([], graph.directed, *parts)


def edge_mark(backend: Backend, graph: GraphStore) -> Node:
    """A hash of an edge's attributes."""
    readable = _readable(backend, edge_shape_of(graph), "edge")
    return operation("hash", [to_node(0), *(_hashed(x) for _, nodes in readable for x in nodes)])


def frame_digest(backend: Backend, frame: Frame, version: int) -> object:
    if version == 1:
        names = [name for name, type in frame.schema.items() if type != OPAQUE and not type.is_list]
        return names, keep(frame, names).fingerprint()
    readable = _readable(backend, shape_of(frame), "v")
    nodes = (_hashed(x) if x.type.is_list else x for _, nodes in readable for x in nodes)
    columns = {f"c{number}": node for number, node in enumerate(nodes)}
    return [title for title, _ in readable], frame.select(columns).fingerprint()


def _readable(backend: Backend, shape: Shape, role: str) -> list[tuple[object, list[Node]]]:
    """For each field: its name, with any unit of time, and what can be computed from it."""
    readable: list[tuple[object, list[Node]]] = []
    for name, value in shape.fields(role).items():
        if value._node.type != OPAQUE:
            nulls = [to_node(False)] if value._node.type.is_list else []  # As if it had come in.
            readable.append((name, [*nulls, value._node]))
        elif "columns" in backend.additions:
            values = unpacked(value._node, contents_of(value))
            if values is None or (bare(values).type.is_list and not backend.additions >= ADDITIONS):
                readable.append((name, [missing(value)]))
            else:
                title = (name, str(values.value)) if values.op == "pack" else name
                readable.append((title, [missing(value), bare(values)]))
    return readable


def _hashed(node: Node) -> Node:
    """One int for a scalar, a vector or a list."""
    kind = node.type.element.kind
    ints = operation(f"hash_{kind}", [node]) if kind in ("float", "str") else convert(node, "int")
    if node.type.is_scalar:
        return ints
    return Expr(operation("hash", [Expr(node).positions()._node, ints])).sum()._node
