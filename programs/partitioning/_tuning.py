"""The tuning constants. None depends on the backend or the machine, so a seed gives one result."""

from __future__ import annotations

from typing import Literal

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


def metis_tries(arcs: int) -> int:
    """METIS's cuts vary widely, and on a small graph another try costs little."""
    return _within(1, 400_000 / arcs, 8)


def patience(graph: pg.Graph, effort: Effort) -> int:
    """Jet's rounds without a gain. Sparse graphs have long plateaus, and cheap rounds."""
    degree = _degree(graph)
    if _is_large(graph):
        usual = _within(1, 64 / degree, 12)
    else:
        usual = _within(3, 2400 / degree**2, _within(8, graph.num_vertices / 32, 40))
    return {"fast": 1, "default": usual, "strong": 3 * usual}[effort]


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
