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
    """NetworKit's LFR graph: mean degree 20, mu 0.3, ids shuffled. By default, "the large graph"."""

    def generate() -> Any:
        import networkit as nk

        generator = nk.generators.LFRGenerator(n)
        generator.generatePowerlawDegreeSequence(20, 200, -2)
        generator.generatePowerlawCommunitySizeSequence(20, 1000, -1)
        generator.setMu(0.3)
        return generator.generate()

    return _generated(f"lfr-{n}", generate)


def rmat(scale: int = 20) -> Edges:
    """An R-MAT graph with Graph500's parameters: 2^scale vertices, and hubs."""

    def generate() -> Any:
        import networkit as nk

        return nk.generators.RmatGenerator(scale, 16, 0.57, 0.19, 0.19, 0.05).generate()

    return _generated(f"rmat-{scale}", generate)


def _generated(name: str, generate: Callable[[], Any]) -> Edges:
    path = CACHE / f"{name}.npy"
    if not path.exists():
        import networkit as nk

        nk.setSeed(1, False)
        graph = generate()
        edges = np.fromiter(graph.iterEdges(), (np.int64, 2), graph.numberOfEdges())
        edges = edges[edges[:, 0] != edges[:, 1]]
        ids, ranks = np.unique(edges, return_inverse=True)
        CACHE.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}.npy")
        np.save(partial, np.random.default_rng(1).permutation(len(ids))[ranks.reshape(-1, 2)])
        partial.replace(path)
    loaded: Edges = np.load(path)
    return loaded


def undirected(edges: Edges, backend: str | pg.Backend = "local") -> pg.Graph:
    return pg.Graph.from_edges(edges, directed=False, backend=backend)


def as_scipy(edges: Edges) -> Any:
    """The symmetric adjacency matrix, with the 32-bit indices that SciPy is quickest on."""
    from scipy.sparse import csr_array

    n, both = int(edges.max()) + 1, np.concatenate([edges, edges[:, ::-1]]).astype(np.int32)
    return csr_array((np.ones(len(both)), (both[:, 0], both[:, 1])), shape=(n, n))


def as_networkit(edges: Edges) -> Any:
    import networkit as nk

    graph = nk.Graph(int(edges.max()) + 1)
    graph.addEdges(tuple(np.ascontiguousarray(end, np.uint64) for end in edges.T))
    return graph
