"""The tuning constants. None depends on the backend or the machine, so a seed gives one result."""

from __future__ import annotations

from typing import Literal, NamedTuple

import pregel as pg

Effort = Literal["fast", "default", "strong"]

#: The default size, in vertices plus edges, at which a level moves to the driver.
DRIVER_EDGES = 2_000_000

# Coarsening stops at this many vertices, or this many to a part, or when a level keeps this share.
COARSEST, COARSEST_PER_PART, STALLED = 1000, 60, 0.95
#: The largest cluster, as a share of a part.
CAP_SHARE = 0.06
#: A level gets this many rounds of moves, unless no more than this share of its vertices moves.
COARSEN_ROUNDS, COARSEN_SETTLED = 5, 0.02
#: Strays are gathered if the moves leave more than this share of a level's vertices.
STRAY_SHRINK = 0.5

#: METIS sees only the heaviest edges of a graph denser than this.
METIS_EDGES_PER_VERTEX = 100

#: The share of its weight into its own part that a vertex may lose by a move; Jet's own values.
DARING_FINEST, DARING_COARSE = 0.25, 0.75
#: A part takes the evicted only if it has this many times the average room, or room for them all.
ROOMY = 1.5
#: Jet settles for its best after this many supersteps, short of where a run is cut off. It takes
#: thousands of nearly full parts to get there: each round then needs about √k rounds of evictions.
REFINE_SUPERSTEPS = 9_000
#: Sweeps take no vertex from a part that has this share of its cap free.
EMPTIEST = 0.75
#: Degrees are even if their mean square is below this many times their squared mean.
EVEN_DEGREES = 1.4
#: A boundary is thin if the first partition cuts less than this share of the edges' weight.
THIN_BOUNDARY = 0.3
#: What any round of sweeps costs, in vertices on the boundary.
ROUND_COST = 1500
#: Sweeps end with at most this many rounds of evictions.
SWEEP_EVICTIONS = 8
#: Around hubs, they let a part draw in no more than would overfill it by this share.
SWEEP_OVERSHOOT = 0.05
#: With several weights, evictions give up after this many rounds that lessen no excess.
EVICTION_PATIENCE = 20
#: With several weights, this many vertices are packed on the driver if evictions fail.
PACKED = 2_000
#: Connected parts are sought from this many partitions, each until so many handovers bring nothing.
CONTIGUOUS_TRIES, HANDOVER_PATIENCE = 4, 24
#: From this many vertices on, refine only the band of at most this share, and this many layers.
BAND_FROM, BAND_SHARE, BAND_LAYERS = 50_000, 0.4, 5

#: Louvain's most rounds on a level.
LOUVAIN_ROUNDS = 16
#: The rounds, and the turns in each, in which Leiden gathers clusters within communities.
GATHERING = 2, 4
#: Leiden makes another pass while one raises modularity by this much.
LEIDEN_GAIN = 1e-4

#: Borůvka rounds halve the clusters, but around a hub each may close only one.
MERGE_ROUNDS = 40
#: Slices to a part; the most rounds of swaps; and the share of the cut that a round must save.
SLICES, SWAP_ROUNDS, SWAPS_SETTLED = 2, 12, 0.002


class Sweeps(NamedTuple):
    """A level's fewest and most rounds, and Jet's daring in the first and in the last."""

    fewest: int
    most: int
    daring: tuple[float, float]
    #: Between those bounds, the rounds together visit about this many vertices for each edge.
    visits: float = 0

    def rounds(self, edges: int, boundary: int) -> int:
        """A thin boundary has long plateaus to cross, and its rounds are cheap."""
        return _within(self.fewest, self.visits * edges / (boundary + ROUND_COST), self.most)


