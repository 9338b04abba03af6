"""The graphs that benchmarks run on. Generated ones are seeded, and kept between runs."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import pregel as pg

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("PREGEL_DATA") or ROOT.parent / "shared" / "data")
CACHE = Path(os.environ.get("PREGEL_BENCH_CACHE") or ROOT / "build" / "graphs")
LARGE = 500_000

#: An m×2 array that lists each undirected edge once, between the ids 0 to n - 1.
Edges = NDArray[np.int64]


def public(name: str) -> Path:
    """A file among the public graphs."""
    if not (DATA / name).exists():
        raise SystemExit(f"{name} is not in {DATA}; point PREGEL_DATA at the public graphs.")
    return DATA / name


def lfr(n: int = LARGE) -> Edges:
    """The large graph: NetworKit's LFR, with mean degree 20, mu 0.3 and shuffled ids."""
    return _kept(f"lfr-{n}-shuffled", lambda: _shuffled(_planted(n)[:, :2]))


def lfr_times(copies: int = 10) -> Edges:
    """Copies of the large graph, with the edges between communities spread over all of them.

    It has the same degrees, communities and mu. NetworKit would take many minutes at this size.
    """

    def generate() -> Edges:
        src, dst, crosses = _planted(LARGE).T
        shift = np.random.default_rng(1).integers(copies, size=len(src)) * crosses
        parts = [(src + c * LARGE, dst + (c + shift) % copies * LARGE) for c in range(copies)]
        return _shuffled(np.concatenate([np.stack(part, axis=1) for part in parts]))

    return _kept(f"lfr-times-{copies}", generate)


def grid(side: int) -> Edges:
    """A square lattice, which like a road network takes many supersteps to cross."""
    cells = np.arange(side * side).reshape(side, side)
    pairs = ((cells[:, :-1], cells[:, 1:]), (cells[:-1], cells[1:]))
    return np.concatenate([np.stack(pair, axis=-1).reshape(-1, 2) for pair in pairs])


def rmat(scale: int = 19) -> Edges:
    """An R-MAT graph, which has hubs: 16 edges for each of 2^scale ids, as Graph500 draws them."""

    def generate() -> Edges:
        rng, ends = np.random.default_rng(1), np.zeros((16 << scale, 2), np.int64)
        for _ in range(scale):
            quarter = rng.choice(4, len(ends), p=[0.57, 0.19, 0.19, 0.05])
            ends = 2 * ends + np.stack([quarter // 2, quarter % 2], axis=1)
        packed = np.unique(ends.min(axis=1) << scale | ends.max(axis=1))
        return _shuffled(np.stack(np.divmod(packed, 1 << scale), axis=1))

    return _kept(f"rmat-{scale}", generate)


def citations(n: int = 28_000, references: float = 12.5) -> Edges:
    """Directed edges from each paper to older ones, most of them copied from those it cites."""

    def generate() -> Edges:
        rng = np.random.default_rng(1)
        cited: list[list[int]] = [[]]
        for paper in range(1, n):
            wanted, chosen, pool = rng.geometric(1 / references), set[int](), list[int]()
            for _ in range(8 * wanted):
                if pool and rng.random() > 0.12:
                    other = pool[rng.integers(len(pool))]
                else:  # One that is fairly recent.
                    other = paper - 1 - int(rng.exponential(n / 10)) % paper
                if other not in chosen and len(chosen) < wanted:
                    chosen.add(other)
                    pool += cited[other]
            cited.append(sorted(chosen))
        return np.array([(paper, other) for paper in range(n) for other in cited[paper]])

    return _kept(f"citations-{n}-{references}", generate)


def _planted(n: int) -> Edges:
    """The LFR edges, with a third column that says which of them cross communities."""

    def generate() -> Edges:
        import networkit as nk

        nk.setSeed(1, False)
        generator = nk.generators.LFRGenerator(n)
        generator.generatePowerlawDegreeSequence(20, 500, -2)
        generator.generatePowerlawCommunitySizeSequence(20, 1000, -1)
        generator.setMu(0.3)
        graph = generator.generate()
        edges = np.fromiter(graph.iterEdges(), (np.int64, 2), graph.numberOfEdges())
        community = np.array(generator.getPartition().getVector())[edges]
        return np.column_stack([edges, community[:, 0] != community[:, 1]])

    return _kept(f"lfr-{n}-planted", generate)


def _shuffled(edges: Edges) -> Edges:
    """Without self-loops, and with the ids that are in use renumbered at random."""
    edges = edges[edges[:, 0] != edges[:, 1]]
    used = np.flatnonzero(np.bincount(edges.ravel()))
    renamed = np.zeros(used[-1] + 1, np.int64)
    renamed[used] = np.random.default_rng(1).permutation(len(used))
    return renamed[edges]


def _kept(name: str, generate: Callable[[], Edges]) -> Edges:
    path = CACHE / f"{name}.npy"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}.npy")
        np.save(partial, generate())
        partial.replace(path)
    loaded: Edges = np.load(path)
    return loaded


def undirected(edges: Edges, backend: str | pg.Backend = "local") -> pg.Graph:
    return pg.Graph.from_edges(edges, directed=False, backend=backend)


def as_scipy(edges: Edges, weights: NDArray[Any] | None = None) -> Any:
    """The symmetric adjacency matrix, with the 32-bit indices that SciPy is quickest on."""
    from scipy.sparse import csr_array

    n, both = int(edges.max()) + 1, np.concatenate([edges, edges[:, ::-1]]).astype(np.int32)
    values = np.ones(len(both)) if weights is None else np.tile(weights.astype(float), 2)
    return csr_array((values, (both[:, 0], both[:, 1])), shape=(n, n))


def as_networkit(edges: Edges) -> Any:
    import networkit as nk

    graph = nk.Graph(int(edges.max()) + 1)
    graph.addEdges(tuple(np.ascontiguousarray(end, np.uint64) for end in edges.T))
    return graph
