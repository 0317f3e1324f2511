"""Flows that share a capacity: processor sharing and its relatives."""
