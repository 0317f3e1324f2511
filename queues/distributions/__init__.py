"""Distributions of sizes and durations. Each is frozen, hashable and given by its mean."""

from queues.distributions.base import Distribution, just_below
from queues.distributions.empirical import Empirical
from queues.distributions.parametric import (
    Deterministic,
    Erlang,
    Exponential,
    Hyperexponential,
    Lognormal,
    Pareto,
    is_exponential,
)

__all__ = [
    "Deterministic",
    "Distribution",
    "Empirical",
    "Erlang",
    "Exponential",
    "Hyperexponential",
    "Lognormal",
    "Pareto",
    "is_exponential",
    "just_below",
]
