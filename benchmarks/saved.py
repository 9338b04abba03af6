"""A large graph from a file: the memory that text takes, and the time that a saved one does."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from pyarrow import csv

import pregel as pg
from pregel.programs import pagerank

from . import graphs
from .harness import Row, check, in_fresh_process, race, ratio

_OPEN = """
import sys, time, pregel
started = time.perf_counter()
pregel.read_graph(sys.argv[1])
print(time.perf_counter() - started)
"""


def rows() -> Iterator[Row]:
    edges = graphs.lfr()
    yield from _memory(edges)
    yield from _opening(edges)


def _memory(edges: graphs.Edges) -> Iterator[Row]:
    """An idle process has done the same for ten edges. It has not loaded Numba, which counts."""
    with tempfile.TemporaryDirectory() as folder:
        large, tiny = (os.path.join(folder, name) for name in ("large.txt", "tiny.txt"))
        for path, listed in ((large, edges), (tiny, edges[:10])):
            table = pa.table({"src": listed[:, 0], "dst": listed[:, 1]})
            csv.write_csv(table, path, csv.WriteOptions(include_header=False, delimiter="\t"))
        for directed in (True, False):
            in_fresh_process(_ranked, large, directed)  # So that nothing is left to compile.
            _, idle = in_fresh_process(_ranked, tiny, directed)
            (count, total), peak = in_fresh_process(_ranked, large, directed)
            check(count == len(edges) and abs(total - 1) < 1e-9, "PageRank from a text file")
            yield Row(
                f"peak memory from a text file to PageRank, large, {'un' * (not directed)}directed",
                (peak - idle) * 1e9 / count,
                "bytes for each edge",
                32,
                detail=f"{peak * 1e3:.0f} MB, and {idle * 1e3:.0f} MB for a file of ten edges",
            )


def _ranked(path: str, directed: bool) -> tuple[int, float]:
    graph = pg.read_graph(path, directed=directed)
    return graph.num_edges, pagerank(graph).aggregate(lambda v: {"sum": pg.sum(v.rank)})["sum"]


def _opening(edges: graphs.Edges) -> Iterator[Row]:
    plain = graphs.undirected(edges)
    table = {"src": edges[:, 0], "dst": edges[:, 1], "weight": np.arange(len(edges)) / 7}
    ids = np.arange(plain.num_vertices)
    vertices = {"id": ids, "name": ids.astype(str), "place": np.ones((len(ids), 32))}
    rich = pg.Graph.from_edges(table, vertices, directed=False)
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "large.pregel")
        for what, graph in (("with weights, names and vectors", rich), ("no attributes", plain)):
            graph.save(path)
            (opening,) = race({"": lambda: pg.read_graph(path)})
            check(opening.answer.edges.to_arrow() == graph.edges.to_arrow(), "the saved edges")
            check(opening.answer.vertices.to_arrow() == graph.vertices.to_arrow(), "the vertices")
            detail = f"the first call in a process; {opening.seconds:.2g} s for later ones"
            work = f"`read_graph`, large, saved, {what}"
            yield Row(work, _first_opening(path), "s", 0.1, detail=detail)
        opened, held = race(
            {
                "saved": lambda: pagerank(pg.read_graph(path), steps=20),
                "a graph in memory": lambda: pagerank(plain, steps=20),
            }
        )
    check(opened.answer.to_arrow() == held.answer.to_arrow(), "PageRank on the saved graph")
    yield ratio("opening it, verifying it and 20 supersteps of PageRank", opened, held)


def _first_opening(path: str) -> float:
    """With the modules' bytecode at hand, as it is once they are installed."""
    bytecode = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": f"{path}.bytecode"}
    command = [sys.executable, "-c", _OPEN, path]
    runs = [float(subprocess.check_output(command, env=os.environ | bytecode)) for _ in range(6)]
    return statistics.median(runs[1:])
