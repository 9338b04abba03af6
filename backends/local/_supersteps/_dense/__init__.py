"""Compiled supersteps in which many vertices send, so that every vertex gets a turn."""
