"""What is known of a link before it is simulated: its rates, time scales, tails and overload.

No run can tell a load of 100.1% from one of 99.9%, so overload is settled by arithmetic. Traffic
that refusals or a finite population keep in check gives way to a growing queue, so it counts only
against later ranks.
"""

import math

import numpy as np
from numpy.typing import NDArray

from dimension.link.model import Calls, Flows, LinkModel, direct_share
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


def vacation_law(link: LinkModel) -> Distribution | None:
    """The law of a link's vacations, if it has any."""
    return link.vacations.length if link.vacations else None


def interruption_law(link: LinkModel) -> Distribution | None:
    """The law of a link's interruptions, if it has any."""
    return link.interruptions.spell if link.interruptions else None


def uptime_share(link: LinkModel) -> float:
    """The share of time without an interruption."""
    spells = link.interruptions
    return spells.uptime / (spells.uptime + spells.spell.mean) if spells else 1.0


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


def can_pile_up(link: LinkModel, service: Flows) -> bool:
    """Whether neither refusals nor a finite population bound the number of a service's flows."""
    return not is_limited(link, service) and direct_share(service) > 1e-12


def rank(link: LinkModel, service: Flows) -> int:
    """A service's priority, on a link that heeds it."""
    return service.priority if link.discipline in ("priority", "preemptive") else 1


def resent_index(link: LinkModel, service: Flows) -> int:
    """The index of the service as which a lost message is sent again."""
    return [other.name for other in link.flows].index(service.retransmit_as or service.name)


def attempt_matrix(link: LinkModel) -> Floats:
    """[i, j]: how many times a message that arrives as service i is sent as service j."""
    onward = np.zeros((len(link.flows), len(link.flows)))
    for index, service in enumerate(link.flows):
        onward[index, resent_index(link, service)] = service.retransmit
    return np.asarray(np.linalg.inv(np.eye(len(onward)) - onward), dtype=float)


def event_rate(link: LinkModel) -> float:
    """About how many events a simulated second takes, whatever the capacity."""
    arrivals = np.array([service.arrival_rate for service in link.flows])
    rate = float(arrivals @ (1 + attempt_matrix(link).sum(axis=1)))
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
    away = vacation_law(link)
    if away and not isinstance(away, distributions.Deterministic | distributions.Exponential):
        rate += 0.25 / away.mean  # other laws are drawn one by one while the link is idle
    return rate or 1.0


def count_replications(link: LinkModel) -> int:
    """More, and so shorter, replications where calls are too slow for one to see them change."""
    memory = max(map(relaxation_time, link.calls), default=0.0)
    return 48 if link.flows and memory * event_rate(link) > 30_000 else 20


def longest_pause(link: LinkModel) -> float:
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
    return 4 * (max(longest, default=0.0) + longest_pause(link)) / WARM_UP


def relaxation_time(service: Calls) -> float:
    """About how long a stream service takes to forget its state."""
    waiting = service.redials.after if service.redials else 0.0
    return service.holding + waiting + (service.bursts.duration if service.bursts else 0.0)


def slowest_cycle(link: LinkModel) -> float:
    """The longest memory of calls, or the time from one interruption or burst to the next."""
    spells = link.interruptions
    cycles = [spells.uptime + long_value(spells.spell)] if spells else []
    cycles += [s.bursts.duration / s.bursts.share for s in link.flows if s.bursts]
    return max([*cycles, *map(relaxation_time, link.calls)], default=0.0)


def load_ahead(link: LinkModel, service: Flows) -> float:
    """The bits a second, retransmissions included, of all that ranks no lower than a service."""
    sent = np.array([other.arrival_rate for other in link.flows]) @ attempt_matrix(link)
    ahead = [other.size.mean * (rank(link, other) <= rank(link, service)) for other in link.flows]
    return float(sent @ ahead)


def heaviest_tail(link: LinkModel) -> float:
    """The least tail index of any size, vacation or interruption."""
    laws = [vacation_law(link), interruption_law(link), *(service.size for service in link.flows)]
    return min(map(tail_index, laws))


