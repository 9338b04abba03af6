"""SimRank: from one source, for one pair and for all pairs; and SimRank++."""

from ._all_pairs import simrank_all_pairs
from ._delta import DeltaSimRank
from ._matrix import RowSums
from ._plus_plus import simrank_plus_plus
from ._scores import PairScores
from ._single_source import simrank, simrank_pair
from ._walks import Corrections, MasterWalks, Matching, WalkCollection

__all__ = [
    "Corrections",
    "DeltaSimRank",
    "MasterWalks",
    "Matching",
    "PairScores",
    "RowSums",
    "WalkCollection",
    "simrank",
    "simrank_all_pairs",
    "simrank_pair",
    "simrank_plus_plus",
]
