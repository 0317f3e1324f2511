"""The monthly review: the history of each link, and a forecast beside the one before it."""
