"""Solvers for the blocking of calls, and the chain of calls that flows see beside them."""
