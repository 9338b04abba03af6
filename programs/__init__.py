"""The bundled algorithms."""

from importlib import import_module
from typing import Any

_HOMES = {
    "classic": "bfs shortest_paths pagerank connected_components",
    "similarity": "simrank simrank_pair simrank_all_pairs simrank_plus_plus",
    "partitioning": "partition louvain cut imbalance modularity",
    "community": "scan spectral triangles clustering_coefficient label_propagation",
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f".{home}", __name__), name)
    raise AttributeError(name)
