"""Learning a prior from results, for candidates that come with none."""
