"""Several services in one chain: exactly on small links, in coarse steps on large ones."""
