"""Queues whose messages have ranks, and may rejoin for another attempt."""
