"""The direct compiler against Numba, which says what a kernel means, and against Python."""

import itertools
import random
import subprocess
import sys
import threading

import numpy as np
import pytest

from pregel.backends.local._kernels._compilers import direct
from pregel.backends.local._kernels._compilers.values import Untranslatable
from pregel.backends.local._kernels.cache import Kernel

try:
    direct.identity([])
except Untranslatable:
    pytest.skip("Numba compiles every kernel here.", allow_module_level=True)

SAMPLES = {
    "bool": [False, True],
    "int32": [-7, 0, 2**31 - 1],
    "uint32": [0, 3, 2**32 - 1],
    "int64": [-(2**31), -1, 0, 5, 2**31 + 1],
    "uint64": [0, 2, 2**31],
    "float64": [-0.0, -2.5, 3.0, np.inf, np.nan],
}
BY_NUMBA = {}


def ours(source, *args):
    return Kernel("f", source)._directly(args)


@pytest.fixture(params=["draft", "optimised"])
def each_form(request, monkeypatch, tmp_path):
    monkeypatch.setenv("PREGEL_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(Kernel, "_worn", lambda _: request.param == "optimised")


def numbas(source, *args):
    if source not in BY_NUMBA:
        BY_NUMBA[source] = Kernel("f", source)._by_numba(args)
    return BY_NUMBA[source]


def expressions(a, b):
    """Of `a` and `b` with these types. The last ones show a result's width and sign."""
    binary = ["+", "-", "/", "<", "<=", "==", "!=", ">", ">=", "and", "or"]
    binary += [] if "float64" in (a, b) else ["&", "|", "^", "//", "%"]
    texts = [f"{{0}} {op} {{1}}" for op in binary]
    texts += [] if "bool" in (a, b) else ["min({0}, {1})", "max({0}, {1})"]
    texts += ["{0} if {1} else {1}", "not {0}", "float64({0})"]
    if "float64" not in (a, b):
        texts += ["{0} << ({1} & 7)", "{0} >> ({1} & 7)", "int64({0})", "uint64({0})"]
        texts += ["({0} ^ {1}) - uint64(9)", "uint64({0}) < {1}", "{0} >= uint64({1})"]
    return texts


def check_operators(a, b):
    body = ", ".join(text.format("a", "b") for text in expressions(a, b))
    source = f"def f(a, b):\n    return {body}\n"
    pairs = list(itertools.product(np.array(SAMPLES[a], a), np.array(SAMPLES[b], b)))
    mine, theirs = ours(source, *pairs[0]), numbas(source, *pairs[0])
    assert [repr(mine(pair)) for pair in pairs] == [repr(theirs(pair)) for pair in pairs]


@pytest.mark.parametrize(
    "types",
    ["bool bool", "bool uint64", "uint32 uint32", "int32 uint32", "int64 uint64", "int64 float64"],
)
def test_operators_have_numba_s_types_and_values(types, each_form):
    check_operators(*types.split())


def test_a_variable_widens_in_a_loop_and_each_function_is_numba_s_to_the_bit(each_form):
    source = """
def f(x, n, out):
    total = last = 0
    for i in range(len(x)):
        last, total = total, total + x[i]
        y = x[i]
        out[i, 0], out[i, 1], out[i, 2] = tanh(y), arctanh(y), exp(y) + log(y) * log1p(y)
        out[i, 3] = sqrt(abs(y)) ** floor(y) + max(y, nan_) + min(nan_, y)
        out[i, 4] = hash_float(y) >> 12 ^ mod(n, to_int(y)) ^ trailing_zeros(uint64(i + 1))
        prefetch(x, i)
    return last, n if n > 0 else 0.5
""".replace("nan_", "log(x[0])")
    x = np.random.default_rng(0).normal(size=200)
    results = []
    for compiler in (ours, numbas):
        args = x, 7, np.zeros((len(x), 5))
        results.append((repr(compiler(source, *args)(args)), repr(args[2].tolist())))
    assert results[0] == results[1]


def random_statements(rng, depth, in_loop):
    def number():
        name = rng.choice("abc")
        return rng.choice(
            [name, str(rng.randint(-3, 5)), f"x[{name} % 9 - 4]", f"len(x[{name}:5])"]
        )

    def condition():
        p, q, r = number(), number(), number()
        return rng.choice(
            [f"{p} < {q}", f"{p} <= {q} < {r}", f"{p} and not {q}", f"{p} or {q} > 0"]
        )

    def inner(header, looping):
        return [f"{header}:", *(f"    {s}" for s in random_statements(rng, depth - 1, looping))]

    def otherwise():
        return inner("else", in_loop) * rng.randint(0, 1)

    name, other = rng.sample("abc", 2)
    kinds = [
        lambda: [f"{name} = ({number()} {rng.choice('+-*')} {number()}) % 11 - 3"],
        lambda: [f"{name}, {other} = {other}, {number()} if {condition()} else {number()}"],
        lambda: [f"x[{number()} // 3 % 9] ^= {number()} or {number()}"],
        lambda: [f"if {condition()}:", f"    {rng.choice(['break', 'continue'])}"][: 2 * in_loop],
        lambda: [f"if {condition()} and c == 4:", "    return b, a, c"],
        lambda: inner(f"if {condition()}", in_loop) + otherwise(),
        lambda: (
            inner(f"for {name} in range({number()}, {number()}, {rng.choice('12')})", True)
            + otherwise()
        ),
        lambda: inner(f"for {name} in range({number()}, {number()}, -1)", True),
        lambda: [
            f"while x[9] < 60 and ({condition()}):",
            "    x[9] += 1",
            *inner("", True)[1:],
            *otherwise(),
        ],
    ]
    chosen = rng.choices(kinds if depth else kinds[:5], k=rng.randint(2, 4))
    return [line for make in chosen for line in make()] or ["pass"]


@pytest.mark.parametrize("seed", range(8))
def test_random_branches_and_loops_do_what_python_does(seed, each_form):
    rng = random.Random(seed)
    lines = [*random_statements(rng, 2, False), "return a, b, c"]
    source = "def f(x, a, b, c):\n" + "".join(f"    {line}\n" for line in lines)
    exec(source, scope := {})
    kernel = ours(source, np.zeros(10, np.int64), 0, 0, 0)
    for _ in range(30):
        x, numbers = [rng.randint(-4, 4) for _ in range(10)], rng.choices(range(-4, 7), k=3)
        array = np.array(x)
        assert (kernel((array, *numbers)), array.tolist()) == (scope["f"](x, *numbers), x), source


def test_a_draft_gives_way_once_it_is_much_used_and_the_next_run_needs_none(monkeypatch, tmp_path):
    def drafts():
        return sorted(path.stem.endswith("_draft") for path in tmp_path.rglob("*.kernel"))

    monkeypatch.setenv("PREGEL_CACHE_DIR", str(tmp_path))
    source, count = "def f(count):\n    count[0] += 1\n", np.zeros(1, np.int64)
    (kernel := Kernel("f", source))(count)
    assert drafts() == [True]
    for _ in range(99):
        kernel(count)
    assert (drafts(), count[0]) == ([False, True], 100)
    (later := Kernel("f", source))(count)
    assert later._draft_calls == 0
    Kernel("f", source)(np.zeros(1_000_000, np.int8))
    assert drafts() == [False, False, True]


def test_other_types_get_other_code_and_what_is_not_known_goes_to_numba():
    kernel = Kernel("f", "def f(x, k):\n    return x[-1] * k\n")
    row, frozen = np.arange(4), np.arange(4.0)
    frozen.flags.writeable = False
    for x, k in [
        (row, 2),
        (row, 0.5),
        (row, True),
        (frozen, 2),
        (row.astype(np.uint8), np.int8(-1)),
    ]:
        assert kernel(x, k) == x[-1].item() * float(k)
    with pytest.raises(Untranslatable):
        kernel._directly((row[::2], 2))
    assert (kernel(row, 2), kernel(row[::2], 2)) == (6, 4)


def test_what_would_corrupt_memory_or_lose_bits_is_refused():
    source, frozen = "def f(x, k):\n    x[0] = k\n", np.zeros(1)
    kernel = ours(source, frozen, 1)
    with pytest.raises(OverflowError):
        kernel((frozen, 2**70))
    frozen.flags.writeable = False
    unlike = [(frozen, 1), (np.zeros((1, 1)), 1), (np.zeros(1, "f"), 1), (None, 1), (np.zeros(1),)]
    assert [kernel(args) for args in unlike] == [NotImplemented] * 5
    with pytest.raises(Untranslatable):
        ours(source, frozen, 1)
    assert frozen[0] == 0


def test_a_kernel_keeps_no_references_and_lets_other_threads_run():
    source = "def f(x):\n    for i in range(20_000_000):\n        x[x[1]] = mix(x[0], i)\n"
    flags, seen = np.zeros(2, np.int64), set()
    kernel = ours(source, flags)
    references = sys.getrefcount(flags)
    (thread := threading.Thread(target=kernel, args=[(flags,)])).start()
    while thread.is_alive():
        seen.add(int(flags[0]))
    assert len(seen) > 2
    assert sys.getrefcount(flags) == references


BUNDLED = """
import sys, pregel as pg
from pregel.backends.local import LocalBackend

edges = [(i, (i * 7 + d) % 5000) for i in range(5000) for d in (1, 2)]
graph = pg.Graph.from_edges(edges, directed=False, backend=LocalBackend(engine="compiled"))
pg.programs.simrank(graph, 0), pg.programs.partition(graph, 2), pg.programs.bfs(graph, 0)
print("numba" in sys.modules)
"""


def test_the_engine_s_own_kernels_need_no_numba():
    """A line that only Numba knows would quietly make first runs ten times as slow."""
    assert subprocess.check_output([sys.executable, "-c", BUNDLED], text=True) == "False\n"
