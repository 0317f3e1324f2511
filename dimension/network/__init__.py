"""Routing, failures and end-to-end measures. It takes arrays, and knows nothing of a plan."""
