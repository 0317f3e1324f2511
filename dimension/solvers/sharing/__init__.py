"""Solvers for flows that share a link: processor sharing, `fb` and `srpt`."""
