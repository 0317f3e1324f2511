"""Measured traffic against a plan."""
