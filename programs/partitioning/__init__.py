"""Balanced partitioning, Louvain and Leiden communities, and scores for any labelling."""

from ._coarsening import Coarsen
from ._louvain.driver import leiden, louvain
from ._partition import partition
from ._projection import Project
from ._refinement.jet import Refine
from ._scores import cut, imbalance, modularity

__all__ = [
    "Coarsen",
    "Project",
    "Refine",
    "cut",
    "imbalance",
    "leiden",
    "louvain",
    "modularity",
    "partition",
]
