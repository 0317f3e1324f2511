"""Processor sharing of a fixed capacity among flows that are treated alike, with any sizes.

Means do not depend on the size law. Percentiles come from the M/G/1-PS transform where one flow can
take the whole link, and otherwise from bounds or from a chain that counts flows by phase.
"""

import math
from dataclasses import dataclass

from dimension.link.features import SHARING
from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Flows, LinkModel
from dimension.solvers.accuracy import label_measures
from dimension.solvers.contract import Effort
from dimension.solvers.sharing import pooling
from dimension.solvers.sharing.pooling import combine_times, count_flows, named_sizes, named_sojourn
from queues.distributions import Erlang, Hyperexponential
from queues.inversion import Estimate
from queues.sharing.general.egalitarian import EqualSharing
from queues.sharing.general.peaks import near_peak_percentile, phased_flow, phased_states
from queues.sharing.processor import FlowCount
from queues.sharing.sojourn.phases import phase_type

FEATURES = SHARING

#: Bounds this close are used at once; bounds within the second, if there is no chain.
TIGHT_BOUND_ERROR, MAX_BOUND_ERROR = 1e-6, 0.01
#: The largest chain, counted with the flow's own phase, and its most phases.
MAX_STATES, MAX_PHASES = 20_000, 5
#: The chance of more flows than the chain follows.
TRUNCATED_PROBABILITY = 1e-9


def accepts(link: LinkModel, capacity: float) -> bool:
    """Every percentile asked for must be within reach of one of the three methods."""
    model = _build_pooled_queue(link, capacity)
    if model is None:
        return False
    return model.unhindered or all(
        model.bounds(f).error <= MAX_BOUND_ERROR or model.chain_depth(f) is not None
        for f in link.flows
        if f.percentile is not None
    )


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """Solve each service by the best method that reaches it."""
    model = _build_pooled_queue(link, capacity)
    assert model is not None
    solved = {f.name: model.measure(f, effort) for f in link.flows}
    methods = sorted({method for _, method in solved.values() if method})
    services = {name: measured for name, (measured, _) in solved.items()}
    return label_measures(services, ", ".join(["Processor sharing", *methods]), effort)


@dataclass(frozen=True)
class _PooledQueue:
    """All the flows of a link as one service."""

    flows: Flows
    limit: int | None
    capacity: float
    count: FlowCount

    @property
    def peak_rate(self) -> float:
        return min(self.flows.peak_rate, self.capacity)

    @property
    def time_per_bit(self) -> float:
        """The mean sojourn time for each bit of a flow."""
        return self.count.mean_sojourn / self.flows.size.mean

    @property
    def unhindered(self) -> bool:
        """Whether neither the peak rate nor the limit matters."""
        free = self.peak_rate == self.capacity and self.count.blocking < 1e-12
        return free or self.time_per_bit == math.inf

    def bounds(self, flows: Flows) -> Estimate:
        """A percentile from bounds that are close where flows nearly always get their peak rate."""
        assert flows.percentile is not None
        slowdown = self.time_per_bit * self.peak_rate
        return near_peak_percentile(flows.percentile, named_sizes(flows), self.peak_rate, slowdown)

    def chain_depth(self, flows: Flows) -> int | None:
        """The most other flows that the chain must follow, if it is small enough to solve."""
        sizes = self.flows.size
        if not isinstance(sizes, Erlang | Hyperexponential):
            return None
        phases = sizes.k if isinstance(sizes, Erlang) else 2
        if phases > MAX_PHASES:
            return None
        beyond = 1 - self.count.distribution(MAX_STATES).cumsum()
        likely = int((beyond > TRUNCATED_PROBABILITY).sum()) + 1
        most = min(likely, self.limit - 1 if self.limit else MAX_STATES)
        # A percentile at one size takes some forty factorisations, where the others take two.
        copies = phases if flows.at_size is None else phases**3
        return most if phased_states(phases, most) * copies <= MAX_STATES else None

    def measure(self, flows: Flows, effort: Effort) -> tuple[ServiceMeasures, str]:
        """The measures of one service, and the method used for its percentile."""
        mean, blocking = Estimate(self.time_per_bit * flows.size.mean), self.count.blocking
        if flows.percentile is None or self.time_per_bit == math.inf:
            named = Estimate(self.time_per_bit * named_sizes(flows).mean)
            return combine_times(mean, named, blocking), ""
        if self.unhindered:
            queue = EqualSharing(self.flows.arrival_rate, self.flows.size, self.capacity)
            resolution = 8 if effort.exact else 1
            return pooling.measure_steady_queue(queue, flows, resolution), "M/G/1 transform"
        bounds, most = self.bounds(flows), self.chain_depth(flows)
        if bounds.error <= TIGHT_BOUND_ERROR or most is None:
            return combine_times(mean, bounds, blocking), "nearly always at the peak rate"
        sizes = phase_type(self.flows.size)
        assert sizes is not None
        chain = phased_flow(self.flows.arrival_rate, sizes, self.capacity, self.peak_rate, most)
        return combine_times(mean, named_sojourn(chain, flows), blocking), "phase-type sizes"


def _build_pooled_queue(link: LinkModel, capacity: float) -> _PooledQueue | None:
    if (alike := pooling.pool_flows(link, capacity)) is None or alike[1] == 0:
        return None
    flows, limit = alike
    return _PooledQueue(flows, limit, capacity, count_flows(flows, capacity, limit))
