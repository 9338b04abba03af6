"""Single-source SimRank against the definition, and against NetworkX."""

import itertools
import random

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import pregel as pg
from pregel.programs import simrank, simrank_pair


def averaging(graph):
    """Q, whose row v averages over v's distinct in-neighbours."""
    into = (graph.to_scipy().T > 0).astype(float)
    return sparse.csr_array(sparse.diags(1 / np.maximum(into.sum(axis=1), 1)) @ into)


def iterate(graph, decay, steps, dtype=np.float64):
    """A function that gives rows of S_k, where S_k = decay·Q·S_(k-1)·Qᵀ with the diagonal reset.

    A vertex with no way in is similar only to itself, and one with no way out affects no other.
    So only the block of vertices with both is iterated, which saves time on real graphs.
    """
    q = averaging(graph).astype(dtype)
    both = (q.sum(axis=0) > 0) & (q.sum(axis=1) > 0)
    inner, outer = q[:, both], q[:, ~both]
    core, fixed = inner[both], (outer[both] @ outer[both].T).tocoo()
    scores = np.eye(both.sum(), dtype=dtype)
    for _ in range(steps - 1):
        scores = core @ (core @ scores).T
        scores[fixed.row, fixed.col] += fixed.data
        scores *= decay
        np.fill_diagonal(scores, 1)

    def row(index):
        last = inner @ (inner[[index]] @ scores).ravel() + outer @ outer[[index]].toarray().ravel()
        last *= decay * (steps > 0)
        last[index] = 1
        return last

    return row


def errors(graph, index, row, **options):
    ids = graph.vertices.to_arrow()["id"].to_pylist()
    scores = simrank(graph, ids[index], **options).to_dict()
    return np.abs(np.array([scores.get(v, 0.0) for v in ids]) - row)


def tangle(seed, backend="local"):
    rng = random.Random(seed)
    edges = [(rng.randrange(12) - 5, rng.randrange(12) - 5) for _ in range(rng.choice([14, 30]))]
    return pg.Graph.from_edges(edges, range(-5, 8), directed=seed % 3 > 0, backend=backend)


@pytest.mark.parametrize("seed", range(6))
def test_with_nothing_pruned_it_is_the_kth_iterate(local_backend, seed):
    graph = tangle(seed, local_backend)
    for steps, index in zip([0, 1, 2, 3, 5, 8], itertools.count(seed)):
        row = iterate(graph, 0.8, steps)(index)
        assert errors(graph, index, row, decay=0.8, epsilon=0, steps=steps).max() < 1e-12


@pytest.mark.spark
def test_spark_gives_the_iterate_and_rounds_as_the_local_backend_does(spark_backend):
    graph = tangle(3)
    row = iterate(graph, 0.6, 3)(5)
    assert errors(graph.to(spark_backend), 5, row, epsilon=0, steps=3).max() < 1e-12
    graph = funnel([300, 2])
    local, spark = (simrank(g, 0, epsilon=0.1, steps=4) for g in (graph, graph.to(spark_backend)))
    assert spark.to_dict() == pytest.approx(local.to_dict(), abs=1e-12)
    assert spark.stats == local.stats
    assert local.stats["entries"] < simrank(graph, 0, epsilon=0, steps=4).stats["entries"]


@pytest.mark.parametrize("name", ["wiki-Vote.txt", "p2p-Gnutella08.txt", "ca-GrQc.txt"])
def test_errors_on_public_graphs(data, name):
    graph = pg.read_graph(data / name)
    cited = np.flatnonzero(np.diff(averaging(graph).indptr))
    sources = np.random.default_rng(0).choice(cited, 8).tolist()
    limit, sixth = iterate(graph, 0.6, 14, np.float32), iterate(graph, 0.5, 6, np.float32)
    for index in sources:
        for prepare in (True, False):
            assert errors(graph, index, limit(index), prepare=prepare).max() <= 1e-3 - 0.6**15
        assert errors(graph, index, sixth(index), decay=0.5, steps=6).mean() < 1e-4


def funnel(widths, mouths=1):
    """Walks from 0 and 1 meet at a mouth, fan out by each width in turn, and end as one."""
    ids = itertools.count(2)
    level = list(itertools.islice(ids, mouths))
    edges = [(mouth, 0) for mouth in level] + [(level[0], 1)]
    for width in widths:
        wider = [(next(ids), v) for v in level for _ in range(width)]
        edges, level = edges + wider, [v for v, _ in wider]
    end = next(ids)
    return pg.Graph.from_edges(edges + [(end, v) for v in level])


