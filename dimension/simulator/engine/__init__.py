"""The discrete-event engine, compiled by numba. `replications` is the way in."""
