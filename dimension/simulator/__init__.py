"""An event-driven simulator of everything that a link can declare.

It shares no mathematics with the solvers, so that each checks the other. `run` drives the `engine`,
and `estimation` turns its tallies into `results`. Numba is loaded only when a simulation runs.
"""

from dimension.simulator.estimation.intervals import Interval
from dimension.simulator.results import Run, disagreements, unconfirmed
from dimension.simulator.run import FEATURES, report_progress, simulate, simulate_for
from dimension.simulator.traits import count_replications, event_rate, settling_time, slowest_cycle

__all__ = [
    "FEATURES",
    "Interval",
    "Run",
    "count_replications",
    "disagreements",
    "event_rate",
    "report_progress",
    "settling_time",
    "simulate",
    "simulate_for",
    "slowest_cycle",
    "unconfirmed",
]
