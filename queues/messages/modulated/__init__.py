"""Messages whose arrivals, and the link's speed, a Markov chain sets: bursts, calls and fading.

`net_input` holds the Markov additive process that these models share, and `passage` its workload
and sojourn times. `queue`, `finite` and `renewal` are the models.
"""
