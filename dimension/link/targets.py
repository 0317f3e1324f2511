"""A link's targets, and how near its measures come to them."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from dimension.link.measures import Measures, ServiceMeasures, add_round_trips, named_size
from dimension.link.model import Calls, Flows, LinkModel
from queues.caching import cached_property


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

    @property
    def is_percentile(self) -> bool:
        """Whether the limit is on a share of the flows, rather than on a mean."""
        if not isinstance(self.service, Flows) or self.field == "max_blocking":
            return False
        if self.field == "max_sojourn":
            return self.service.percentile is not None
        return self.service.throughput_percentile is not None

    @cached_property
    def best_ratio(self) -> float:
        """The ratio of a time target if every flow were sent at once, at its peak rate; else 0."""
        flows = self.service
        if not isinstance(flows, Flows) or self.field == "max_blocking" or flows.deadline:
            return 0.0
        return self.ratio(Measures({flows.name: best_measures(flows)}, "exact", ""))

    def value(self, measures: Measures) -> float:
        """The measure that the limit applies to."""
        measured = measures.services[self.service.name]
        if self.field == "max_blocking":
            return measured.blocking
        assert isinstance(self.service, Flows)
        assert measured.sojourn is not None and measured.mean_sojourn is not None
        if self.field == "max_sojourn":
            return measured.sojourn
        if self.is_percentile and measured.mean_sojourn < math.inf:
            assert measured.throughput is not None
        if measured.throughput is not None:
            return measured.throughput
        return self.service.size.mean / measured.mean_sojourn if measured.mean_sojourn else math.inf

    def error(self, measures: Measures) -> float:
        """The relative error of that measure."""
        measured = measures.services[self.service.name]
        return measured.blocking_error if self.field == "max_blocking" else measured.sojourn_error

    def ratio(self, measures: Measures) -> float:
        """The measure over its limit, turned so that at most 1 means met."""
        value = self.value(measures)
        if self.field == "min_throughput":
            ratio = self.limit / value if value else math.inf
        else:
            ratio = value / self.limit
        return 1.0 if abs(ratio - 1) < 1e-12 else ratio  # rounding must not decide a verdict

    def within_error(self, measures: Measures) -> bool:
        """Whether the measure's error reaches to the other side of the limit."""
        ratio = self.ratio(measures)
        if measures.method == "exact" or not 0 < ratio < math.inf:
            return False
        return abs(ratio - 1) < self.error(measures) * ratio


@lru_cache(maxsize=64)
def targets(link: LinkModel) -> tuple[Target, ...]:
    """Every target of every service on the link."""
    return tuple(
        Target(service, field, limit)
        for service in link.services
        for field in ("max_blocking", "max_sojourn", "min_throughput")
        if (limit := getattr(service, field, None)) is not None
    )


@lru_cache(maxsize=64)
def best_measures(flows: Flows) -> ServiceMeasures:
    """The measures of flows that are each sent at once, at their peak rate: the best possible."""
    peak = flows.peak_rate
    throughput = peak if flows.throughput_percentile else None
    ideal = ServiceMeasures(
        mean_sojourn=flows.size.mean / peak, sojourn=named_size(flows) / peak, throughput=throughput
    )
    return add_round_trips(flows, math.inf, ideal, queueing=False)


def find_overloaded(measures: Measures) -> list[str]:
    """The services whose flows pile up without end."""
    if measures.heavy_tail:
        return []
    return [name for name, own in measures.services.items() if own.mean_sojourn == math.inf]
