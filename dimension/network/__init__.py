"""Links in a network: routing, failures, the worst case of each link, and paths end to end."""
