"""Dots coloured by their values, and the key to the colours."""

from __future__ import annotations

from collections import Counter
from decimal import Decimal
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .._trees.types import Array
from ._names import shortened

_GREY = "0.8"
#: The strong colours first, and no greys, which are kept for the rest.
PALETTE = [colormaps["tab20"](i) for i in (*range(0, 20, 2), *range(1, 20, 2)) if i // 2 != 7]


def dots(ax: Axes, points: Array, areas: Array, **style: Any) -> Any:
    x, y = points.T
    rims = np.where(areas > 30, 0.6, 0).tolist()
    style |= {"zorder": 2, "edgecolors": "w", "linewidths": rims, "clip_on": False}
    return ax.scatter(x, y, areas, in_layout=False, **style)


def on_a_scale(ax: Axes, points: Array, areas: Array, values: list[Any], column: str) -> None:
    numbers = np.array([float(v) if isinstance(v, Decimal) else v for v in values], float)
    known = np.isfinite(numbers)
    # SimRank's source scores 1 by definition, and would leave one colour for all the others.
    source = (numbers == 1) & (column == "score")
    source &= source.sum() == 1 and numbers[known].max() == 1 and numbers[known].min() >= 0
    scaled = known & ~source
    dots(ax, points[~known], areas[~known], color=_GREY)
    coloured = dots(ax, points[scaled], areas[scaled], c=numbers[scaled], cmap="viridis")
    if scaled.any():
        ax.figure.colorbar(coloured, ax=ax, shrink=0.6)
    key: list[tuple[str, Any]] = []
    if source.any():
        dots(ax, points[source], areas[source], color="tab:red")
        key.append(("source: 1", "tab:red"))
    if not known.all():
        key.append(("no finite value", _GREY))
    _legend(ax, key, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2)


def by_group(ax: Axes, points: Array, areas: Array, values: list[Any]) -> list[Any]:
    """Gives each dot's colour, or None if its group has none."""
    sizes = Counter(value for value in values if value is not None)
    groups = sorted(group for group, _ in sizes.most_common(len(PALETTE)))
    colours = dict(zip(groups, PALETTE, strict=False))
    key: list[tuple[str, Any]] = []
    for group, colour in colours.items():
        members = np.array([value == group for value in values])
        dots(ax, points[members], areas[members], color=colour)
        key.append((str(group), colour))
    if (rest := np.array([value not in colours for value in values])).any():
        dots(ax, points[rest], areas[rest], color=_GREY)
        key.append(("other" if len(sizes) > len(groups) else "none", _GREY))
    _legend(ax, key, loc="center left", bbox_to_anchor=(1, 0.5))
    return [colours.get(value) for value in values]


def _legend(ax: Axes, key: list[tuple[str, Any]], **place: Any) -> None:
    if key:
        marks = [Line2D([], [], ls="", marker="o", ms=8, color=colour) for _, colour in key]
        # Named afterwards, since Matplotlib leaves out a name that starts with an underscore.
        legend = ax.legend(marks, ["-"] * len(key), frameon=False, handletextpad=0.2, **place)
        for text, (name, _) in zip(legend.get_texts(), key, strict=True):
            text.set(text=shortened(name), parse_math=False)
