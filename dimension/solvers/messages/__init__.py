"""Solvers for links that send one message at a time."""
