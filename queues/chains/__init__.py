"""Markov chains in general: ways to their stationary distributions."""
