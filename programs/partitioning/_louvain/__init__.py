"""Louvain and Leiden: move and contract by levels, then split into connected pieces."""
