"""Sizes and interruptions of any law on a steady capacity, under ps, fb and srpt."""
