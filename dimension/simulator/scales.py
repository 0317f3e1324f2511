"""What can be told of a link before it runs: how busy it is, and how long it takes to settle."""

import math

import numpy as np

from dimension.link.model import Calls, Flows, LinkModel
from dimension.simulator.overflow import primary_group
from queues import distributions
from queues.arguments import Floats
from queues.distributions import Distribution

#: A run's first eighth is warm-up.
WARM_UP = 1 / 8


def long_value(law: Distribution) -> float:
    """About the size of the values that make up most of a law's mean."""
    match law:
        case distributions.Hyperexponential(cv=cv) | distributions.Lognormal(cv=cv):
            return law.mean * (1 + cv**2)
        case distributions.Pareto():
            return law.mean * 10
        case distributions.Empirical(values=values, fractions=fractions):
            sizes, chances = np.array(values), np.diff(fractions, prepend=0.0)
            return float(sizes**2 @ chances / (sizes @ chances))
    return law.mean


def tail_index(law: Distribution | None) -> float:
    """The order from which a law's moments are infinite."""
    return law.alpha if isinstance(law, distributions.Pareto) else math.inf


def vacation(link: LinkModel) -> Distribution | None:
    """The law of a link's vacations, if it has any."""
    return link.vacations.length if link.vacations else None


def spell(link: LinkModel) -> Distribution | None:
    """The law of a link's interruptions, if it has any."""
    return link.interruptions.spell if link.interruptions else None


def uptime_share(link: LinkModel) -> float:
    """The share of time without an interruption."""
    spells = link.interruptions
    return spells.uptime / (spells.uptime + spells.spell.mean) if spells else 1.0


def direct_share(service: Calls | Flows) -> float:
    """The share of a service's load that does not come from a finite population."""
    return 1 - service.subscribers.share if service.subscribers else 1.0


def population(service: Calls | Flows) -> tuple[int, float]:
    """The subscribers of a service, and the attempts that each makes in a second while idle."""
    if service.subscribers is None:
        return 0, 0.0
    active = service.subscribers.activity(service.erlangs)
    alone = service.holding if isinstance(service, Calls) else service.size.mean / service.peak_rate
    return service.subscribers.count, active / (1 - active) / alone


def is_limited(link: LinkModel, service: Flows) -> bool:
    """Whether refusals keep a service's flows from piling up."""
    return link.max_flows is not None or service.min_rate > 0 or service.deadline is not None


def piles_up(link: LinkModel, service: Flows) -> bool:
    """Whether neither refusals nor a finite population bound the number of a service's flows."""
    return not is_limited(link, service) and direct_share(service) > 1e-12


def rank(link: LinkModel, service: Flows) -> int:
    """A service's priority, on a link that heeds it."""
    return service.priority if link.discipline in ("priority", "preemptive") else 1


def rejoins_as(link: LinkModel, service: Flows) -> int:
    """The index of the service as which a lost message is sent again."""
    return [other.name for other in link.flows].index(service.retransmit_as or service.name)


def attempts(link: LinkModel) -> Floats:
    """[i, j]: how many times a message that arrives as service i is sent as service j."""
    onward = np.zeros((len(link.flows), len(link.flows)))
    for index, service in enumerate(link.flows):
        onward[index, rejoins_as(link, service)] = service.retransmit
    return np.asarray(np.linalg.inv(np.eye(len(onward)) - onward), dtype=float)


def event_rate(link: LinkModel) -> float:
    """About how many events a simulated second takes, whatever the capacity."""
    arrivals = np.array([service.arrival_rate for service in link.flows])
    rate = float(arrivals @ (1 + attempts(link).sum(axis=1)))
    for calls in link.calls:
        group = primary_group(calls.erlangs * direct_share(calls), calls.peakedness)
        rate += 2 * group.erlangs / calls.holding
    for service in link.services:
        if isinstance(service, Calls) or is_limited(link, service) or service.reserve:
            rate += math.prod(population(service))  # refused subscribers soon try again
        if service.bursts:
            rate += 2 * service.bursts.share / service.bursts.duration
    if link.interruptions:
        rate += 2 / (link.interruptions.uptime + link.interruptions.spell.mean)
    away = vacation(link)
    if away and not isinstance(away, distributions.Deterministic | distributions.Exponential):
        rate += 0.25 / away.mean  # other laws are drawn one by one while the link is idle
    return rate or 1.0


def pause(link: LinkModel) -> float:
    """About the longest that a schedule makes a message wait on a fast link."""
    vacations = link.vacations
    if vacations is None:
        return 0.0
    arrivals = sum(service.arrival_rate for service in link.flows)
    gathers = arrivals and vacations.schedule in ("batch", "n-policy")
    gathering = (vacations.limit or 1) / arrivals if gathers else 0.0
    return gathering + (long_value(vacations.length) if vacations.length else 0.0)


def settling_time(link: LinkModel) -> float:
    """The shortest run whose warm-up lets long flows come and go, were capacity no limit."""
    longest = [max(long_value(f.size), f.at_size or 0) / f.peak_rate for f in link.flows]
    return 4 * (max(longest, default=0.0) + pause(link)) / WARM_UP


def memory(service: Calls) -> float:
    """About how long a stream service takes to forget its state."""
    waiting = service.redials.after if service.redials else 0.0
    return service.holding + waiting + (service.bursts.duration if service.bursts else 0.0)


def slowest_cycle(link: LinkModel) -> float:
    """The longest memory of calls, or the time from one interruption or burst to the next."""
    spells = link.interruptions
    cycles = [spells.uptime + long_value(spells.spell)] if spells else []
    cycles += [s.bursts.duration / s.bursts.share for s in link.flows if s.bursts]
    return max([*cycles, *map(memory, link.calls)], default=0.0)


def load_ahead(link: LinkModel, service: Flows) -> float:
    """The bits a second, retransmissions included, of all that ranks no lower than a service."""
    sent = np.array([other.arrival_rate for other in link.flows]) @ attempts(link)
    ahead = [other.size.mean * (rank(link, other) <= rank(link, service)) for other in link.flows]
    return float(sent @ ahead)


def calls_ignore_flows(link: LinkModel) -> bool:
    """Whether the link has calls, and they fare the same whatever the flows do."""
    return link.calls_stand_alone


def lightest_moment(link: LinkModel) -> float:
    """The order from which a moment of some size, vacation or interruption is infinite."""
    laws = [vacation(link), spell(link), *(service.size for service in link.flows)]
    return min(map(tail_index, laws))


def moment_waited_for(link: LinkModel, service: Flows) -> float:
    """The same order, among the times during which this service's flows pile up."""
    if not piles_up(link, service):
        return math.inf
    # A fade may leave enough for the load, so only a full stop is sure to build up a queue.
    stops = link.interruptions is not None and link.interruptions.kept == 0
    laws = [vacation(link), spell(link) if stops else None]
    if link.sends_messages:
        laws += [
            other.size
            for other in link.flows
            if (other.deadline is None or other.rejection == "wait")
            and (link.discipline != "preemptive" or other.priority <= service.priority)
        ]
    return min(map(tail_index, laws))
