"""SimRank: from one source, for one pair and for all pairs; and SimRank++."""

from typing import TYPE_CHECKING

from .._lazy import lazy_exports

if TYPE_CHECKING:
    from ._all_pairs import simrank_all_pairs
    from ._delta import DeltaSimRank
    from ._one_source.queries import simrank, simrank_pair
    from ._plus_plus import simrank_plus_plus
    from ._scores import PairScores
    from ._walks import Corrections, MasterWalks, Matching, WalkCollection
else:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            "_all_pairs": ["simrank_all_pairs"],
            "_delta": ["DeltaSimRank"],
            "_plus_plus": ["simrank_plus_plus"],
            "_scores": ["PairScores"],
            "_one_source.queries": ["simrank", "simrank_pair"],
            "_walks": ["Corrections", "MasterWalks", "Matching", "WalkCollection"],
        },
    )

__all__ = [
    "Corrections",
    "DeltaSimRank",
    "MasterWalks",
    "Matching",
    "PairScores",
    "WalkCollection",
    "simrank",
    "simrank_all_pairs",
    "simrank_pair",
    "simrank_plus_plus",
]
