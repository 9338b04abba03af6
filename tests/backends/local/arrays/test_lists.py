"""Lists that grow in place."""

import numpy as np

from pregel.backends.local._arrays.lists import Lists


def test_changing_a_copy_leaves_every_other_as_it_was():
    rng = np.random.default_rng(0)
    versions = [
        (Lists.of(np.full(30, 2), np.repeat(np.arange(30), 2)), [[i, i] for i in range(30)])
    ]
    for turn in range(200):
        lists, plain = versions[-min(rng.geometric(0.7), len(versions))]
        lists, plain, row = lists.copy(), list(plain), rng.integers(30)
        plain[row] = [turn] * rng.integers(4)
        lists[np.array([row])] = Lists.repeated(np.array(plain[row], int), 1)
        versions.append((lists, plain))
    for lists, plain in versions:
        assert [lists.take([row]).flat().tolist() for row in range(30)] == plain
    assert len({id(lists.values.base) for lists, _ in versions}) < 150
