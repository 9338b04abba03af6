"""Refusing what cannot fit, before any of it is allocated."""

from __future__ import annotations

import pregel as pg


def fits(graph: pg.Graph, needed: float) -> bool:
    """Whether the backend has that many bytes. One that spills to disk does not say."""
    memory = graph.backend.memory
    return memory is None or needed <= memory


def check_fits(graph: pg.Graph, needed: float, what: str, remedy: str) -> None:
    memory = graph.backend.memory
    if memory is not None and needed > memory:
        raise pg.ParameterError(
            f"{what} needs about {in_bytes(needed)} of memory, and {in_bytes(memory)} is free. "
            f"{remedy}"
        )


def in_bytes(amount: float) -> str:
    return f"{amount / 1e9:,.1f} GB" if amount >= 1e8 else f"{amount / 1e6:.1f} MB"
