"""Queues that refuse or cut short the messages that would miss their deadlines."""
