"""`partition`, beside k-way METIS and KaMinPar, all with 3% imbalance."""

from __future__ import annotations

import os
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import kaminpar
import numpy as np
import pymetis

import pregel as pg
from pregel.programs import partition

from . import graphs
from .harness import Row, check, in_fresh_process, race, ratio

SOCIAL = [
    "ca-GrQc.txt",
    "ca-HepTh.txt",
    "ca-AstroPh.mtx",
    "wiki-Vote.txt",
    "email-Enron.txt.gz",
    "email-Eu-core.txt.gz",
    "facebook_combined.txt.gz",
    "PGPgiantcompo.graph",
    "soc-Slashdot0902.txt.gz",
]
MESHES = ["4elt.graph", "fe_sphere.graph", "wing.graph"]
KS = (2, 8, 32)


class Case:
    """One simple graph, in the form that each partitioner takes, and a check on their answers."""

    def __init__(self, graph: pg.Graph) -> None:
        self.graph = graph.simple(undirected=True, loops=False)
        self.matrix = self.graph.to_scipy()
        offsets, targets = self.matrix.indptr, self.matrix.indices
        self.adjacency = pymetis.CSRAdjacency(offsets.astype(np.int64), targets.astype(np.int64))
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "graph"
            rows = (
                " ".join(map(str, row.tolist())) for row in np.split(targets + 1, offsets[1:-1])
            )
            path.write_text("\n".join([f"{graph.num_vertices} {len(targets) // 2}", *rows, ""]))
            self.loaded = kaminpar.load_graph(str(path), kaminpar.GraphFileFormat.METIS)

    def ours(self, k: int, **options: Any) -> tuple[int, pg.Result]:
        result = partition(self.graph, k, **options)
        return self.checked(result, k), result

    def checked(self, result: pg.Result, k: int) -> int:
        parts = np.array(result.to_arrow()["part"])
        sizes = np.bincount(parts, minlength=k)
        check(sizes.min() > 0 and sizes.max() <= 1.03 * -(-len(parts) // k), "unbalanced parts")
        check(result.stats["cut"] == self.cut(parts), "the cut is misreported")
        return self.cut(parts)

    def metis(self, k: int, seed: int = 0) -> Any:
        options = pymetis.Options(ufactor=30, seed=seed)
        return pymetis.part_graph(k, self.adjacency, recursive=False, options=options).vertex_part

    def kaminpar(self, k: int, preset: str) -> Any:
        solver = kaminpar.KaMinPar(os.cpu_count() or 1, kaminpar.context_by_name(preset))
        return solver.compute_partition(self.loaded, k, 0.03)

    def cut(self, labels: Any) -> int:
        parts = np.asarray(labels)
        sources = np.repeat(parts, np.diff(self.matrix.indptr))
        return int(np.count_nonzero(sources != parts[self.matrix.indices])) // 2


def rows() -> Iterator[Row]:
    social = {name: Case(pg.read_graph(graphs.public(name))) for name in SOCIAL}
    yield from cuts("social graphs", social, 0.90)
    yield from cuts(
        "meshes", {name: Case(pg.read_graph(graphs.public(name))) for name in MESHES}, 0.95
    )
    yield from affinity([case for case in social.values() if case.graph.num_edges < 150_000])
    yield from large()


def cuts(kind: str, cases: dict[str, Case], target: float) -> Iterator[Row]:
    """Geometric means over the graphs and k. METIS's cut is its mean over three seeds."""
    contenders = {
        "`partition`": lambda case, k: case.ours(k)[0],
        "`partition`, `refine=False`": lambda case, k: case.ours(k, refine=False)[0],
        "`partition`, label propagation": lambda case, k: case.ours(k, method="label_propagation")[
            0
        ],
        "KaMinPar": lambda case, k: case.cut(case.kaminpar(k, "default")),
        "KaMinPar strong": lambda case, k: case.cut(case.kaminpar(k, "strong")),
    }
    metis = {
        (name, k): statistics.mean(case.cut(case.metis(k, seed)) for seed in range(3))
        for name, case in cases.items()
        for k in KS
    }
    for who, cut in contenders.items():
        ratios = {(name, k): cut(cases[name], k) / theirs for (name, k), theirs in metis.items()}
        by_k = (statistics.geometric_mean(ratios[name, k] for name in cases) for k in KS)
        detail = ", ".join(f"k = {k}: {mean:.3f}" for k, mean in zip(KS, by_k, strict=True))
        mean, bound = (
            statistics.geometric_mean(ratios.values()),
            target if who == "`partition`" else None,
        )
        yield Row(f"{who}: cut, {kind}", mean, "× METIS", bound, detail=detail)


def affinity(cases: list[Case]) -> Iterator[Row]:
    for linkage in ("single", "complete", "average"):
        shares: dict[str, list[float]] = {"line": [], "swaps": [], "moves": []}
        for case in cases:
            for k in KS:
                hashed = np.random.default_rng(0).integers(k, size=case.graph.num_vertices)
                _, result = case.ours(k, method="affinity", linkage=linkage, refine=False)
                for step, found in shares.items():
                    found.append(result.stats[f"cut_after_{step}"] / case.cut(hashed))
        means = {step: statistics.geometric_mean(found) for step, found in shares.items()}
        detail = ", ".join(f"after {step}: {mean:.3f}" for step, mean in means.items())
        detail += f"; worst case {max(shares['moves']):.3f}"
        work = f"affinity, {linkage} linkage, `refine=False`: cut, social graphs"
        yield Row(work, means["moves"], "× hashing", 0.7, detail=detail)


def large() -> Iterator[Row]:
    case = Case(graphs.undirected(graphs.lfr()))
    partition(case.graph, 32)
    contenders = {
        "pregel": lambda: partition(case.graph, 32),
        "METIS": lambda: case.metis(32),
        "KaMinPar": lambda: case.kaminpar(32, "default"),
    }
    ours, metis, other = race(contenders, repeats=3, warm=False)
    yield ratio("`partition`, k = 32, large: time", ours, metis, 0.5)
    yield ratio("`partition`, k = 32, large: time", ours, other)
    theirs = case.cut(metis.answer)
    for who, cut, bound in (
        ("`partition`", case.checked(ours.answer, 32), 1.0),
        ("KaMinPar", case.cut(other.answer), None),
    ):
        detail = f"{cut:,} against {theirs:,}"
        yield Row(f"{who}, k = 32, large: cut", cut / theirs, "× METIS", bound, detail=detail)
    yield Row(
        "`partition`, k = 32, large: memory", in_fresh_process(_partition_large)[1], "GB", 2.5
    )


def _partition_large() -> None:
    partition(graphs.undirected(graphs.lfr()), 32)
