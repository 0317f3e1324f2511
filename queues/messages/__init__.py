"""Single-server queues that send one message at a time."""
