"""The classic programs, each short enough to serve as a lesson."""

from ._components import Components, connected_components
from ._pagerank import PageRank, pagerank
from ._paths import Distances, Hops, bfs, shortest_paths

__all__ = [
    "Components",
    "Distances",
    "Hops",
    "PageRank",
    "bfs",
    "connected_components",
    "pagerank",
    "shortest_paths",
]
