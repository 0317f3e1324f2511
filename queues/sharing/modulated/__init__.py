"""One elastic service whose capacity and arrival rate a Markov chain varies."""