class Recipe(NamedTuple):
    """How much work each phase of the multilevel method gets."""

    #: Rounds of coarsening on a level, and turns in each.
    rounds: int = COARSEN_ROUNDS
    turns: int = 4
    #: Coarsening stops at this many vertices, or this many to a part.
    coarsest: int = COARSEST
    per_part: int = COARSEST_PER_PART
    #: METIS's most tries, and its passes of refinement on each of its own levels.
    tries: int = 8
    passes: int = 10
    #: On a coarse level, and on the finest.
    sweeps: tuple[Sweeps, Sweeps] | None = None
    #: Whether Jet refines each level, after any sweeps.
    jet: bool = True
    #: How often all is done afresh, and how often the best is then coarsened and refined again.
    starts: int = 1
    cycles: int = 0


def recipe(effort: Effort, *, mesh: bool) -> Recipe:
    if effort == "fast":
        quick = Recipe(rounds=2, tries=1, passes=3, jet=False)
        if mesh:
            sweeps = Sweeps(3, 3, (0.6, 0.3)), Sweeps(8, 30, (0.5, 0.3), 0.55)
            return quick._replace(turns=3, coarsest=5000, sweeps=sweeps)
        sweeps = Sweeps(3, 3, (0.5, 0.2)), Sweeps(5, 5, (0.25, 0.0))
        return quick._replace(turns=2, coarsest=3000, per_part=30, sweeps=sweeps)
    if not mesh:
        return Recipe() if effort == "default" else Recipe(starts=2, cycles=2)
    if effort == "default":
        sweeps = Sweeps(14, 60, (0.7, 0.5), 2), Sweeps(40, 200, (0.5, 0.2), 3.5)
        return Recipe(4, 3, coarsest=2500, tries=5, sweeps=sweeps, jet=False)
    sweeps = Sweeps(50, 100, (0.7, 0.4), 4), Sweeps(120, 400, (0.5, 0.2), 7)
    return Recipe(coarsest=2500, sweeps=sweeps, jet=False, starts=3, cycles=4)


def metis_tries(arcs: int, most: int) -> int:
    """METIS's cuts vary widely, and on a small graph another try costs little."""
    return _within(1, 400_000 / arcs, most)


def patience(graph: pg.Graph, effort: Effort) -> int:
    """Jet's rounds without a gain. Sparse graphs have long plateaus, and cheap rounds."""
    degree = _degree(graph)
    if _is_large(graph):
        usual = _within(1, 64 / degree, 12)
    else:
        usual = _within(3, 2400 / degree**2, _within(8, graph.num_vertices / 32, 40))
    return {"fast": 1, "default": usual, "strong": usual + 4}[effort]


def overshoot(graph: pg.Graph) -> float:
    """How far moves may overfill a part. Longer strides need fewer rounds, but more evictions."""
    return 0.5 if _is_large(graph) else 0.1


def tolerance(graph: pg.Graph) -> float:
    """The share of the cut that counts as a gain."""
    return 0.005 if _is_large(graph) else 0.001


def rounds(graph: pg.Graph, usual: int) -> int:
    """Rounds of moves. Around hubs they never settle, and late ones are dear and gain little."""
    return min(usual, _within(3, 160 / _degree(graph), usual)) if _is_large(graph) else usual


def settled(graph: pg.Graph) -> float:
    """Louvain leaves a level once no more than this share of its vertices moves in a round."""
    return 0.01 if _is_large(graph) else 0.001


def leiden_passes(graph: pg.Graph) -> int:
    return _within(2, 4_000_000 / max(graph.num_edges, 1), 10)


def turns(graph: pg.Graph) -> int:
    """Louvain's turns in a round. The denser the graph, the more often moves clash."""
    return _within(4, _degree(graph) / 4, 16)


def _is_large(graph: pg.Graph) -> bool:
    return graph.num_edges > 1_000_000


def _degree(graph: pg.Graph) -> float:
    return max(2 * graph.num_edges, 1) / max(graph.num_vertices, 1)


def _within(least: int, value: float, most: int) -> int:
    return max(least, int(min(value, most)))
