"""Cheaper fixes than buying: the metrics to change, and the candidate links to build."""
