"""Alike elastic services pooled as one, and the sojourn times that a service's fields name."""

from dataclasses import replace
from typing import TYPE_CHECKING

from dimension.link.measures import ServiceMeasures
from dimension.link.model import Flows, LinkModel
from queues.distributions import Deterministic, Distribution
from queues.integers import fitting
from queues.mixture import Mixture
from queues.sharing.processor import FlowCount, processor_sharing

if TYPE_CHECKING:  # These load scipy.special, which the commonest links do without.
    from queues.inversion import Estimate
    from queues.sharing.general.steady import SteadyQueue
    from queues.sharing.sojourn.tagged_flow import TaggedFlow


def flow_limit(link: LinkModel, capacity: float) -> int | None:
    """The most flows admitted, where all have the first service's terms and a pool of their own."""
    flows = link.flows[0]
    room = link.flow_pool(capacity) - flows.reserve + capacity * 1e-12
    if room < 0:
        return 0
    if not flows.min_rate:
        return link.max_flows
    guaranteed = fitting(room, flows.min_rate)
    return min(guaranteed, link.max_flows or guaranteed)


def pool_flows(link: LinkModel, capacity: float) -> tuple[Flows, int | None] | None:
    """All flows as one service, and the most admitted. None if the link tells them apart."""
    terms = {(min(f.peak_rate, capacity), f.min_rate, f.reserve, f.weight) for f in link.flows}
    if len(link.flows) == 1:
        return link.flows[0], flow_limit(link, capacity)
    if len(terms) > 1 or any(flows.bursts or flows.subscribers for flows in link.flows):
        return None
    flows = replace(
        link.flows[0],
        arrival_rate=sum(f.arrival_rate for f in link.flows),
        size=Mixture.of((f.arrival_rate, f.size) for f in link.flows),
    )
    return flows, flow_limit(link, capacity)


def count_flows(flows: Flows, capacity: float, limit: int | None) -> FlowCount:
    """The number of these flows present on a fixed capacity, which admits `limit` of them."""
    rate, size = flows.arrival_rate, flows.size.mean
    return processor_sharing(rate, size, capacity, peak_rate=flows.peak_rate, max_flows=limit)


def named_sizes(flows: Flows) -> Distribution:
    """The sizes of the flows whose sojourn time the service names."""
    return flows.size if flows.at_size is None else Deterministic(flows.at_size)


def measure_steady_queue(queue: "SteadyQueue", flows: Flows, resolution: int) -> ServiceMeasures:
    """The measures of one of the services that feed the queue."""
    if flows.percentile is None:
        named = queue.mean(named_sizes(flows))
    else:
        named = queue.percentile(flows.percentile, named_sizes(flows), resolution=resolution)
    return combine_times(queue.mean(flows.size), named)


def combine_times(mean: "Estimate", named: "Estimate", blocking: float = 0.0) -> ServiceMeasures:
    """A service's measures, from its mean time and the time that its fields name."""
    error = max(mean.error, named.error)
    return ServiceMeasures(blocking, mean.value, named.value, sojourn_error=error)


def named_sojourn(chain: "TaggedFlow", flows: Flows) -> "Estimate":
    """The time that `percentile` or `at_size` names, from the chain of one tagged flow."""
    if flows.at_size is None:
        assert flows.percentile is not None
        return chain.percentile(flows.percentile, flows.size)
    if flows.percentile is None:
        return chain.mean_at_size(flows.at_size)
    return chain.percentile_at_size(flows.percentile, flows.at_size)
