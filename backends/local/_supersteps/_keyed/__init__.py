"""Supersteps on keyed state."""
