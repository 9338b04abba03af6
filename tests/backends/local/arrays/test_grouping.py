"""Sorting by packed keys, against NumPy's stable sort."""

import numpy as np
import pytest

from pregel.backends.local._arrays.grouping import stable_order

RNG = np.random.default_rng(0)
WIDE = RNG.integers(-(2**63), 2**63 - 9, 500)
KEYS = {
    "narrow": RNG.integers(-5, 5, 500).astype(np.int32),
    "bools": RNG.random(500) < 0.5,
    "extremes": RNG.choice([-(2**63), -1, 0, 2**63 - 1], 500),
    "unsigned": WIDE.view(np.uint64),
    "a few differ in their last bits": np.concatenate([WIDE + 1, WIDE[:20], WIDE[:9] + 1]),
    "all differ in their last bits": np.append(RNG.integers(9, size=500), -(2**63)),
    "floats": RNG.choice([np.nan, -0.0, 0.0, 1.5, -np.inf], 500),
}


@pytest.mark.parametrize("name", KEYS)
def test_it_is_the_stable_order(name):
    keys = KEYS[name].copy()
    assert (stable_order(keys) == np.argsort(KEYS[name], kind="stable")).all()
    assert keys.tobytes() == KEYS[name].tobytes()
