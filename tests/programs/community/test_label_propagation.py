"""Label propagation, against a naive reference."""

import random
from collections import Counter

import pytest

import pregel as pg
from pregel.programs import label_propagation


def naive(edges, vertices, directed, steps):
    distinct = {edge if directed else tuple(sorted(edge)) for edge in edges if edge[0] != edge[1]}
    labels = {v: v for v in vertices}
    for _ in range(steps):
        votes = {v: Counter() for v in vertices}
        for u, v in distinct:
            votes[u][labels[v]] += 1
            votes[v][labels[u]] += 1
        labels = {
            v: min(count, key=lambda label: (-count[label], label), default=labels[v])
            for v, count in votes.items()
        }
    return labels


@pytest.mark.parametrize("steps", [0, 1, 2, 7])
@pytest.mark.parametrize("directed", [True, False])
def test_equals_the_naive_reference(local_backend, directed, steps):
    draw, ids = random.Random(steps), [f"v{i}" for i in range(30)]
    edges = [
        (ids[i % 25], ids[i % 25 + draw.randint(0, 3)])[:: draw.choice([1, -1])] for i in range(90)
    ]
    graph = pg.Graph.from_edges(edges, ids, directed=directed, backend=local_backend)
    assert label_propagation(graph, steps).to_dict() == naive(edges, ids, directed, steps)


def test_stops_early_only_if_the_labels_settle():
    settled = label_propagation(pg.Graph.from_edges([(1, 2), (2, 3), (3, 1)]), 100).stats
    assert (settled["converged"], settled["supersteps"]) == (True, 3)
    swapping = label_propagation(pg.Graph.from_edges([(1, 2)]), 5)
    assert (swapping.stats["converged"], swapping.to_dict()) == (False, {1: 2, 2: 1})


@pytest.mark.parametrize("steps", [-1, 1.5, None])
def test_bad_steps(steps):
    with pytest.raises(pg.ParameterError, match="steps must be a whole number"):
        label_propagation(pg.Graph.from_edges([(1, 2)]), steps)
