"""The compiled engine with a bad cache, after a fork, and from two threads."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from lessons import Diffuse, ring

import pregel as pg
from pregel.backends.local import LocalBackend

TESTS = Path(__file__).parents[3]
COMPILE_AND_COUNT = """
from lessons import *
from pregel.backends.local import LocalBackend
from pregel.backends.local._kernels import cache

compiled, write = [], cache._write
cache._write = lambda *kernel: (compiled.append(kernel), write(*kernel))

class Add(pg.VertexProgram):
    def apply(self, v, inbox):
        return {"x": v.x + v.id}

graph = ring().with_vertices(lambda v: {"x": 1}).to(LocalBackend(engine="compiled"))
print(sum(pg.step(Add(), graph).to_dict().values()), bool(compiled))
"""
FORK = """
import os, numpy as np
from lessons import *

graph = pg.Graph.from_edges(np.random.default_rng(0).integers(50_000, size=(400_000, 2)))
before = pg.run(Diffuse(2), graph).to_dict("x")
if (child := os.fork()) == 0:
    os._exit(0 if pg.run(Diffuse(2), graph).to_dict("x") == before else 1)
print(os.waitpid(child, 0)[1])
"""


def run(script, **environment):
    environment = {**os.environ, "PYTHONPATH": f"{TESTS.parent}{os.pathsep}{TESTS}", **environment}
    command = [sys.executable, "-c", script]
    return subprocess.check_output(command, env=environment, text=True, timeout=300).split()


def test_a_second_process_compiles_nothing_and_a_damaged_cache_mends_itself(tmp_path):
    cache = {"PREGEL_CACHE_DIR": str(tmp_path)}
    assert run(COMPILE_AND_COUNT, **cache) == ["78", "True"]
    (code,) = tmp_path.rglob("*.kernel")
    data = bytearray(code.read_bytes())
    data[200:1200] = bytes(1000)  # Inside the machine code, so that the file still loads.
    code.write_bytes(data)
    assert run(COMPILE_AND_COUNT, **cache) == ["78", "True"]
    assert run(COMPILE_AND_COUNT, **cache) == ["78", "False"]


def test_a_warm_cache_is_only_read_and_each_processor_has_its_own_kernels(tmp_path):
    # Root ignores permissions, so the process refuses itself every way of writing.
    read_only = """
import os, sys
def refuse(event, args):
    opens = event == "open" and args[2] & (os.O_WRONLY | os.O_RDWR)
    if opens or event in ("os.mkdir", "os.rename", "os.remove"):
        raise PermissionError(13, "Permission denied")
sys.addaudithook(refuse)
"""
    cache = {"PREGEL_CACHE_DIR": str(tmp_path)}
    assert run(COMPILE_AND_COUNT, **cache) == ["78", "True"]
    assert run(COMPILE_AND_COUNT, **cache, NUMBA_CPU_NAME="generic") == ["78", "True"]
    assert len(list(tmp_path.rglob("*.kernel"))) == 2
    assert run(read_only + COMPILE_AND_COUNT, **cache) == ["78", "False"]
    assert run(read_only + COMPILE_AND_COUNT, **cache, NUMBA_CPU_NAME="generic") == ["78", "False"]


def test_an_unwritable_cache_only_costs_compile_time(tmp_path):
    (tmp_path / "file").touch()  # Not even root can make a folder in a file.
    assert run(COMPILE_AND_COUNT, PREGEL_CACHE_DIR=str(tmp_path / "file")) == ["78", "True"]


def test_a_forked_child_can_run():
    assert run(FORK) == ["0"]


def test_two_threads_run_at_once_on_one_graph():
    ends = np.random.default_rng(0).integers(50_000, size=(400_000, 2))
    graph = pg.Graph.from_edges(ends, backend=LocalBackend(engine="compiled", threads=2))
    work = [
        (Diffuse(steps), target) for steps in (3, 4) for target in (graph, ring(9, graph.backend))
    ]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda job: pg.run(*job).to_dict("x"), work))
    numpy = LocalBackend(engine="numpy")
    assert results == [pg.run(program, target.to(numpy)).to_dict("x") for program, target in work]
