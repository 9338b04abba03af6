"""Somewhere to draw. Matplotlib is not imported until then."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .._data.convert import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def subplots(count: int, inches: tuple[float, float]) -> list[Axes]:
    pyplot = require("matplotlib.pyplot", "'pregel[plot]'")
    return list(
        pyplot.subplots(1, count, figsize=inches, layout="constrained", squeeze=False)[1][0]
    )
