"""Every vertex's correction D, which no source changes, at a cost that follows its neighbourhood.

The notation is that of `_walks`. D is what gives each vertex a score of 1 with itself:

    Σ_l c^l Σ_w h_l(w)² · D(w) = 1, for the walks from each vertex x.

If that sum is off by e(x), the score of two other vertices is off by e at the place where their
walks first meet, discounted. So each sum may be as rough as its vertex is an unlikely place for
that, and D itself may be far from the true one. Random probes estimate every sum's tail after each
step. Walks are followed only until the tail is small enough for the estimate to do.
"""

from __future__ import annotations

import attrs
import numpy as np

import pregel as pg

from ._accuracy import Accuracy
from ._batch_walks import Probes, Settling
from ._shares import biased, branches
from ._walks import first_step_correction, rounded

#: An estimate from this many has a standard deviation of at most a quarter of itself.
_PROBES = 32
# As shares of the tolerance:
_UNPROBED = 1 / 2  # The most that walks can be worth after the probes' last step.
_ESTIMATED = 3 / 5  # The greatest tail that is left to the probes.
_NOISE = 1 / 2  # A bound on the standard deviation from one rounding, which only funnels reach.
_UNSETTLED = 1 / 20
#: The probes take D_1 for D, which is between this squared and 1 times that.
_BELOW_FIRST_STEP = 0.93
#: About the most entries that one run holds, where memory is short.
_ENTRIES = 4_000_000
#: The vertices whose walks show how many entries the others' will take.
_SAMPLE = 256
_MESSAGES_PER_UPDATE = 4


def with_corrections(
    graph: pg.Graph, decay: float, tolerance: float, seed: int, stakes: pg.Table | None = None
) -> pg.Graph:
    """Add `correction` and `tails` to a `walk_graph`.

    The errors in `correction` move no score of two different vertices by more than `tolerance`,
    with high probability. `tails[t]` estimates Σ_(l>t) c^l Σ_w h_l(w)² · D(w), to within a factor
    of about two. With `stakes`, this holds only for the scores on which an error of 1 at the vertex
    `index` has an effect of at most `stake`, or none if it has no row.
    """
    return solved(surveyed(graph, decay, tolerance, seed, stakes), decay, tolerance, seed)


def surveyed(
    graph: pg.Graph, decay: float, tolerance: float, seed: int, stakes: pg.Table | None = None
) -> pg.Graph:
    """The cheap first half of `with_corrections`."""
    steps = Accuracy(decay, min(tolerance * _UNPROBED, 0.5), None).steps
    given = graph.vertices.columns[1:]
    graph = pg.step(_Stakes(decay), graph).graph
    if stakes is not None:
        limits = stakes.select(lambda row: {"id": row.index, "limit": row.stake})
        graph = graph.join(limits, on="index")
        graph = graph.with_vertices(lambda v: {"stake": pg.minimum(v.stake, v.limit)})
    graph = graph.with_vertices(lambda v: {"tails": np.zeros(steps + 1)})
    graph = pg.run(Probes(decay, 0, _PROBES, _PROBES, seed), graph, max_supersteps=steps).graph

    def plan(v: pg.Row) -> pg.Fields:
        allowed = tolerance / v.stake
        noise, goes_on = allowed * _NOISE, v.tails > allowed * _ESTIMATED
        # Rounding the walk at y to a grain g adds a variance of at most 2g·tail·φ, where φ is what
        # a walk from y adds to the sum: at most √(tail·c^t·tails[0] of y), by Cauchy and Schwarz.
        grains = noise**2 / (2 * v.tails * pg.sqrt(v.tails * decay ** np.arange(steps + 1)))
        # D is below D_1 by what the walks that part at their first step are worth.
        doubt = pg.minimum(v.tails[1], decay**2 * (1 - 1 / pg.maximum(branches(v), 1))) / 2
        return {name: v[name] for name in given} | {
            "tails": v.tails,
            "depth": goes_on.sum(),
            "grains": pg.where(goes_on, grains, 0.0),
            # Light terms add up to at most the root of their grain, and so this keeps the noise.
            "least": pg.minimum(noise ** (4 / 3), (1 - decay) / 8),
            "guess": first_step_correction(decay, branches(v)) - doubt,
            "doubt": doubt + decay * v.tails[0] / 8,
        }

    graph = graph.with_vertices(plan, keep=False)
    return graph.with_vertices(lambda v: {"turn": _turn(v)})


def _turn(v: pg.Row) -> pg.Expr:
    """The vertices that need walks take turns at random, so each batch is a sample of the rest."""
    needed = v.depth > 0
    return pg.where(needed, pg.running_total(needed.astype(int), order=pg.random(v.index)) - 1, -1)


def _walkers(graph: pg.Graph) -> int:
    return int(graph.vertices.aggregate(lambda v: {"n": pg.count(where=v.depth > 0)})["n"])


def is_cheap(graph: pg.Graph, decay: float, seed: int, most: float) -> bool:
    """Whether `solved` would update at most about that many entries, by a sample of its walks."""
    walkers = _walkers(graph)
    if walkers <= _SAMPLE:
        return True
    sample = pg.run(_OwnWalks(decay, 0, _SAMPLE, seed), graph).stats
    work: int = sample["updates"] + sample["messages"] // _MESSAGES_PER_UPDATE
    return work * walkers <= most * _SAMPLE


