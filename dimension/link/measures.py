"""The measures of a link at one capacity: what every solver and the simulator return."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias

from dimension.link.model import Flows, replace
from queues.distributions import Distribution
from queues.tcp import TcpTransfers

Method: TypeAlias = Literal["exact", "approximate", "simulated"]

#: A blocking probability below this is too small for its relative error to matter.
NEGLIGIBLE_BLOCKING = 1e-9


@dataclass(frozen=True)
class ServiceMeasures:
    """The measures of one service. Times are None for calls, and infinite under overload.

    Times run from arrival to final completion, over admitted flows. `sojourn` is the time that
    `percentile` and `at_size` name, and equals `mean_sojourn` without them. `truncated` is the
    share of arrivals cut short at their deadline. `throughput` is the rate, size over sojourn time,
    that the share `throughput_percentile` of flows (of `at_size`, if given) each reach; it is None
    without that field.

    The errors are estimated and relative; `sojourn_error` is the largest of those of the two times
    and the throughput. From a simulation they are the half-widths of 95% confidence intervals.
    """

    blocking: float = 0.0
    mean_sojourn: float | None = None
    sojourn: float | None = None
    truncated: float | None = None
    blocking_error: float = 0.0
    sojourn_error: float = 0.0
    throughput: float | None = None

    @property
    def error(self) -> float:
        """The relative error of the least certain measure."""
        matters = self.blocking > NEGLIGIBLE_BLOCKING
        return max(self.sojourn_error, self.blocking_error if matters else 0.0)


@dataclass(frozen=True)
class Measures:
    """The measures of every service on a link.

    `model` names the model for a report, in a few words that hold no figures of this link.
    `capacity_error` is a further error that is known in terms of capacity: the measures are right
    for some capacity within that fraction of the one asked for. `refinable` says that a higher
    `Effort.level` would lower the errors. `boosted` is the share of time spent boosted.
    `problem` explains any infinite measure that plain overload does not. `heavy_tail` says that
    the link keeps up with its load, and a mean is infinite only because a moment of a law is.
    `unseen_tail` says that a simulation was too short to meet the rare, large flows that set its
    times. The measures are then likely too good, so they pass no target that flows bear on, and
    `problem` says why. `sampled` says that they rest on a short run, whose noise differs from one
    load to the next.
    """

    services: Mapping[str, ServiceMeasures]
    method: Method
    model: str
    capacity_error: float = 0.0
    refinable: bool = False
    boosted: float | None = None
    problem: str | None = None
    heavy_tail: bool = False
    unseen_tail: bool = False
    sampled: bool = False


def named_size(flows: Flows) -> float:
    """The size of the flow that takes the service's named time, if time rises with size alone."""
    if flows.at_size is not None or flows.percentile is None:
        return flows.at_size or flows.size.mean
    return _quantile(flows.size, flows.percentile)


@lru_cache(maxsize=64)
def _quantile(size: Distribution, probability: float) -> float:
    return float(size.quantile(probability))


#: Redials without end: every first attempt is refused, and the wait for a line has no bound.
ENDLESS_WAIT = ServiceMeasures(blocking=1.0, mean_sojourn=math.inf, sojourn=math.inf)


def describe_endless_redials(services: Sequence[str]) -> str:
    """The problem of calls whose redials pile up without end, with its fix."""
    return (
        f"overloaded: with a redial of 100%, {' and '.join(services)} callers never give up, and "
        "bring more than can be carried, so they pile up without end; lower redial below 100%, or "
        "give calls more capacity"
    )


def add_round_trips(
    flows: Flows, capacity: float, ideal: ServiceMeasures, *, queueing: bool = True
) -> ServiceMeasures:
    """Measures of ideal sharing with TCP's round trips added, and the same error in seconds.

    With `queueing` off, the round trip stays that of an idle link.
    """
    mean, named, throughput = ideal.mean_sojourn, ideal.sojourn, ideal.throughput
    if not flows.round_trip or mean is None or named is None or named == math.inf:
        return ideal
    tcp = TcpTransfers(flows.round_trip, flows.size, min(flows.peak_rate, capacity))
    if queueing and mean > 0:
        # A percentile can be finite where the mean is not; the buffer is then always full.
        tcp = tcp.under_load(min(mean, 1e12 * flows.round_trip))
    whole = mean + tcp.mean_added
    plain = flows.percentile is None and flows.at_size is None
    sojourn = whole if plain else named + float(tcp.added(named_size(flows)))
    shares = [mean / whole if mean < math.inf else 0.0, named / sojourn]
    if throughput and flows.throughput_percentile:
        if flows.at_size:
            slower = 1 / (1 / throughput + float(tcp.added(flows.at_size)) / flows.at_size)
        else:
            typical = min(mean, 1e3 * flows.size.mean / throughput)
            slower = tcp.throughput(flows.throughput_percentile, throughput, typical)
        shares.append(slower / throughput)
        throughput = slower
    error = ideal.sojourn_error * max(shares)
    return replace(
        ideal, mean_sojourn=whole, sojourn=sojourn, throughput=throughput, sojourn_error=error
    )
