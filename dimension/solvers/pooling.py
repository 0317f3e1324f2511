"""What the solvers share that treat the elastic services of a link as one."""

from dataclasses import replace

from dimension.link.measures import ServiceMeasures
from dimension.link.model import Flows, LinkModel
from dimension.solvers.compose import flow_limit
from queues.distributions import Deterministic, Distribution
from queues.inversion import Estimate
from queues.mixture import Mixture
from queues.sharing.general.steady import SteadyQueue


def pooled(link: LinkModel, capacity: float) -> tuple[Flows, int | None] | None:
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


def named_sizes(flows: Flows) -> Distribution:
    """The sizes of the flows whose sojourn time the service names."""
    return flows.size if flows.at_size is None else Deterministic(flows.at_size)


def steady_measures(queue: SteadyQueue, flows: Flows, resolution: int) -> ServiceMeasures:
    """The measures of one of the services that feed the queue."""
    if flows.percentile is None:
        named = queue.mean(named_sizes(flows))
    else:
        named = queue.percentile(flows.percentile, named_sizes(flows), resolution=resolution)
    return timed(queue.mean(flows.size), named)


def timed(mean: Estimate, named: Estimate, blocking: float = 0.0) -> ServiceMeasures:
    """The measures of a service from its two times."""
    error = max(mean.error, named.error)
    return ServiceMeasures(blocking, mean.value, named.value, sojourn_error=error)
