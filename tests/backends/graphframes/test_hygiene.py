"""A run leaves nothing on Spark but its result, and the caller's session as it was."""

import signal
import threading
import time

import pytest

import pregel as pg
from pregel.backends.graphframes import GraphFramesBackend

pytestmark = pytest.mark.spark

RING = [(i, (i + 1) % 8) for i in range(8)]


class Spread(pg.VertexProgram):
    def init(self, v):
        return {"x": v.index}

    def send(self, src, edge, dst):
        return {"x": src.x + dst.x}

    def merge(self, msg):
        return {"x": pg.sum(msg.x)}

    def apply(self, v, inbox):
        return {"x": inbox.x + pg.total(pg.max(v.x))}


class Calls(Spread):
    """Calls a function, with the superstep's number, while messages are made."""

    def __init__(self, function):
        self.function = function

    def send(self, src, edge, dst):
        return {"x": pg.python(self.function, pg.superstep + 0 * src.x, returns=int)}


def fail_in_the_third(superstep):
    if superstep == 2:
        raise KeyError("no third superstep")
    return superstep


@pytest.fixture(scope="module")
def ring(spark_backend):
    return pg.Graph.from_edges(RING, backend=spark_backend)


@pytest.mark.parametrize("plan", ["aggregate_messages", "join"])
def test_only_the_result_is_left_and_it_goes_when_dropped(ring, held, plan):
    result = pg.run(Spread(), ring.to(GraphFramesBackend(plan=plan)), max_supersteps=3)
    assert sorted(name[:3] for name in held()) == ["rdd", "row"]  # One table, and its view.
    del result
    assert held() == []


def test_a_failed_run_raises_the_users_error_and_leaves_nothing(ring, held, as_if_large):
    with pytest.raises(KeyError, match="no third superstep") as failure:
        pg.run(Calls(fail_in_the_third), ring, max_supersteps=5)
    assert "fail_in_the_third" in failure.value.__notes__[0]
    assert held() == []  # Although the traceback is still held.


def test_ctrl_c_cancels_the_job_and_leaves_nothing(ring, held, tmp_path):
    started = tmp_path / "started"

    def hang(superstep):
        if superstep == 1:
            started.touch()
            time.sleep(600)
        return 0

    def interrupt():
        while not started.exists():
            time.sleep(0.05)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        pg.run(Calls(hang), ring, max_supersteps=5)
    assert held() == []
    assert len(pg.step(Spread(), ring)) == 8


def test_graphs_and_tables_release_what_they_hold(spark_backend, held):
    graph = pg.Graph.from_edges(RING, backend=spark_backend).simple(undirected=True)
    degrees = graph.vertices.select("id", "out_degree").persist()
    del graph
    assert len(held()) == 2
    assert set(degrees.to_dict().values()) == {2}
    del degrees
    assert held() == []


def test_a_refused_graph_leaves_nothing(spark_backend, held):
    with pytest.raises(pg.GraphError, match="vertex 7"):
        pg.Graph.from_edges(RING, range(7), backend=spark_backend)
    assert not [name for name in held() if name.startswith("rdd")]


def test_a_dataframe_outlives_its_result(ring):
    expected = pg.step(Spread(), ring.to("local")).to_dict("x")
    derived = pg.step(Spread(), ring).to_spark().select("id", "x")
    assert derived.sparkSession is ring.backend.session
    assert dict(derived.collect()) == expected


def test_nothing_grows_over_many_supersteps(ring, held, tmp_path):
    graph = ring.to(GraphFramesBackend(plan="join", checkpoint_dir=tmp_path))
    sizes = set()
    for result in pg.supersteps(Spread(), graph, max_supersteps=15):
        relation = result._frame._rows.relation
        sizes.add((relation.operators, len(held()), len(list(tmp_path.glob("*/rdd-*")))))
    assert sizes == {(0, 2, 1)}
    assert result.to_dict("x") == pg.run(Spread(), ring.to("local"), max_supersteps=15).to_dict("x")
    del result, relation
    assert not list(tmp_path.glob("*/*"))
    assert ring.backend.session.sparkContext.getCheckpointDir() is None


def test_a_long_chain_of_table_operations_is_cut(spark_backend):
    table = pg.Table.from_data({"id": [0, 1], "n": [0, 1]}, backend=spark_backend)
    for _ in range(100):
        table = table.select("id", lambda v: {"n": v.n + 1})
    assert table._frame._rows.relation.operators <= 16
    assert table.to_dict() == {0: 100, 1: 101}


@pytest.mark.parametrize("ansi", ["true", "false"])
def test_the_callers_settings_and_caches_neither_change_nor_matter(spark_backend, ansi):
    session = spark_backend.session.newSession()
    session.conf.set("spark.sql.ansi.enabled", ansi)
    session.conf.set("spark.sql.shuffle.partitions", "7")
    vertices = session.range(8).cache()
    edges = session.range(8).selectExpr("id AS src", "(id + 1) % 8 AS dst").cache()
    settings, views = session.conf.getAll, session.catalog.listTables()

    class Overflow(Spread):
        def apply(self, v, inbox):
            return {"x": (inbox.x + 1) * 2**62 + v.x // 0 + (v.x / 0).astype(int)}

    try:
        graph = pg.Graph.from_edges(edges, vertices, backend=GraphFramesBackend(session))
        found = dict(pg.step(Overflow(), graph).to_spark().collect())
        assert found == pg.step(Overflow(), pg.Graph.from_edges(RING)).to_dict("x")
        assert session.conf.getAll == settings
        assert session.catalog.listTables() == views
        assert vertices.storageLevel.useMemory and edges.storageLevel.useMemory
    finally:
        vertices.unpersist()
        edges.unpersist()


def test_the_private_session_never_becomes_the_active_one(spark_backend):
    from pyspark.sql import SparkSession

    before = SparkSession.getActiveSession()
    pg.Table.from_data({"n": [1]}, backend=spark_backend)
    assert SparkSession.getActiveSession() is before


def test_two_threads_can_share_a_backend(ring):
    from concurrent.futures import ThreadPoolExecutor

    graphs = [ring, ring.to(GraphFramesBackend(plan="join")), ring.to("local")]
    with ThreadPoolExecutor(3) as pool:
        runs = list(pool.map(lambda g: pg.run(Spread(), g, max_supersteps=2).to_dict("x"), graphs))
    assert runs[0] == runs[1] == runs[2]
