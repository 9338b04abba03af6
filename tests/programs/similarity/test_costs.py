"""A request that could take for ever says so first, and one that can finish still does."""

import warnings

import pytest

import pregel as pg
from pregel.backends.local import LocalBackend
from pregel.programs import simrank, simrank_all_pairs, simrank_pair, simrank_plus_plus


class Small(LocalBackend):
    memory = 10_000_000


@pytest.mark.parametrize(
    ("call", "score"),
    [
        (lambda graph, **options: simrank(graph, 1, **options).to_dict()[2], 0.999999),
        (lambda graph, **options: simrank_pair(graph, 1, 2, **options), 0.999999),
        (lambda graph, **options: simrank_all_pairs(graph, **options).score(1, 2), 0.999999),
        (lambda graph, **options: simrank_plus_plus(graph, **options).score(1, 2), 0.999999 / 2),
    ],
)
def test_a_decay_near_one_warns_at_the_callers_line_and_still_answers(call, score):
    with pytest.warns(UserWarning, match=r"6,907,7\d\d steps.*decay=0.9 .*steps=20") as caught:
        found = call(pg.Graph.from_edges([(0, 1), (0, 2)]), decay=0.999999)
    assert found == pytest.approx(score, abs=1e-12)
    assert [warning.filename for warning in caught] == [__file__]


def test_walks_that_never_end_are_stopped_before_the_memory_is_full():
    ring = [(v, (v + 1) % 51) for v in range(51)]
    graph = pg.Graph.from_edges(ring, directed=False, backend=Small(engine="numpy"))
    with pytest.warns(UserWarning), pytest.raises(pg.ParameterError, match=r"10.0 MB.*decay=0.9 "):
        simrank(graph, 0, decay=0.999999)


def test_a_tiny_epsilon_says_its_cost_before_it_collects(data):
    graph = pg.read_graph(data / "wiki-Vote.txt")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(UserWarning, match=r"GB or more. epsilon=\S+ would.*all_pairs.*1.2 GB"):
            simrank(graph, 30, epsilon=1e-12)
        assert len(simrank(graph, 30, epsilon=1e-4)) > 1


def test_a_collection_is_stopped_before_the_memory_is_full(data):
    graph = pg.read_graph(data / "football.edges", directed=False, backend=Small(engine="numpy"))
    with pytest.warns(UserWarning), pytest.raises(pg.ParameterError, match=r"keeping . of the"):
        simrank(graph, 1, epsilon=1e-12)
