"""Communities and the triangles that they are made of."""

from ._eigenvectors import eigenvectors
from ._propagation import LabelPropagation, label_propagation
from ._scan import scan
from ._spectral import spectral
from ._triangles import Triangles, clustering_coefficient, triangles

__all__ = [
    "LabelPropagation",
    "Triangles",
    "clustering_coefficient",
    "eigenvectors",
    "label_propagation",
    "scan",
    "spectral",
    "triangles",
]
