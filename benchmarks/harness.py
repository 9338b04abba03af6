"""Timing, memory and the rows of the results table.

A benchmark is a module with `rows() -> Iterator[Row]`. It checks its answers before it yields.
"""

from __future__ import annotations

import gc
import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")


class Row(NamedTuple):
    """One measured figure. With neither bound it is only reported."""

    work: str
    figure: float
    #: Follows the figure: "× SciPy's time", "s", "GB".
    unit: str
    at_most: float | None = None
    at_least: float | None = None
    #: What the figure was made from, such as both times.
    detail: str = ""
    #: If it compares times: our seconds, the peer's name, and its seconds.
    race: tuple[float, str, float] | None = None

    @property
    def target(self) -> str:
        if self.at_most is not None:
            return f"≤ {self.at_most:g}"
        return "" if self.at_least is None else f"≥ {self.at_least:g}"

    @property
    def met(self) -> bool:
        low_enough = self.at_most is None or self.figure <= self.at_most
        return low_enough and (self.at_least is None or self.figure >= self.at_least)

    @property
    def shown(self) -> str:
        figure = f"{self.figure:,.0f}" if abs(self.figure) >= 1000 else f"{self.figure:.3g}"
        return figure + (self.unit if self.unit[:1] in "×%" else f" {self.unit}")

    def __str__(self) -> str:
        verdict = self.target and ("met" if self.met else "**missed**")
        return f"| {self.work} | {self.shown} | {self.target} | {verdict} | {self.detail} |"


class Timing(NamedTuple):
    name: str
    #: The median.
    seconds: float
    #: What the last call returned.
    answer: Any
    #: Each run's seconds.
    runs: tuple[float, ...] = ()


def race(
    contenders: Mapping[str, Callable[[], Any]], repeats: int = 5, warm: bool = True
) -> list[Timing]:
    """Time the contenders in turns, so that a noisy spell hits them all alike."""
    times: dict[str, list[float]] = {name: [] for name in contenders}
    answers: dict[str, Any] = {}
    for _ in range(repeats + warm):
        for name, call in contenders.items():
            answers.pop(name, None)
            gc.collect()
            started = time.perf_counter()
            answers[name] = call()
            times[name].append(time.perf_counter() - started)
    runs = {name: tuple(seconds[warm:]) for name, seconds in times.items()}
    return [Timing(name, statistics.median(runs[name]), answers[name], runs[name]) for name in runs]


def ratio(
    work: str, ours: Timing, peer: Timing, at_most: float | None = None, spread: bool = False
) -> Row:
    """With `spread`, the least and greatest ratio of one turn's two runs are shown too."""
    detail = f"{ours.seconds:.3g} s against {peer.seconds:.3g} s"
    if spread:
        turns = [a / b for a, b in zip(ours.runs, peer.runs, strict=True)]
        detail += f"; {min(turns):.2f}× to {max(turns):.2f}× by turn"
    times = ours.seconds, peer.name, peer.seconds
    return Row(work, ours.seconds / peer.seconds, f"× {peer.name}", at_most, None, detail, times)


def speed_up(work: str, ours: Timing, peer: Timing, at_least: float | None = None) -> Row:
    """The inverse of `ratio`."""
    row, unit = ratio(work, ours, peer), f"× as fast as {peer.name}"
    return row._replace(figure=1 / row.figure, unit=unit, at_least=at_least)


def check(condition: object, what: str) -> None:
    if not condition:
        raise SystemExit(f"Wrong answer: {what}")


def in_fresh_process(function: Callable[..., T], *args: Any) -> tuple[T, float]:
    """What a module-level function returns, and the process's peak memory in GB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, *args).result()


def _with_peak(function: Callable[..., T], *args: Any) -> tuple[T, float]:
    answer = function(*args)
    if sys.platform == "linux":  # There, `ru_maxrss` would include the parent's peak.
        status = Path("/proc/self/status").read_text()
        return answer, int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    return answer, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9
