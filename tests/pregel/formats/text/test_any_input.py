"""Any input gives a graph or a `FileError`, and soon. `PREGEL_FUZZ_ROUNDS` tries more of them."""

import os
import random
import re
import warnings

import pytest
from text_files import READ, REFUSED, write

import pregel as pg
from pregel.formats import _memory

ROUNDS = int(os.environ.get("PREGEL_FUZZ_ROUNDS", 200))
AWKWARD = [
    *b"\n \t,;|\"'#%*:-.0{}[]\r\0\xff",
    *b"-1 1e999 0.5 NA nan inf 007 1,200 :: -> src weight 2020-01-01 {'a':1} *Arcs p e".split(),
    *(b"9" * 9, b"9" * 19, b"9" * 5000, *(char.encode() for char in "\xb2\u0663\u2028\x0c\u0130")),
]
OPTIONS = [
    *({"format": name} for name in ("matrix", "dimacs", "sif", "pajek", "mtx", "metis")),
    *({"format": name} for name in ("adjacency", "edgelist")),
    *({name: value} for name in ("directed", "header", "bipartite") for value in (True, False)),
    *({"skip": 1}, {"ids": "int"}, {"ids": "str"}, {"decimal": ","}, {"separator": ","}),
    *({"dates": ["column_2"]}, {"dates": ["creationDate"]}, {"weight_column": 2}),
]


def mutated(chance, text):
    """With a few words, marks or lines dropped, repeated or swapped for awkward ones."""
    data = text.encode()
    for _ in range(chance.randint(0, 4)):
        pieces = re.findall(chance.choice([rb"\w+|\W", rb"\w+|\W", rb".*\n|.+"]), data) or [b""]
        at, new = chance.randrange(len(pieces)), chance.choice(AWKWARD)
        new = chance.choice([b"", chance.choice(pieces), bytes([new]) if type(new) is int else new])
        pieces[at : at + chance.choice([0, 1, 1, 3, 99])] = [new]
        data = b"".join(pieces)
    return data


def attempt(seed, folder):
    chance = random.Random(seed)
    name, file = chance.choice([*READ.items(), *REFUSED.items()])
    options = chance.choice([file.options, chance.choice(OPTIONS)])
    (path := write(folder, name, file)).write_bytes(mutated(chance, file.text))
    try:
        with warnings.catch_warnings(action="ignore"):
            return type(pg.read_graph(path, **options))
    except pg.FileError:
        return pg.FileError
    except pg.ParameterError as error:
        if options and "does not apply" in str(error):
            return pg.FileError
        raise


def test_mutated_files(tmp_path, monkeypatch):
    monkeypatch.setattr(_memory, "total_memory", lambda: 1 << 26)  # For what headers may claim.
    assert {attempt(seed, tmp_path) for seed in range(ROUNDS)} == {pg.Graph, pg.FileError}


@pytest.mark.parametrize("word", [b"a", b"1 "])
def test_a_long_line_is_refused_before_it_is_split(word, tmp_path):
    (tmp_path / "g.txt").write_bytes(word * (17 << 20))
    with pytest.raises(pg.FileError, match=r"line 1: .*limit, 16 MiB"):
        pg.read_graph(tmp_path / "g.txt")


@pytest.mark.parametrize("limit", [10_000, 100_000])
def test_columns_have_a_limit(limit, tmp_path):
    (tmp_path / "g.txt").write_text("1 " * (limit + 1))
    with pytest.raises(pg.FileError, match=f"line 1: .*columns than the limit, {limit:,}"):
        pg.read_graph(tmp_path / "g.txt")


def test_a_hub_may_have_more_neighbours_than_a_table_has_columns(tmp_path):
    (tmp_path / "g.adj").write_text(" ".join(map(str, range(100_002))))
    assert pg.read_graph(tmp_path / "g.adj").num_edges == 100_001
