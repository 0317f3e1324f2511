"""What the solvers for several classes of traffic share: the link in their terms, and back."""

import math
from dataclasses import replace

import numpy as np

from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Flows, LinkModel
from dimension.solvers.environment import PHASES_BESIDE_CALLS, calls_of, environment, fitted_phases
from dimension.solvers.named_sojourn import named_sojourn
from queues.distributions import is_exponential
from queues.sharing.modulated.environment import Environment
from queues.sharing.multiclass.model import Service, SharedLink
from queues.sharing.multiclass.performance import NEVER, Performance
from queues.sharing.multiclass.sampled.modulated_link import ModulatedLink


def markovian(link: LinkModel) -> bool:
    """Whether the counts of calls and flows make a Markov chain."""
    shares = link.discipline == "ps" and not link.interruptions
    return shares and all(is_exponential(flows.size) for flows in link.flows)


def shared_link(link: LinkModel, capacity: float) -> SharedLink:
    """The link as `queues` describes it, with its services in the same order."""
    calls = [Service.calls(c.erlangs, c.rate, c.holding, c.reserve) for c in link.calls]
    pool = None if link.policy == "integrated" else link.call_pool(capacity)
    return SharedLink(capacity, (*calls, *map(_service, link.flows)), pool, link.max_flows)


def _service(f: Flows) -> Service:
    service = Service(f.arrival_rate, f.size.mean, f.peak_rate, f.min_rate, f.reserve, f.weight)
    if not f.subscribers:
        return service
    activity = f.subscribers.activity(f.erlangs)
    return replace(
        service,
        arrival_rate=f.arrival_rate * (1 - f.subscribers.share),
        sources=f.subscribers.count,
        source_rate=activity / (1 - activity) * f.peak_rate / f.size.mean,
    )


def counts_calls(link: LinkModel) -> bool:
    """Whether calls and flows compete for admission, so that calls are more than an environment."""
    return link.policy == "integrated" and any(f.min_rate or f.reserve for f in link.flows)


def modulated_link(link: LinkModel, capacity: float) -> ModulatedLink:
    """The flows, after any calls that must be counted, in the environment that the rest make."""
    shared = shared_link(link, capacity)
    if counts_calls(link) or not link.calls:
        supplies = [Environment.constant(capacity)]
    else:
        shared = shared.with_services(shared.services[len(link.calls) :])
        supplies = [calls_of(link, capacity).leftover(capacity, 0)]
    if link.interruptions:
        alone = LinkModel(
            (), (replace(link.flows[0], bursts=None),), interruptions=link.interruptions
        )
        supplies.append(environment(alone, 1.0, 0, min(fitted_phases(link), PHASES_BESIDE_CALLS)))
    bursts = {
        k: Environment.bursts(own.factor, own.share, own.duration)
        for k, flows in enumerate(link.flows, len(shared.services) - len(link.flows))
        if (own := flows.bursts)
    }
    return ModulatedLink(shared, supplies, bursts)


def measures_of(link: LinkModel, found: Performance, model: str) -> Measures:
    """The measures of every service, labelled approximate."""
    errors = np.broadcast_to(found.blocking_error, found.blocking.shape)
    services, refused = {}, []
    for index, service in enumerate(link.services):
        blocking = float(found.blocking[index])
        own = ServiceMeasures(blocking, blocking_error=float(errors[index]) if blocking else 0.0)
        if isinstance(service, Flows):
            mean = float(found.mean_sojourn[index])
            own = replace(own, mean_sojourn=mean, sojourn=mean, sojourn_error=found.sojourn_error)
            if mean < math.inf and (service.percentile or service.at_size):
                chain = found.tagged(index, service.at_size or service.size.mean)
                named = named_sojourn(chain, service)
                own = replace(
                    own, sojourn=named.value, sojourn_error=own.sojourn_error + named.error
                )
            if mean == math.inf and blocking >= 1 - NEVER:
                refused.append(service.name)
        services[service.name] = own
    problem = f"every {' and '.join(refused)} flow is refused: its min_rate and reserve never fit"
    return Measures(services, "approximate", model, problem=problem if refused else None)
