"""A user's PageRank on Spark beside GraphFrames' own Pregel, and the cost of small supersteps."""

from __future__ import annotations

import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pyarrow as pa
from pyarrow import parquet

import pregel as pg
from pregel.backends.graphframes import GraphFramesBackend

from . import graphs
from .harness import Row, Timing, check, race, ratio
from .user_programs import UserPageRank

DAMPING = 0.85
SUPERSTEPS = 5
PLANS = {"aggregate_messages": "aggregateMessages", "join": "the join plan"}
TARGETS = {"aggregate_messages": 0.75, "join": 0.5}


class Diffusion(pg.VertexProgram):
    """Reads both ends, a total and a stop condition."""

    def init(self, v: pg.Row) -> pg.Fields:
        return {"heat": v.index.astype(float), "change": 1.0}

    def send(self, src: pg.Row, edge: pg.Row, dst: pg.Row) -> pg.Fields:
        return {"flow": (src.heat - dst.heat) / 100}

    def merge(self, msg: pg.Row) -> pg.Fields:
        return {"flow": pg.sum(msg.flow)}

    def apply(self, v: pg.Row, inbox: pg.Row) -> pg.Fields:
        change = abs(inbox.flow) / pg.total(pg.sum(v.heat))
        return {"heat": v.heat + inbox.flow, "change": change}

    def stop(self, v: pg.Row) -> pg.Value:
        return pg.total(pg.max(v.change)) < 1e-12


def rows() -> Iterator[Row]:
    yield from small_graph()
    yield from large_graph()


def small_graph() -> Iterator[Row]:
    edges = np.array(nx.karate_club_graph().edges)
    expected = pg.run(Diffusion(), graphs.undirected(edges), max_supersteps=100).to_arrow()["heat"]
    for plan, name in PLANS.items():
        with tempfile.TemporaryDirectory() as folder:
            # One plan runs as it would on a cluster, so that there are files to count.
            backend = GraphFramesBackend(
                plan=plan, checkpoint_dir=folder if plan == "join" else None
            )
            context, held = backend.session.sparkContext, []
            graph = graphs.undirected(edges, backend)
            for result in pg.supersteps(Diffusion(), graph, max_supersteps=100):
                files = sum(1 for _ in Path(folder).rglob("part-*"))
                held.append(len(context._jsc.getPersistentRDDs()) + files)
                last = result
            check(np.allclose(last.to_arrow()["heat"], expected, rtol=1e-12), f"diffusion, {name}")
            seconds = [step.seconds for step in last.history]
            del graph, result, last
        early, late = sum(seconds[10:20]), sum(seconds[-10:])
        yield Row(f"Spark superstep, 34 vertices, {name}", statistics.median(seconds), "s", 1)
        yield Row(
            f"last ten of 100 supersteps, {name}",
            late / early,
            "× the second ten",
            1.5,
            detail=f"{late:.3g} s against {early:.3g} s",
        )
        growth = max(held[-10:]) - max(held[10:20])
        yield Row(f"growth over 100 supersteps, {name}", growth, "cached tables and files", 0)


def large_graph() -> Iterator[Row]:
    edges = graphs.lfr()
    expected = by_scipy(edges)
    peer = by_pregel(GraphFramesBackend().session, edges)
    check(np.allclose(peer.answer, expected, rtol=1e-9, atol=0), "GraphFrames' PageRank")
    graph = graphs.undirected(edges, "graphframes")
    for settings, note in (({}, ""), ({"broadcast_limit": 0}, ", broadcasts off")):
        for plan, name in PLANS.items():
            ours = by_program(
                graph.to(GraphFramesBackend(plan=plan, **settings)), 1 if settings else 3
            )
            check(np.allclose(ours.answer, expected, rtol=1e-9, atol=0), f"PageRank, {name}{note}")
            work = f"a user's PageRank on Spark, large, {SUPERSTEPS} supersteps, {name}{note}"
            yield ratio(work, ours, peer, None if settings else TARGETS[plan])


def by_program(graph: pg.Graph, repeats: int) -> Timing:
    program = UserPageRank(graph.num_vertices, DAMPING)
    # As for the peer, a short first run warms the JVM and leaves the edges cached.
    warm = pg.run(program, graph, max_supersteps=2)
    run = {"pregel": lambda: pg.run(program, graph, max_supersteps=SUPERSTEPS)}
    (timing,) = race(run, repeats, warm=False)
    del warm
    return timing._replace(answer=timing.answer.to_arrow()["rank"].to_numpy())


def by_pregel(session: Any, edges: graphs.Edges) -> Timing:
    """GraphFrames' Pregel at its best: only the columns it needs, and edges cached by `src`."""
    from graphframes import GraphFrame
    from graphframes.lib import Pregel
    from pyspark.sql import functions as sql

    both, count = np.concatenate([edges, edges[:, ::-1]]), int(edges.max()) + 1
    with tempfile.TemporaryDirectory() as folder:
        parquet.write_table(pa.table({"src": both[:, 0], "dst": both[:, 1]}), f"{folder}/arcs")
        arcs = session.read.parquet(f"{folder}/arcs").repartition("src").persist()
        vertices = arcs.groupBy(sql.col("src").alias("id")).agg(sql.count("*").alias("degree"))
        vertices.persist().count()
        update = (1 - DAMPING) / count + DAMPING * sql.coalesce(Pregel.msg(), sql.lit(0.0))

        def run(supersteps: int) -> Any:
            ranks = (
                GraphFrame(vertices, arcs)
                .pregel.setMaxIter(supersteps)
                .setUseLocalCheckpoints(True)
                .withVertexColumn("rank", sql.lit(1 / count), update)
                .sendMsgToDst(Pregel.src("rank") / Pregel.src("degree"))
                .required_src_columns("rank", "degree")
                .aggMsgs(sql.sum(Pregel.msg()))
                .run()
            )
            ranks.count()
            return ranks

        run(2).unpersist()
        (timing,) = race({"GraphFrames' Pregel": lambda: run(SUPERSTEPS)}, repeats=3, warm=False)
        ranks = timing.answer.select("id", "rank").toArrow().sort_by("id")["rank"].to_numpy()
        for table in (timing.answer, vertices, arcs):
            table.unpersist()
    return timing._replace(answer=ranks)


def by_scipy(edges: graphs.Edges) -> np.ndarray:
    matrix = graphs.as_scipy(edges)
    degree = matrix.sum(axis=1)
    rank = np.full(len(degree), 1 / len(degree))
    for _ in range(SUPERSTEPS):
        rank = (1 - DAMPING) / len(rank) + DAMPING * (matrix @ (rank / degree))
    return rank
