"""Messages whose arrivals, and the link's speed, a Markov chain sets: bursts, calls and fading.

`net_input` holds the Markov additive process that these models share, and `workload` its
stationary law. `queue`, `finite_source` and `renewal` are the models.
"""
