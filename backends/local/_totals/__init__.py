"""The totals of a run on vertex state, kept up to date from the vertices that change."""
