"""Warnings about a file's ids that only the whole graph can show."""

from __future__ import annotations

import warnings

from .._language import reductions
from .._trees.types import STR
from .graph import Graph
from .table import Table, frame_of

#: Spellings are compared on this machine, and so only in graphs of up to so many vertices.
_MOST_COMPARED = 100_000


def warn_if_sides_overlap(file: str, graph: Graph, edges: object, kinds: tuple[str, str]) -> None:
    """For a table of users and items, or the like, that was read with one set of ids."""
    if graph.directed:
        both = graph.vertices.select("id", where=lambda v: (v.in_degree > 0) & (v.out_degree > 0))
    else:
        rows = Table(graph.backend, frame_of(edges, graph.backend))
        src, dst = (
            rows.group(end, lambda row: {"rows": reductions.count()}).select(end)
            for end in ("src", "dst")
        )
        both = src.join(dst, on="src", key="dst").select(lambda row: {"id": row.src})
    found = both.aggregate(lambda v: {"count": reductions.count(), "least": reductions.min(v.id)})
    if found["count"]:
        first, second = (f"{kind} {found['least']!r:.60}" for kind in kinds)
        warnings.warn(
            f"{file}: {first} and {second} are read as one vertex. Pass bipartite=True if the two "
            "columns' ids count apart, or bipartite=False to silence this.",
            stacklevel=3,
        )


def warn_of_spellings(file: str, graph: Graph) -> None:
    """A few names that differ only in case are slips. Many are codes, or words."""
    if graph._store.vertices.schema["id"] != STR or graph.num_vertices > _MOST_COMPARED:
        return
    first: dict[str, str] = {}
    names = graph.vertices.select("id").to_arrow()["id"].to_pylist()
    pairs = [(n, m) for n in names if len(n) > 1 and (m := first.setdefault(n.lower(), n)) != n]
    if 0 < len(pairs) <= max(3, len(names) // 20):
        more = f", as do {len(pairs) - 1:,} more" * (len(pairs) > 1)
        warnings.warn(
            f"{file}: the ids {pairs[0][0]!r:.60} and {pairs[0][1]!r:.60} differ only in case"
            f"{more}. They are different vertices. Spell them alike if they are one, or pass "
            "ids='str' to silence this.",
            stacklevel=3,
        )
