"""A kernel that computes new columns, row by row."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

from pregel.interface import Array, Node

from .._engine import widest
from .._inputs import Inputs, Rows
from .._recycling import unfilled
from ._source import Call, Source, cell
from ._threads import in_parallel, split


def map_rows(inputs: Inputs, nodes: Sequence[Node], rows: Rows) -> list[Array]:
    source = Source("compute", "low", "high")
    given: dict[str, Any] = {}
    outputs = [
        unfilled((rows.size, n.type.width) if n.type.width else (rows.size,), n.type.dtype)
        for n in nodes
    ]
    with source.block("for i in range(uint64(low), uint64(high))"):
        for role in sorted(frozenset().union(*(node.roles for node in nodes))):
            source.rows[role] = "i"
            if (positions := rows.positions[role]) is not None:
                given[f"{role}_rows"], source.rows[role] = positions, role
                source.line(f"{role} = uint64({source.given(f'{role}_rows')}[i])")
        for number, node in enumerate(nodes):
            given[f"out{number}"] = outputs[number]
            source.store(cell(source.given(f"out{number}"), "i"), node)
    threads = inputs.engine.threads
    scratch: dict[Hashable, Array] = {}
    ranges = split(rows.size, threads, width=widest(nodes))
    in_parallel(threads, ranges, lambda worker: source.bound(Call(inputs, given, scratch, worker)))
    return outputs
