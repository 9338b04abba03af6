"""Installed outside the checkout, and read-only, it runs SimRank."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = ("pregel", "backends", "programs")
SCRIPT = """
import sys, programs, pregel as pg
from pregel.backends.local import LocalBackend
from pregel.programs import bfs, simrank

graph = pg.Graph.from_edges([(0, 1), (0, 2)])
compiled = bfs(graph.to(LocalBackend(engine="compiled")), 1)
print(simrank(graph, 1).to_dict(), compiled.to_dict(), programs.MINE)
for name, module in list(sys.modules.items()):
    assert name.split(".")[0] != "pregel" or module.__file__.startswith(sys.argv[1]), module
"""


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_install(tmp_path, way):
    source, site, home = (tmp_path / name for name in ("source", "site", "home"))
    for folder in FOLDERS:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md", "_pregel_networkx.py"):
        shutil.copy(ROOT / name, source)
    modules = sum(1 for _ in source.rglob("*.py"))
    pip, offline = (
        [sys.executable, "-m", "pip", "-q"],
        ["--no-deps", "--no-build-isolation", "--no-index"],
    )
    if way == "wheel":
        subprocess.run([*pip, "wheel", *offline, "-w", tmp_path, source], check=True)
        (package,) = tmp_path.glob("pregel-*.whl")
    else:
        git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org"]
        for command in (["init", "-q"], ["add", "."], ["commit", "-qm", "test"]):
            subprocess.run([*git, *command], check=True)
        package = f"git+{source.as_uri()}"
    subprocess.run(
        [*pip, "install", *offline, "--no-compile", "--target", site, package], check=True
    )
    tops = {path.name.partition("-")[0] for path in site.iterdir()}
    assert tops == {"pregel", "bin", "_pregel_networkx.py"}
    assert sum(1 for _ in site.rglob("*.py")) == modules

    installed = sorted(site.rglob("*"))
    for path in installed:
        path.chmod(0o555)
    home.mkdir()
    (home / "programs.py").write_text("MINE = 'mine'")
    environment = {**os.environ, "PYTHONPATH": str(site), "PYTHONDONTWRITEBYTECODE": "1"}
    printed = subprocess.check_output(
        [sys.executable, "-c", SCRIPT, site], cwd=home, env=environment, text=True
    )
    assert printed == "{1: 1.0, 2: 0.6} {0: inf, 1: 0.0, 2: inf} mine\n"
    assert sorted(site.rglob("*")) == installed  # Root ignores permissions, so look too.
