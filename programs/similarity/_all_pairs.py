"""SimRank for all pairs of vertices: the arguments, and the choice of a method."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal, get_args

import pregel as pg

from .._checks import check_choice, check_graph, check_whole
from ._accuracy import Accuracy
from ._batches import batched_scores
from ._blocks import block_scores
from ._delta import BYTES_PER_ENTRY, Schedule, delta_scores, expected_entries
from ._matrix import BYTES_PER_PAIR, exact_rows
from ._memory import check_fits, fits
from ._scores import Dense, Form, PairScores
from ._shares import check_weight, walk_graph

Method = Literal["auto", "exact", "delta", "batches", "blocks"]

#: The options that only one method has.
_OWNERS: dict[str, Method] = {
    "schedule": "delta",
    "blocks": "blocks",
    "halo": "blocks",
    "batch_size": "batches",
}
#: Up to this many vertices the whole matrix is a few megabytes, and nothing is quicker.
_SMALL = 1024
_LEANER = (
    "Pass top_k with method='auto' to keep each vertex's best, use method='blocks' for rough "
    "scores, or call `simrank` for one source."
)


def simrank_all_pairs(
    graph: pg.Graph,
    *,
    method: Method = "auto",
    weight: str | None = None,
    decay: float = 0.6,
    epsilon: float = 1e-3,
    steps: int | None = None,
    top_k: int | None = None,
    schedule: Schedule = "sync",
    blocks: int | None = None,
    halo: int = 1,
    batch_size: int | None = None,
    seed: int = 0,
) -> PairScores:
    """SimRank for all pairs: columns `src, dst, score`, the non-zero scores, in both orders.

    A request that cannot fit in memory is refused before it starts. `stats` names the `method`.

    Args:
        method: "exact" iterates the whole matrix. "delta" stores only the pairs that a large
            enough change reaches. "batches" finds the `top_k` for a few sources at a time.
            "blocks" partitions the graph, and is rough: it ignores `epsilon` between blocks.
            "auto" picks one of the first three.
        weight: The edge attribute in proportion to which a walk picks an in-neighbour. Parallel
            edges add up, and one of weight 0 is no edge. Without it, distinct ones count alike.
        decay: How much of its in-neighbours' similarity a pair keeps.
        epsilon: The largest error to allow in a score.
        steps: Give this iterate and not the limit.
        top_k: Keep only this many rows for each `src`, best first.
        schedule: The order in which "delta" passes changes on. "async" is for the local backend.
        blocks: How many blocks "blocks" makes. By default, the number that is least work.
        halo: How many edges upstream of a block "blocks" looks. 0 is the published method.
        batch_size: How many sources "batches" takes at once. Raise it on a cluster.
        seed: Seeds the partition of "blocks", and the probes by which "batches" ends its walks.

    >>> graph = pg.Graph.from_edges([("paper", "a"), ("paper", "b"), ("book", "b")])
    >>> simrank_all_pairs(graph).to_dict()
    {('a', 'b'): 0.3, ('b', 'a'): 0.3}
    """
    check_graph(graph)
    check_choice("method", method, get_args(Method))
    check_choice("schedule", schedule, get_args(Schedule))
    accuracy = Accuracy.checked(decay, epsilon, steps)
    for name, value in (("top_k", top_k), ("blocks", blocks), ("batch_size", batch_size)):
        if value is not None:
            check_whole(name, value, 1)
    check_whole("halo", halo)
    check_whole("seed", seed, None)
    given = {
        "schedule": schedule != "sync",
        "blocks": blocks is not None,
        "halo": halo != 1,
        "batch_size": batch_size is not None,
    }
    method = _implied(method, filter(given.get, given))
    if schedule != "sync" and steps is not None:
        raise pg.ParameterError(f"The {schedule!r} schedule has no iterates. Leave out `steps`.")
    if method == "batches" and top_k is None:
        raise pg.ParameterError("method='batches' keeps each vertex's best scores. Give `top_k`.")

    check_weight(graph, weight)
    simple = walk_graph(graph, weight)
    form: Form
    stats: dict[str, Any]
    method = _feasible(simple, method, accuracy, top_k)
    with pg.task("All-pairs SimRank") as task:
        if method == "exact":
            rows, taken = exact_rows(simple, accuracy)
            form, stats = Dense(rows), {"steps": taken}
        elif method == "delta":
            form, stats = delta_scores(simple, accuracy, schedule)
        elif method == "blocks":
            form, stats = block_scores(simple, accuracy, blocks, halo, seed)
        else:
            assert top_k is not None
            form, stats = batched_scores(simple, accuracy, top_k, batch_size, seed)
        named = graph.with_vertices(lambda v: {}, keep=False)
        return PairScores(named, form, top_k, {"method": method, **stats}, task.history)


def _implied(method: Method, options: Iterable[str]) -> Method:
    """The method that the options given belong to. "auto" never turns into the rough one."""
    for option in options:
        owner = _OWNERS[option]
        if method == "auto" and owner != "blocks":
            method = owner
        elif method != owner:
            raise pg.ParameterError(f"`{option}` applies to method={owner!r} only. Choose that.")
    return method


def _feasible(graph: pg.Graph, method: Method, accuracy: Accuracy, top_k: int | None) -> Method:
    """The method to run, if it fits. Of "exact" and "delta", the smaller is also the quicker."""
    n = graph.num_vertices
    if n == 0 or (method == "auto" and n <= _SMALL):
        method = "exact"
    elif method == "auto" and top_k is not None:
        return "batches"
    matrix = n * n * BYTES_PER_PAIR
    if method == "auto" or (method == "delta" and not fits(graph, n * n * BYTES_PER_ENTRY)):
        entries = expected_entries(graph, accuracy)
        if method == "delta" or entries * BYTES_PER_ENTRY < matrix:
            what = f"method='delta', with some {entries:,} pairs to store,"
            check_fits(graph, entries * BYTES_PER_ENTRY, what, f"{_LEANER} Or raise epsilon.")
            return "delta"
        method = "exact"
    if method == "exact":
        check_fits(graph, matrix, f"method='exact' on {n:,} vertices", _LEANER)
    return method
