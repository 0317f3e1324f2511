"""An event-driven simulator of everything that a link can declare.

It shares no mathematics with the solvers, so that each checks the other. Numba is loaded only
when a simulation runs.

==============================  ==============================================================
`run`, `agreement`, `results`   Run to a precision; compare with computed measures
`findings`, `verdict`           From sums to measures, by `intervals`, `overload`, `blind_spots`
`replications`                  Copies of a link, built by `start`, `seeding` and `call_states`
`events`                        The compiled loop, with `outside`, `probes` and `ledger`
`calls`, `sources`, `overflow`  Where calls and flows come from
`ps`, `fb`, `srpt`, `messages`  The disciplines, with `leaders` and `schedules`
`state`, `heap`, `draws`        Records, priority queues and random numbers, on `compiled`
==============================  ==============================================================
"""

from dimension.simulator.agreement import disagreements, unconfirmed
from dimension.simulator.progress import watching
from dimension.simulator.results import Interval, Run
from dimension.simulator.run import simulate

__all__ = ["Interval", "Run", "disagreements", "simulate", "unconfirmed", "watching"]
