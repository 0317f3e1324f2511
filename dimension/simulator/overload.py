"""Overload by accounting: the share of time that the work offered needs, of the time there is.

No run can tell a load of 100.1% from one of 99.9%, so this is settled by arithmetic. Traffic that
refusals or a finite population keep in check gives way to a growing queue, so it counts only
against later ranks.
"""

import numpy as np
from numpy.typing import NDArray

from dimension.link.model import LinkModel
from dimension.simulator import scales
from queues.arguments import Floats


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
    piles_up = np.array([scales.piles_up(link, service) for service in link.flows], bool)
    offered = np.array([service.arrival_rate for service in link.flows])
    piling = offered * piles_up * np.minimum(carried, [scales.direct_share(f) for f in link.flows])
    sizes = np.array([service.size.mean for service in link.flows])
    ranks = np.array([scales.rank(link, service) for service in link.flows])
    completes = np.array([1 - f.retransmit * f.retransmit_at_once for f in link.flows])
    attempts = scales.attempts(link)
    each = sizes / np.maximum(supply, sizes * 1e-100) + _time_away(link) * completes
    needed = (ranks <= ranks[:, None]) @ (piling @ attempts * each)
    needed += (ranks < ranks[:, None]) @ ((offered * carried - piling) @ attempts * each)
    return np.asarray(piles_up * np.max((attempts > 1e-12) * needed, axis=1, initial=0.0))


def swamped_by_redials(link: LinkModel, capacity: float) -> list[str]:
    """The stream services whose callers never give up, and bring more than their pool can carry."""
    keen = [c for c in link.calls if c.redials and c.redials.chance == 1 and scales.direct_share(c)]
    for least in sorted(service.rate for service in keen):
        wide = [service for service in keen if service.rate >= least]
        room = link.call_pool(capacity) * (1 + 1e-12) - min(service.reserve for service in wide)
        erlangs = np.array([service.erlangs * scales.direct_share(service) for service in wide])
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
    up, kept = scales.uptime_share(link), link.interruptions.kept if link.interruptions else 0.0
    supply = up * np.minimum(rate, tops) + (1 - up) * np.minimum(rate * kept, tops)
    sure = [
        0.0 if service.reserve or scales.is_limited(link, service) else scales.direct_share(service)
        for service in link.flows
    ]
    return is_overload(utilisations(link, np.array(sure), supply))
