"""The classic programs."""

from ._components import Components, connected_components
from ._cores import CoreNumbers, core_number
from ._hits import Hits, hits
from ._pagerank import PageRank, pagerank
from ._paths import Distances, Hops, bfs, shortest_paths
from ._strong_components import StrongComponents, strongly_connected_components
from ._walks import RandomWalks, random_walks

__all__ = [
    "Components",
    "CoreNumbers",
    "Distances",
    "Hits",
    "Hops",
    "PageRank",
    "RandomWalks",
    "StrongComponents",
    "bfs",
    "connected_components",
    "core_number",
    "hits",
    "pagerank",
    "random_walks",
    "shortest_paths",
    "strongly_connected_components",
]
