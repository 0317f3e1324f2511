"""The words that a plan may choose among."""

from typing import Literal, TypeAlias

Policy: TypeAlias = Literal["mixed", "segregated", "integrated"]
Discipline: TypeAlias = Literal["ps", "fb", "srpt", "fifo", "priority", "preemptive"]
Rejection: TypeAlias = Literal["wait", "truncate", "sojourn"]
Failures: TypeAlias = Literal["none", "links", "nodes", "all"]
Basis: TypeAlias = Literal["added", "known", "estimated"]
Population: TypeAlias = Literal["infinite", "finite"]
Schedule: TypeAlias = Literal[
    "exhaustive",
    "single",
    "gated",
    "g-limited",
    "e-limited",
    "decrementing",
    "g-decrementing",
    "bernoulli",
    "batch",
    "n-policy",
]

MESSAGE_DISCIPLINES: tuple[Discipline, ...] = ("fifo", "priority", "preemptive")
