"""Pictures of graphs and runs. These need the `plot` extra.

Each function returns a Matplotlib figure, to show or to save with `savefig`.
"""

from ._graphs import draw
from ._runs import convergence, spectrum

__all__ = ["convergence", "draw", "spectrum"]
