"""The first partition, of the coarsest graph, made on the driver by METIS (Karypis and Kumar 1998).

METIS checks nothing, so it gets only what it is safe with: a symmetric, loop-free matrix of small
positive ints, and several vertices to a part. What it returns may be overweight or leave a part
empty; the later phases mend both.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

import pregel as pg

from ._arrays import column

Ints = NDArray[np.int64]

#: With fewer vertices to a part than this, METIS can run out of them, and says so on stdout.
_VERTICES_PER_PART = 4
#: Some builds of METIS add weights in 32 bits.
_TOTAL_WEIGHT = 2**29


class Coarsest:
    """A graph with `size` and `weight`, as the arrays that METIS takes."""

    def __init__(self, graph: pg.Graph, most_edges: int) -> None:
        self._graph = graph
        self._sizes = _small(column(graph.vertices.to_arrow(), "size"))
        edges = graph.triplets(
            lambda src, edge, dst: {"src": src.index, "dst": dst.index, "weight": edge.weight},
            where=lambda src, edge, dst: (src.index != dst.index) & (edge.weight > 0),
        ).to_arrow()
        src, dst, weights = (column(edges, name) for name in ("src", "dst", "weight"))
        if len(weights) > most_edges:  # Contraction can leave the graph nearly complete.
            heaviest = np.argsort(-weights, kind="stable")[:most_edges]
            src, dst, weights = src[heaviest], dst[heaviest], weights[heaviest]
        rows, targets = np.concatenate([src, dst]), np.concatenate([dst, src])
        order = np.argsort(rows * len(self._sizes) + targets)
        self._offsets = np.searchsorted(rows[order], np.arange(len(self._sizes) + 1))
        self._targets, self._weights = targets[order], np.tile(_small(weights), 2)[order]

    def partition(self, k: int, imbalance: float, seed: int) -> pg.Graph:
        """The graph, with a `part` on each vertex."""
        roomy = len(self._sizes) >= _VERTICES_PER_PART * k and len(self._targets) > 0
        parts = self._metis(k, imbalance, seed) if roomy else self._ranges(k)
        table = pg.Table.from_data({"id": np.arange(len(parts)), "part": parts})
        return self._graph.join(table, on="index")

    def _metis(self, k: int, imbalance: float, seed: int) -> Ints:
        import pymetis

        sizes = self._sizes
        while sizes.max() > (most := max(2 * sizes.sum() // (_VERTICES_PER_PART * k), 1)):
            sizes = np.minimum(sizes, most)
        options: Any = pymetis.Options(
            seed=seed % 2**31, ufactor=int(np.clip(1000 * imbalance, 1, 1000))
        )
        found = pymetis.part_graph(
            k,
            pymetis.CSRAdjacency(self._offsets, self._targets),
            vweights=sizes,
            eweights=self._weights,
            recursive=False,
            options=options,
        )
        return np.array(found.vertex_part, np.int64)

    def _ranges(self, k: int) -> Ints:
        """Equal ranges of an order that keeps neighbours close."""
        from scipy.sparse import csgraph, csr_array

        n = len(self._sizes)
        matrix = csr_array((self._weights, self._targets, self._offsets), shape=(n, n))
        order = csgraph.reverse_cuthill_mckee(matrix, symmetric_mode=True)
        sizes, parts = self._sizes[order], np.empty(n, np.int64)
        parts[order] = (np.cumsum(sizes) - sizes) * k // sizes.sum()
        return parts


def _small(weights: Ints) -> Ints:
    """Positive ints in nearly the same proportions, whose sum METIS can hold."""
    return np.maximum(weights // (int(weights.sum()) // _TOTAL_WEIGHT + 1), 1)
