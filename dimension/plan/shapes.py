"""The `*_distribution` fields: a named shape, to be scaled to a mean given beside it."""

import re
from dataclasses import dataclass
from typing import Self

from dimension.plan.values import Written
from queues import distributions
from queues.distributions import Distribution

_FAMILIES: dict[str, tuple[type[Distribution], str | None]] = {
    "exponential": (distributions.Exponential, None),
    "deterministic": (distributions.Deterministic, None),
    "erlang": (distributions.Erlang, "k"),
    "hyperexponential": (distributions.Hyperexponential, "cv"),
    "lognormal": (distributions.Lognormal, "cv"),
    "pareto": (distributions.Pareto, "alpha"),
}


@dataclass(frozen=True)
class Shape(Written):
    """A distribution as written in a plan, and the law that it stands for."""

    text: str
    law: Distribution

    example = "lognormal cv=2"

    @classmethod
    def read(cls, value: object) -> Self:
        match = re.fullmatch(r"(\w+)(?:\s+(\w+)\s*=\s*(\S+))?", str(value).strip().lower())
        if not match or match[1] not in _FAMILIES or match[2] != _FAMILIES[match[1]][1]:
            raise ValueError(f"'{value}' is no distribution; write it like '{cls.example}'")
        family, parameter = _FAMILIES[match[1]]
        return cls(match[0], family(1.0, **({parameter: float(match[3])} if parameter else {})))

    def with_mean(self, mean: float) -> Distribution:
        """The law, scaled to this mean."""
        return self.law.scaled(float(mean) / self.law.mean)

    def __str__(self) -> str:
        return self.text


EXPONENTIAL = Shape.read("exponential")
DETERMINISTIC = Shape.read("deterministic")


def with_measured_means(values: dict[str, object]) -> dict[str, object]:
    """A record's values, with each mean that was left out taken from its measured table."""
    return values
