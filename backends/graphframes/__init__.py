"""The backend that keeps graphs on Spark, and runs supersteps with GraphFrames."""

from ._backend import GraphFramesBackend

__all__ = ["GraphFramesBackend"]