def tail_waited_for(link: LinkModel, service: Flows) -> float:
    """The least tail index among the times during which this service's flows pile up."""
    if not can_pile_up(link, service):
        return math.inf
    # A fade may leave enough for the load, so only a full stop is sure to build up a queue.
    stops = link.interruptions is not None and link.interruptions.kept == 0
    laws = [vacation_law(link), interruption_law(link) if stops else None]
    if link.sends_messages:
        laws += [
            other.size
            for other in link.flows
            if (other.deadline is None or other.rejection == "wait")
            and (link.discipline != "preemptive" or other.priority <= service.priority)
        ]
    return min(map(tail_index, laws))


def _time_away(link: LinkModel) -> float:
    """The vacation that each message costs when the queue never empties."""
    vacations = link.vacations
    if vacations is None or vacations.length is None:
        return 0.0
    if vacations.schedule == "bernoulli" and vacations.probability is not None:
        return vacations.length.mean * (1 - vacations.probability)
    limited = vacations.schedule in ("g-limited", "e-limited", "batch")
    return vacations.length.mean / (vacations.limit or 1) if limited else 0.0


def utilisations(link: LinkModel, carried: Floats, supply: Floats) -> Floats:
    """For each service, the share of time needed by all that it may have to wait for.

    `carried` is the share of each service's load that is sent, and `supply` the mean rate at which
    it could be sent. A service that cannot pile up gets 0.
    """
    unbounded = np.array([can_pile_up(link, service) for service in link.flows], bool)
    offered = np.array([service.arrival_rate for service in link.flows])
    piling = offered * unbounded * np.minimum(carried, [direct_share(f) for f in link.flows])
    sizes = np.array([service.size.mean for service in link.flows])
    ranks = np.array([rank(link, service) for service in link.flows])
    completes = np.array([1 - f.retransmit * f.retransmit_at_once for f in link.flows])
    sent = attempt_matrix(link)
    each = sizes / np.maximum(supply, sizes * 1e-100) + _time_away(link) * completes
    needed = (ranks <= ranks[:, None]) @ (piling @ sent * each)
    needed += (ranks < ranks[:, None]) @ ((offered * carried - piling) @ sent * each)
    return np.asarray(unbounded * np.max((sent > 1e-12) * needed, axis=1, initial=0.0))


def swamped_by_redials(link: LinkModel, capacity: float) -> list[str]:
    """The stream services whose callers never give up, and bring more than their pool can carry."""
    keen = [c for c in link.calls if c.redials and c.redials.chance == 1 and direct_share(c)]
    for least in sorted(service.rate for service in keen):
        wide = [service for service in keen if service.rate >= least]
        room = link.call_pool(capacity) * (1 + 1e-12) - min(service.reserve for service in wide)
        erlangs = np.array([service.erlangs * direct_share(service) for service in wide])
        needed = max(erlangs @ [c.rate for c in wide], erlangs.sum() * least + room % least)
        if room >= least and needed >= room * (1 - 1e-9):
            return [service.name for service in wide]
    return []


def is_overload(utilisation: Floats) -> NDArray[np.bool_]:
    """Whether a utilisation is 1 or more, but for rounding."""
    return utilisation > 1 - 1e-9


def surely_overloaded(link: LinkModel, capacity: float) -> NDArray[np.bool_]:
    """The services that are overloaded even if calls take nothing."""
    rate = link.flow_pool(capacity) if link.policy == "segregated" else capacity
    rate *= link.boost.factor if link.boost else 1.0
    tops = np.array([f.peak_rate if link.sends_messages else np.inf for f in link.flows])
    up, kept = uptime_share(link), link.interruptions.kept if link.interruptions else 0.0
    supply = up * np.minimum(rate, tops) + (1 - up) * np.minimum(rate * kept, tops)
    sure = [
        0.0 if service.reserve or is_limited(link, service) else direct_share(service)
        for service in link.flows
    ]
    return is_overload(utilisations(link, np.array(sure), supply))
