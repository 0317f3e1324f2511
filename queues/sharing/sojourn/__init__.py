"""The sojourn time of one tagged flow in any Markov chain."""
