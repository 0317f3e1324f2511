"""Measured traffic against the capacities of a plan."""
