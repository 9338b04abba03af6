from collections import Counter

import attrs
import numpy as np
import pytest

import pregel as pg
from pregel.testing import assert_same_rows

RING = [(v, (v + 1) % 7) for v in range(7)]


class Pass(pg.VertexProgram):
    def send(self, src, edge, dst):
        return {"coins": src.coins}

    def merge(self, msg):
        return {"coins": pg.sum(msg.coins)}

    def apply(self, v, inbox):
        return {"coins": inbox.coins, "keep": inbox.coins > 0, "active": True}


@attrs.frozen
class Feed(pg.KeyedProgram):
    tables: list

    def init(self, v):
        return {"keep": v.id == 0, "coins": 1, "active": True}

    def phases(self, control):
        for table in self.tables:
            yield Pass()
            control.add(table)


def random_tables(count):
    draw = np.random.default_rng(0).integers
    ranges = {"index": (-1, 9), "key": (-2, 3), "coins": (1, 9)}
    return [{name: draw(*ends, 30) for name, ends in ranges.items()} for _ in range(count)]


def test_rows_add_up_in_old_entries_and_make_new_ones(backend):
    tables, held = random_tables(2), Counter({(0, 0): 1})
    for table in tables:
        held = Counter({((v + 1) % 7, key): coins for (v, key), coins in held.items()})
        for v, key, coins in zip(*table.values(), strict=True):
            if 0 <= v < 7:
                held[v, key] += coins
    assert pg.run(Feed(tables), pg.Graph.from_edges(RING, backend=backend)).to_dict() == held


def test_other_fields_stay_or_start_blank_and_the_entries_wake(local_backend):
    class Rest(pg.VertexProgram):
        def apply(self, v, inbox):
            return {"turns": v.turns + 1, "active": False}

    class Wake(pg.KeyedProgram):
        def init(self, v):
            return {"keep": v.id < 2, "x": 0.5, "turns": 0, "flag": True, "active": True}

        def blank(self):
            return {"x": 9.0, "turns": 10}

        def phases(self, control):
            yield Rest()
            control.add({"index": [1, 2], "key": [1, 5], "x": [1.0, 2.0]})
            yield Rest()

    result = pg.run(Wake(), pg.Graph.from_edges(RING, backend=local_backend))
    assert_same_rows(result, [(0, 0, 0.5, 1, True), (1, 1, 1.5, 2, True), (2, 5, 2.0, 11, False)])


def test_a_resumed_run_adds_each_table_once(tmp_path):
    graph, program = pg.Graph.from_edges(RING), Feed(random_tables(4))
    pg.run(program, graph, max_supersteps=2, checkpoint=tmp_path)
    assert_same_rows(pg.run(program, graph, checkpoint=tmp_path), pg.run(program, graph))


@pytest.mark.parametrize("wrong", [{"coins": [0.5]}, {"other": [1]}, {"key": ["a"]}])
def test_a_column_that_does_not_fit_is_named(wrong):
    with pytest.raises(pg.ParameterError, match=next(iter(wrong))):
        pg.run(Feed([{"index": [0], "key": [0]} | wrong]), pg.Graph.from_edges(RING))


def test_only_keyed_state_takes_rows():
    class Plain(pg.VertexProgram):
        def phases(self, control):
            control.add({"index": [0], "key": [0]})
            yield Pass()

    with pytest.raises(pg.ProgramError, match="KeyedProgram"):
        pg.run(Plain(), pg.Graph.from_edges(RING))
