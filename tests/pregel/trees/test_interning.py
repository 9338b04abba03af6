"""Runs of programs that trace alike share their plans, and others never do."""

import attrs
import numpy as np
import pytest

import pregel as pg
from pregel.backends.local import LocalBackend
from pregel.backends.local._supersteps._dense import pulls

GRAPH = pg.Graph.from_edges([(0, 1), (1, 2)], backend=LocalBackend(engine="compiled"))
OUTSIDE = {"divisor": 1.0}


@attrs.frozen
class Divide(pg.VertexProgram):
    def init(self, v):
        return {"x": 1.0}

    def apply(self, v, inbox):
        divisor = OUTSIDE["divisor"]
        return {"x": v.x / (pg.vector(divisor).sum() if np.ndim(divisor) else divisor)}


def test_a_kernel_is_written_once(monkeypatch):
    pg.step(Divide(), GRAPH)
    monkeypatch.setattr(pulls, "pull_source", lambda *_: pytest.fail("written again"))
    assert pg.step(Divide(), GRAPH).to_dict()[0] == 1


def test_equal_programs_that_trace_otherwise_are_kept_apart(monkeypatch):
    cases = [(2.0, 0.5), (0.0, np.inf), (-0.0, -np.inf), ([1.0, 1.0], 0.5), ([1.0, 3.0], 0.25)]
    for divisor, expected in cases:
        monkeypatch.setitem(OUTSIDE, "divisor", divisor)
        assert pg.step(Divide(), GRAPH).to_dict()[0] == expected
