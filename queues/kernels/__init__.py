"""Compiled loops that stand in for numpy on small arrays, in a long run: see `queues.long_run`."""
