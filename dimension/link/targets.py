"""A link's targets, and how near its measures come to them."""

import math
from dataclasses import dataclass
from typing import Literal

from dimension.link.measures import Measures
from dimension.link.model import Calls, Flows, LinkModel


@dataclass(frozen=True)
class Target:
    """One limit on one service."""

    service: Calls | Flows
    field: Literal["max_blocking", "max_sojourn", "min_throughput"]
    limit: float

    @property
    def name(self) -> str:
        """As in ``web.max_sojourn``."""
        return f"{self.service.name}.{self.field}"

    def value(self, measures: Measures) -> float:
        """The measure that the limit applies to."""
        measured = measures.services[self.service.name]
        if self.field == "max_blocking":
            return measured.blocking
        assert isinstance(self.service, Flows)
        assert measured.sojourn is not None and measured.mean_sojourn is not None
        if self.field == "max_sojourn":
            return measured.sojourn
        return self.service.size.mean / measured.mean_sojourn

    def error(self, measures: Measures) -> float:
        """The relative error of that measure."""
        measured = measures.services[self.service.name]
        return measured.blocking_error if self.field == "max_blocking" else measured.sojourn_error

    def strain(self, measures: Measures) -> float:
        """The measure over its limit, turned so that at most 1 means met."""
        value = self.value(measures)
        if self.field == "min_throughput":
            return self.limit / value if value else math.inf
        return value / self.limit


def targets(link: LinkModel) -> list[Target]:
    """Every target of every service on the link."""
    return [
        Target(service, field, limit)
        for service in link.services
        for field in ("max_blocking", "max_sojourn", "min_throughput")
        if (limit := getattr(service, field, None)) is not None
    ]
