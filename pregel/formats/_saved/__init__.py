"""The saved form of a graph, which `docs/saved.md` specifies."""
