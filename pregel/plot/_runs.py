"""Charts of how a result came about."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import TYPE_CHECKING, cast

import numpy as np

from .._data.result import Result
from .._errors import ParameterError
from .._tasks import SuperstepStats
from .._trees.types import Array
from ._axes import subplots

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COUNTS = ("messages", "active")
#: Up to so many supersteps are told apart. Where phases take turns, more would make a comb.
_FEW_STEPS = 50
#: About how many averages are plotted, and how many levels have room for their figures.
_AVERAGES, _LABELLED = 80, 14


def convergence(result: Result, *, ax: Axes | None = None) -> Figure:
    """Plot how many messages were sent, and how many vertices stayed active, in each superstep.

    Work on graphs of several sizes, such as `partition`'s and `louvain`'s, gets a bar for each
    level. There, and in a long run of phases that take turns, the counts are averaged over rounds.

    Args:
        result: What a run or a bundled program gave.
        ax: The axes to draw on, in place of a new figure's.
    """
    if not (history := getattr(result, "history", None)):
        raise ParameterError("This result has no supersteps to plot. Pass the result of a run.")
    ax = ax or subplots(1, (8, 4))[0]
    if len(levels := _levels(result)) > 1:
        _plot_levels(ax, levels)
    elif len(history) > _FEW_STEPS and len({step.program for step in history}) > 1:
        _plot_counts(ax, _averages(history, min(_AVERAGES, len(history) // 12)), "")
        _label(ax, "superstep", "count, averaged over rounds")
    else:
        counts = [(at, step.messages, step.active) for at, step in enumerate(history, 1)]
        _plot_counts(ax, np.array(counts), "o" if len(history) <= _FEW_STEPS else "")
        _label(ax, "superstep", "count")
    highest = max(1, ax.dataLim.y1)
    ax.set_yscale("symlog", linthresh=1, linscale=0.4)
    ax.set_ylim(0, 2 * highest)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return cast("Figure", ax.figure)


def spectrum(result: Result) -> Figure:
    """Plot the curves from which `spectral` chose k: the eigenvalues, and the cost of k-means."""
    stats = getattr(result, "stats", {})
    if "eigenvalues" not in stats:
        raise ParameterError("This result has no eigenvalues. Pass the result of `spectral`.")
    curves = {("position", "eigenvalue"): dict(enumerate(stats["eigenvalues"], 1))}
    if stats.get("elbow"):
        curves["k", "k-means cost"] = dict(sorted(stats["elbow"].items()))
    axes = subplots(len(curves), (5 * len(curves), 4))
    for ax, (names, curve) in zip(axes, curves.items(), strict=True):
        ax.plot(list(curve), list(curve.values()), marker="o", ms=4)
        ax.axvline(stats["k"], color="tab:red", linestyle="--", label=f"k = {stats['k']}")
        ax.legend()
        _label(ax, *names)
    return cast("Figure", axes[0].figure)


def _levels(result: Result) -> list[tuple[int, list[SuperstepStats]]]:
    """Each stretch of runs on graphs of one size: that size, and their supersteps."""
    runs = pairwise([*result._runs, (len(result.history), 0)])
    steps = [(size, s) for (start, size), (end, _) in runs for s in result.history[start:end]]
    return [(size, [s for _, s in same]) for size, same in groupby(steps, lambda step: step[0])]


def _averages(steps: Sequence[SuperstepStats], most: int) -> Array:
    """Rows of the superstep's number and its counts, each a mean over whole rounds of phases."""
    starts, seen = [0], set[str]()
    for at, step in enumerate(steps):
        if step.program in seen:
            starts.append(at)
            seen.clear()
        seen.add(step.program)
    starts = [int(rounds[0]) for rounds in np.array_split(starts, min(len(starts), most))]
    if len(starts) > 1 and 2 * (len(steps) - starts[-1]) < starts[-1] - starts[-2]:
        starts.pop()  # A last round that is cut short would look like a leap.
    counts = np.array([(at, step.messages, step.active) for at, step in enumerate(steps, 1)])
    return np.array([part.mean(0) for part in np.split(counts, starts[1:])])


def _plot_levels(ax: Axes, levels: list[tuple[int, list[SuperstepStats]]]) -> None:
    """Every level is as wide as the others, however many supersteps it took."""
    places, sizes = range(1, len(levels) + 1), [size for size, _ in levels]
    ax.bar(places, sizes, 0.92, color="0.87", label="vertices")
    rows, few = [], len(levels) <= _LABELLED
    for place, (_, steps) in enumerate(levels, 1):
        averages = _averages(steps, _AVERAGES // len(levels) if few else 1)
        averages[:, 0] = place + 0.9 * ((averages[:, 0] - 0.5) / len(steps) - 0.5)
        rows += [*averages, [np.nan] * 3] if few else [*averages]
    _plot_counts(ax, np.array(rows), ".")
    _label(ax, "level, in the order of the work", "count, averaged over rounds")
    ax.grid(False, axis="x")
    if few:
        ax.set_xticks(places, [f"{size:,}\n{len(steps):,}" for size, steps in levels], size=8)
        ax.set_xlabel("each level's vertices and supersteps, in the order of the work")


def _plot_counts(ax: Axes, rows: Array, marker: str) -> None:
    for at, name in enumerate(_COUNTS, 1):
        ax.plot(rows[:, 0], rows[:, at], marker=marker, ms=4, label=name)


def _label(ax: Axes, x: str, y: str) -> None:
    ax.set(xlabel=x, ylabel=y)
    ax.locator_params(axis="x", integer=True)
    ax.grid(alpha=0.3)
    ax.spines[["top", "right"]].set_visible(False)
