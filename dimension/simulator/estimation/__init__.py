"""Output analysis: from the tallies of replications to measures with confidence intervals."""
