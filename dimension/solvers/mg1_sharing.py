"""Processor sharing of a fixed capacity among flows that are treated alike, with any sizes.

Means do not depend on the size law. Percentiles come from the M/G/1-PS transform where one flow can
take the whole link, and otherwise from bounds or from a chain that counts flows by phase.
"""

import math
from dataclasses import dataclass

from dimension.link.features import SHARING
from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Flows, LinkModel
from dimension.solvers.accuracy import labelled
from dimension.solvers.contract import Effort
from dimension.solvers.pooling import named_sizes, pooled, steady_measures, timed
from queues.distributions import Erlang, Hyperexponential
from queues.inversion import Estimate
from queues.sharing.general.egalitarian import EqualSharing
from queues.sharing.general.peaks import near_peak_percentile, phased_flow, phased_states
from queues.sharing.processor import FlowCount, processor_sharing
from queues.sharing.sojourn.phases import phase_type

FEATURES = SHARING

#: Bounds this close are used at once; bounds within the second, if there is no chain.
TIGHT_BOUNDS, USABLE_BOUNDS = 1e-6, 0.01
#: The largest chain, counted with the flow's own phase, and its most phases.
MOST_STATES, MOST_PHASES = 20_000, 5
#: The chance of more flows than the chain follows.
LEFT_OUT = 1e-9


def accepts(link: LinkModel, capacity: float) -> bool:
    """Every percentile asked for must be within reach of one of the three methods."""
    model = _model(link, capacity)
    if model is None:
        return False
    return model.unhindered or all(
        model.bounds(f).error <= USABLE_BOUNDS or model.chain_depth(f) is not None
        for f in link.flows
        if f.percentile is not None
    )


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """Solve each service by the best method that reaches it."""
    model = _model(link, capacity)
    assert model is not None
    solved = {f.name: model.measure(f, effort) for f in link.flows}
    methods = sorted({method for _, method in solved.values() if method})
    services = {name: measured for name, (measured, _) in solved.items()}
    return labelled(services, ", ".join(["Processor sharing", *methods]), effort)


@dataclass(frozen=True)
class _Model:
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
        assert flows.percentile is not None
        slowdown = self.time_per_bit * self.peak_rate
        return near_peak_percentile(flows.percentile, named_sizes(flows), self.peak_rate, slowdown)

    def chain_depth(self, flows: Flows) -> int | None:
        """The most other flows that the chain must follow, if it is small enough to solve."""
        sizes = self.flows.size
        if not isinstance(sizes, Erlang | Hyperexponential):
            return None
        phases = sizes.k if isinstance(sizes, Erlang) else 2
        if phases > MOST_PHASES:
            return None
        beyond = 1 - self.count.distribution(MOST_STATES).cumsum()
        most = min(int((beyond > LEFT_OUT).sum()) + 1, (self.limit or MOST_STATES + 1) - 1)
        # A percentile at one size takes some forty factorisations, where the others take two.
        copies = phases if flows.at_size is None else phases**3
        return most if phased_states(phases, most) * copies <= MOST_STATES else None

    def measure(self, flows: Flows, effort: Effort) -> tuple[ServiceMeasures, str]:
        """The measures of one service, and the method used for its percentile."""
        mean, blocking = Estimate(self.time_per_bit * flows.size.mean), self.count.blocking
        if flows.percentile is None or self.time_per_bit == math.inf:
            return timed(mean, Estimate(self.time_per_bit * named_sizes(flows).mean), blocking), ""
        if self.unhindered:
            queue = EqualSharing(self.flows.arrival_rate, self.flows.size, self.capacity)
            return steady_measures(queue, flows, 8 if effort.exact else 1), "M/G/1 transform"
        bounds, most = self.bounds(flows), self.chain_depth(flows)
        if bounds.error <= TIGHT_BOUNDS or most is None:
            return timed(mean, bounds, blocking), "nearly always at the peak rate"
        from dimension.solvers.named_sojourn import named_sojourn

        sizes = phase_type(self.flows.size)
        assert sizes is not None
        chain = phased_flow(self.flows.arrival_rate, sizes, self.capacity, self.peak_rate, most)
        return timed(mean, named_sojourn(chain, flows), blocking), "phase-type sizes"


def _model(link: LinkModel, capacity: float) -> _Model | None:
    alike = pooled(link, capacity) if link.discipline == "ps" and not link.interruptions else None
    if alike is None or alike[1] == 0:
        return None
    flows, limit = alike
    count = processor_sharing(
        flows.arrival_rate, flows.size.mean, capacity, peak_rate=flows.peak_rate, max_flows=limit
    )
    return _Model(flows, limit, capacity, count)
