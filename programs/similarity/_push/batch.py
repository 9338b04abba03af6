"""One batch of sources: their best pairs, and which of them must go again more finely."""

from __future__ import annotations

import pregel as pg

from .._scores import best
from .walks import Homeward, Limits, Outward


def batch_scores(
    graph: pg.Graph, limits: Limits, top_k: int | None, start: int, end: int, seed: int
) -> pg.Result:
    """The pairs of the sources whose scores hold. `stats["again"]` has the others, as columns."""
    meetings, losses = {}, []
    states = pg.supersteps(Outward(limits, start, end, seed), graph, max_supersteps=limits.levels)
    for level, state in enumerate(states, 1):
        met = state.select(
            "index", "key", "met", lambda v: {"doubt": v.noise}, where=lambda v: v.met > 0
        ).persist()
        if met:
            meetings[level] = met
        losses.append(state.group("key", lambda v: {"lost": pg.sum(v.lost)}).persist())
    homeward = Homeward(limits, start, end, meetings, seed)
    home = pg.run(homeward, graph, max_supersteps=limits.levels + 1)
    rows = max(sum(map(len, meetings.values())), *(step.active for step in home.history))

    pairs = home.select("key", "index", "score", "noise", where=lambda p: p.key != p.index)
    if top_k is not None:
        kth = pairs.group("key", lambda p: {"kth": -pg.collect(-p.score)[top_k - 1]})
        pairs = pairs.join(kth, on="key", key="key")
        pairs = pairs.select(where=lambda p: limits.may_reach(p.kth, p.score, p.noise)).persist()
    again = _finer(graph, limits, pairs, pg.Table.concat(*losses))
    pairs = pairs.select("key", "index", "score", where=lambda p: ~p.key.isin(again["id"]))
    stats = {"sources": end - start, "rows": rows, "again": again}
    return pg.Result(pairs if top_k is None else best(pairs, top_k), stats)


def _finer(
    graph: pg.Graph, limits: Limits, pairs: pg.Table, losses: pg.Table
) -> dict[str, list[float]]:
    """The sources that were too noisy or lost too much, with a `stride` and `light` that may do."""
    faults = losses.select("key", "lost", lambda p: {"noise": 0.0}).concat(
        pairs.select("key", lambda p: {"lost": 0.0}, "noise")
    )
    faults = faults.group(
        "key",
        lambda p: {
            "lost": pg.sum(p.lost) / limits.loss,
            "noise": pg.max(p.noise) / limits.variance,
        },
    ).select(where=lambda p: (p.lost > 1) | (p.noise > 1))
    if not (faults := faults.persist()):
        return {"id": [], "stride": [], "light": []}
    faults = faults.join(graph.vertices.select("index", "stride", "light"), on="key", key="index")
    finer = faults.select(
        lambda p: {
            "id": p.key,
            "stride": p.stride / pg.where(p.noise > 1, 2 * p.noise, 1.0),
            "light": p.light / pg.where(p.lost > 1, 2 * p.lost, 1.0),
        }
    )
    return dict(finer.sort("id").to_arrow().to_pydict())
