"""Reading traffic from a Prometheus server. It is imported only when an address is given."""
