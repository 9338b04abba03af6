"""SimRank from one source."""
