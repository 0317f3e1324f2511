"""A link of several services in the terms of `queues.sharing.multiclass`, and its measures."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Bursts, Calls, Flows, LinkModel
from dimension.solvers import environment
from dimension.solvers.sharing.pooling import named_sojourn
from queues.distributions import Deterministic, is_exponential
from queues.inversion import Estimate
from queues.sharing.general.reduced_flow import ReducedFlow
from queues.sharing.modulated.environment import Environment
from queues.sharing.multiclass.model import Service, SharedLink
from queues.sharing.multiclass.performance import NEVER, Performance
from queues.sharing.multiclass.sampled.modulated_link import ModulatedLink


@dataclass(frozen=True)
class JointBursts(Bursts):
    """The bursts `of` a service that is split into parts, which all burst at the same times."""

    of: str = ""


def is_markovian(link: LinkModel) -> bool:
    """Whether the counts of calls and flows make a Markov chain."""
    shares = link.discipline == "ps" and not link.interruptions
    return shares and all(is_exponential(flows.size) for flows in link.flows)


def build_shared_link(link: LinkModel, capacity: float) -> SharedLink:
    """The link as `queues` describes it, with its services in the same order."""
    pool = None if link.policy == "integrated" else link.call_pool(capacity)
    return SharedLink(capacity, tuple(map(_build_service, link.services)), pool, link.max_flows)


def _build_service(own: Calls | Flows) -> Service:
    if isinstance(own, Calls):
        service = Service.calls(own.erlangs, own.rate, own.holding, own.reserve)
    else:
        terms = own.peak_rate, own.min_rate, own.reserve, own.weight
        service = Service(own.arrival_rate, own.size.mean, *terms)
    if not (few := own.subscribers):
        return service
    activity = few.activity(own.erlangs)
    return replace(
        service,
        arrival_rate=service.arrival_rate * (1 - few.share),
        sources=few.count,
        source_rate=activity / (1 - activity) * service.peak_rate / service.size,
    )


def counts_calls(link: LinkModel) -> bool:
    """Whether calls and flows compete for admission, so that calls are more than an environment."""
    return link.policy == "integrated" and any(f.min_rate or f.reserve for f in link.flows)


def counted_link(link: LinkModel) -> LinkModel:
    """The link with only the services whose counts are followed."""
    return link if counts_calls(link) else replace(link, calls=())


def has_markov_counts(link: LinkModel) -> bool:
    """Whether the counts and the environment make a chain, as overflow and redials would not."""
    plain = not any(calls.redials or calls.peakedness > 1 for calls in counted_link(link).calls)
    return plain and all(is_exponential(flows.size) for flows in link.flows)


def build_modulated_link(link: LinkModel, capacity: float, level: int | None = 0) -> ModulatedLink:
    """The flows, after any calls that must be counted, in the environment that the rest make.

    Other calls are reduced to this `level` of detail, or for None are their exact chain.
    """
    shared = build_shared_link(link, capacity)
    if counts_calls(link) or not link.calls:
        supplies = [Environment.constant(capacity)]
    else:
        shared = shared.with_services(shared.services[len(link.calls) :])
        supplies = [environment.model_calls(link, capacity).leftover(capacity, level)]
    if link.interruptions:
        phases = min(environment.fitted_phases(link), environment.SPELL_PHASES_BESIDE_CALLS)
        supplies.append(environment.build_spells(link.interruptions, phases))
    spells: dict[str, Environment] = {}
    bursts = {}
    for k, service in enumerate(link.services[-len(shared.services) :]):
        if own := service.bursts:
            name = own.of if isinstance(own, JointBursts) else service.name
            made = Environment.bursts(own.factor, own.share, own.duration)
            bursts[k] = spells.setdefault(name, made)
    return ModulatedLink(shared, supplies, bursts)


def _measure_named_time(found: Performance, index: int, flows: Flows) -> Estimate:
    """The time that `percentile` and `at_size` name, over the `timed_sizes` if there are any."""
    sizes, fraction = flows.timed_sizes, flows.percentile
    if flows.at_size or sizes is None or fraction is None:
        return named_sojourn(found.tagged(index, flows.at_size or flows.size.mean), flows)
    chain = found.tagged(index, typical := float(sizes.quantile(fraction)) or sizes.mean)
    if isinstance(sizes, Deterministic):
        return chain.percentile_at_size(fraction, typical)
    guess = 1.2 * chain.mean_at_size(typical).value
    return ReducedFlow.near(chain, typical, guess).percentile(fraction, sizes, guess)


def collect_measures(link: LinkModel, found: Performance, model: str) -> Measures:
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
                named = _measure_named_time(found, index, service)
                error = own.sojourn_error + named.error
                own = replace(own, sojourn=named.value, sojourn_error=error)
            if mean == math.inf and blocking >= 1 - NEVER:
                refused.append(service.name)
        services[service.name] = own
    problem = f"every {' and '.join(refused)} flow is refused: its min_rate and reserve never fit"
    return Measures(services, "approximate", model, problem=problem if refused else None)
