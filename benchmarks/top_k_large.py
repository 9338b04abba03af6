"""Every vertex's ten most similar on the large graph, and on one a tenth of its size."""

from __future__ import annotations

from collections.abc import Iterator

from .graphs import LARGE
from .harness import Row, in_fresh_process
from .top_k import TOP, checked, load, timed

EPSILON = 0.01


def rows() -> Iterator[Row]:
    work = f"`top_k={TOP}`, `epsilon={EPSILON}`, large"
    tenth, _ = in_fresh_process(timed, LARGE // 10, EPSILON, "auto")
    large, memory = in_fresh_process(timed, LARGE, EPSILON, "auto")
    quality = list(checked(work, load(LARGE), EPSILON, large.found, least=0.99))
    detail = f"{large.stats['batches']} batches; {large.stats['repeated']:,} sources went again"
    yield Row(work, large.seconds, "s", 180, detail=detail)
    yield Row(work, memory, "GB", 3)
    yield from quality
    growth = large.seconds / tenth.seconds / 10
    detail = f"{large.seconds:.3g} s; {tenth.seconds:.3g} s on the tenth"
    yield Row(f"{work}: time for each vertex", growth, "× a tenth of it", 2, detail=detail)