@pytest.mark.parametrize(
    ("widths", "mouths", "epsilon"),
    [
        ([5000], 1, 1e-3),
        ([70, 70], 1, 1e-3),
        ([17, 17, 17], 1, 1e-3),
        ([5000], 1, 0.05),
        ([40, 40], 8, 0.01),
        ([2], 900, 1e-3),
    ],
)
def test_walks_that_fan_out_and_funnel_back(widths, mouths, epsilon):
    graph, c = funnel(widths, mouths), 0.6
    # Walks from different mouths can first meet only at the end.
    expected = c / mouths + (1 - 1 / mouths) * c ** (len(widths) + 2)
    for seed, source, prepare in itertools.product(range(3), (0, 1), (True, False)):
        scores = simrank(graph, source, epsilon=epsilon, seed=seed, prepare=prepare).to_dict()
        assert scores == pytest.approx({source: 1.0, 1 - source: expected}, abs=epsilon)


def test_rounding_is_unbiased_where_the_sources_own_walks_funnel():
    middle = range(10, 1010)
    graph = pg.Graph.from_edges(
        [*((v, 0) for v in middle), *((2, v) for v in middle), (2, 3), (3, 1)]
    )
    options = {"epsilon": 0.1, "prepare": False}
    found = [simrank(graph, 0, seed=seed, **options).to_dict()[1] for seed in range(20)]
    assert 0 < np.std(found) < 0.1 / 4
    assert np.mean(found) == pytest.approx(0.6**2, abs=0.01)


def test_it_walks_again_only_where_light_walks_funnel():
    def walks(graph, source):
        history = simrank(graph, source, epsilon=0.05, steps=3).history
        return [step.program for step in history].count("MasterWalks") / 3

    tree = pg.Graph.from_edges([(v, (v - 1) // 60) for v in range(1, 3661)], directed=False)
    assert (walks(tree, 0), walks(funnel([60], 60), 0)) == (1, 2)


@pytest.mark.parametrize("leaves", [1, 5, 3000])
def test_stars(leaves):
    spokes = [(0, leaf) for leaf in range(1, leaves + 1)]
    for graph in (pg.Graph.from_edges(spokes), pg.Graph.from_edges(spokes, directed=False)):
        expected = dict.fromkeys(range(2, leaves + 1), 0.6) | {1: 1.0}
        for prepare in (True, False):
            assert simrank(graph, 1, prepare=prepare).to_dict() == pytest.approx(expected, abs=1e-3)
            assert simrank(graph, 0, prepare=prepare).to_dict() == {0: 1.0}


@pytest.mark.parametrize("decay", [0.3, 0.9])
def test_like_networkx(decay):
    for reference in (
        nx.Graph(nx.karate_club_graph().edges),
        nx.gnp_random_graph(40, 0.08, 1, True),
    ):
        expected = nx.simrank_similarity(reference, 3, importance_factor=decay, tolerance=1e-9)
        for prepare in (True, False):
            scores = simrank(pg.Graph.from_networkx(reference), 3, decay=decay, prepare=prepare)
            found = dict.fromkeys(reference, 0.0) | scores.to_dict()
            assert found == pytest.approx(expected, abs=1e-3)


def test_rows_are_best_first_and_pairs_are_symmetric():
    graph = pg.Graph.from_networkx(nx.les_miserables_graph())
    scores = simrank(graph, "Valjean").to_dict()
    assert list(scores.values()) == sorted(scores.values(), reverse=True)
    assert list(simrank(graph, "Valjean", top_k=4).to_dict()) == list(scores)[:4]
    pair = simrank_pair(graph, "Valjean", "Javert")
    assert (
        pair
        == simrank_pair(graph, "Javert", "Valjean")
        == pytest.approx(scores["Javert"], abs=1e-3)
    )
    assert simrank_pair(graph, "Javert", "Javert") == 1.0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"source": 3}, "There is no vertex 3"),
        ({"source": "1"}, "There is no vertex '1'"),
        *[
            ({"decay": decay}, r"decay must be a number in \(0, 1\)")
            for decay in (0, 1, -1, np.nan)
        ],
        ({"epsilon": 0}, "Give `steps`"),
        ({"top_k": 0}, "top_k"),
        ({"steps": -1}, "steps"),
    ],
)
def test_bad_input(backend, options, cause):
    with pytest.raises(pg.PregelError, match=cause):
        simrank(pg.Graph.from_edges([(1, 2)], backend=backend), **{"source": 1} | options)


def test_a_decay_whose_square_underflows():
    graph = pg.Graph.from_edges([(0, 1), (0, 2)])
    assert simrank(graph, 1, decay=1e-200, epsilon=0, steps=3).to_dict() == {1: 1.0, 2: 1e-200}
