"""What the solvers share that treat the elastic services of a link without calls as one."""

from collections.abc import Mapping
from dataclasses import replace

from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Flows, LinkModel
from dimension.solvers.compose import flow_limit
from dimension.solvers.contract import Effort, NotExact
from queues.distributions import Deterministic, Distribution
from queues.inversion import Estimate
from queues.mixture import Mixture
from queues.sharing.general.steady import SteadyQueue

#: The largest numerical error of a result that is called exact.
EXACT = 5e-6


def pooled(link: LinkModel, capacity: float) -> tuple[Flows, int | None] | None:
    """All flows as one service, and the most admitted. None if the link tells them apart."""
    terms = {(min(f.peak_rate, capacity), f.min_rate, f.reserve, f.weight) for f in link.flows}
    if link.calls or len(terms) != 1:
        return None
    flows = replace(
        link.flows[0],
        arrival_rate=sum(f.arrival_rate for f in link.flows),
        size=Mixture.of((f.arrival_rate, f.size) for f in link.flows),
    )
    return flows, flow_limit(replace(link, flows=(flows,)), capacity)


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


def labelled(services: Mapping[str, ServiceMeasures], model: str, effort: Effort) -> Measures:
    """Measures of the model as declared, called exact if their numerical error allows."""
    error = max(measured.error for measured in services.values())
    if error > EXACT and effort.exact:
        raise NotExact(f"its sojourn times can be computed only to about {error:.0e}")
    return Measures(services, "exact" if error <= EXACT else "approximate", model)
