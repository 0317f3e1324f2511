"""One elastic service on a capacity that calls, or any Markov chain, vary."""