def solved(graph: pg.Graph, decay: float, tolerance: float, seed: int) -> pg.Graph:
    """The second half, on what `surveyed` gave."""
    walkers, sums, terms = _walkers(graph), [], []
    done, size, held = 0, walkers if graph.backend.memory is None else _SAMPLE, 0
    with pg.task("Corrections", walkers) as task:
        while done < walkers:
            end, most = min(done + size, walkers), 0
            for state in pg.supersteps(_OwnWalks(decay, done, end, seed), graph):
                sums.append(state.group("key", lambda v: {"met": pg.sum(v.met)}).persist())
                terms.append(state.select(_term, where=lambda v: v.term > 0).persist())
                most = max(most, state.history[-1].updates)
            task.advance(end - done)
            done, held = end, held + most
            size = max(_ENTRIES * done // max(held, 1), 1)
    kept = [name for name in graph.vertices.columns[1:] if name not in _WORKING]
    if sums:
        totals = pg.Table.concat(*sums).group("key", lambda v: {"met": pg.sum(v.met)})
        graph = graph.join(totals.select(lambda row: {"id": row.key, "met": row.met}), on="index")
        vertices = graph.vertices.select(_equation)
        system = pg.Graph.from_edges(pg.Table.concat(*terms), vertices, backend=graph.backend)
        settled = pg.run(Settling(decay, tolerance * _UNSETTLED), system)
        graph = graph.join(settled.select("id", lambda v: {"guess": v.correction}), on="index")
    return graph.with_vertices(
        lambda v: {name: v[name] for name in kept} | {"correction": v.guess}, keep=False
    )


_WORKING = ("depth", "grains", "least", "guess", "doubt", "turn")


def _term(v: pg.Row) -> pg.Fields:
    return {"src": v.index, "dst": v.key, "met": v.term}


def _equation(v: pg.Row) -> pg.Fields:
    """The probes stand in for the walks that were not followed. With none, the guess is kept."""
    met = pg.where(v.depth > 0, v.met + v.tails[v.depth] * _BELOW_FIRST_STEP, 1 - v.guess)
    return {"id": v.index, "guess": v.guess, "met": met}


@attrs.frozen
class _Stakes(pg.VertexProgram):
    """`stake` bounds the discounted chance that two walks first meet here.

    They come from two different out-neighbours, so at best by the two likeliest edges.
    """

    decay: float

    def init(self, v: pg.Row) -> pg.Fields:
        return {"stake": 0.0}

    direction = "in"

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"share": biased(1 / src.in_degree, edge)}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"most": pg.max(msg.share, default=0.0), "powers": pg.sum(msg.share**8)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        # The second greatest share, or a little more. The difference may be lost in round-off.
        others = pg.maximum(inbox.powers - inbox.most**8, inbox.powers * 1e-14) ** (1 / 8)
        second = pg.where(v.out_degree > 1, pg.minimum(others, inbox.most), 0.0)
        return {
            "stake": self.decay * pg.minimum(pg.sqrt(inbox.most * second) / (1 - self.decay), 1)
        }


@attrs.frozen
class _OwnWalks(pg.KeyedProgram):
    """Two independently rounded copies of the walks from each vertex of a batch, keyed by it.

    `met` estimates c^l·h_l² times the guess at D here. `term` does too, but is zero at all but
    the few entries that stand for the rest when the guesses are corrected.
    """

    decay: float
    #: The turns of the batch.
    start: int
    end: int
    seed: int

    direction = "in"

    def init(self, v: pg.Row) -> pg.Fields:
        share = 1 / v.in_degree
        walks: pg.Fields = {"first": share, "second": share, "met": 0.0, "term": 0.0}
        return {"keep": (v.turn >= self.start) & (v.turn < self.end), **walks}

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        walks = {"first": biased(src.first, edge), "second": biased(src.second, edge)}
        return {"when": src.first + src.second > 0, **walks}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"first": pg.sum(msg.first), "second": pg.sum(msg.second)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        step = pg.superstep + 1
        bits = pg.hash(v.key, v.index, step, self.seed)
        draws = [((bits >> shift) & (2**21 - 1)) / 2**21 + 2**-22 for shift in (0, 21, 42)]
        least = pg.lookup(v.least, v.key)
        worth = self.decay**step * inbox.first * inbox.second * v.guess
        counts, met = rounded(worth, least, draws[2])
        # Terms that are rounded up too far could make the system unstable.
        coarse = pg.minimum(least / v.doubt, (1 - self.decay) / 8)
        matters, term = rounded(worth, coarse, draws[2])
        grain = pg.lookup(v.grains, v.key)[step] / pg.sqrt(v.tails[0])
        first_goes, first = rounded(inbox.first, grain, draws[0])
        second_goes, second = rounded(inbox.second, grain, draws[1])
        first_goes, second_goes = first_goes & (grain > 0), second_goes & (grain > 0)
        return {
            "first": pg.where(first_goes, first / v.in_degree, 0.0),
            "second": pg.where(second_goes, second / v.in_degree, 0.0),
            "met": pg.where(counts, met, 0.0),
            "term": pg.where(matters, term, 0.0),
            "keep": first_goes | second_goes | counts,
        }
