"""Every rule of rejection, and a law of each kind."""

from queues import Deterministic, Empirical, Erlang, Hyperexponential, Lognormal, Pareto

RULES = ("wait", "truncate", "sojourn")
LAWS = (
    Deterministic(1.0),
    Erlang(1.0, 3),
    Hyperexponential(1.0, 3),
    Lognormal(1.0, 2),
    Pareto(1.0, 1.5),
    Empirical((0.2, 0.2, 1.0, 3.0, 3.0), (0.0, 0.4, 0.7, 0.9, 1.0)),
)
