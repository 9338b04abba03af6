"""Lowering the cut of a partition that is there, within limits on its parts."""
