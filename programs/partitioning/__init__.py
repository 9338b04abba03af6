"""Balanced partitioning, Louvain communities, and scores for any labelling."""

from ._scores import cut, imbalance, modularity

__all__ = ["cut", "imbalance", "modularity"]
