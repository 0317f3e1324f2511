"""From a solver's measures to answers: the verdict, the least capacity, the headroom."""
