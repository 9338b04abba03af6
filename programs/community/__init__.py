"""Communities and the triangles that they are made of."""

from ._propagation import LabelPropagation, label_propagation
from ._scan import scan
from ._triangles import Triangles, clustering_coefficient, triangles

__all__ = [
    "LabelPropagation",
    "Triangles",
    "clustering_coefficient",
    "label_propagation",
    "scan",
    "triangles",
]
