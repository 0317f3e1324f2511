"""How many subscribers a link can carry while its other loads stay as they are."""

import math
from bisect import bisect_left
from dataclasses import replace
from functools import partial

from dimension.equipment.installed import Installed
from dimension.link.model import Calls, Flows, LinkModel, Subscribers
from dimension.link.targets import targets
from dimension.search.load_cases import LoadCases
from dimension.studies.subjects import Subject

_MOST_SUBSCRIBERS = 2**31
_ROUNDING = 1 + 1e-12


def max_subscribers(cases: LoadCases, subject: Subject, headroom: float | None) -> int | None:
    """The most subscribers with which the installed capacity meets the targets.

    It is 0 if the other loads alone miss one, and None for a link that has no subscribers, or on
    which no number would miss a target. `headroom` only shortens the search.
    """
    subscription = subject.subscription
    if subscription is None or not subject.sides:
        return None
    if not (subject.ceiling or any(map(targets, (*cases.links, *subscription.each)))):
        return None

    def misses(count: int) -> bool:
        more = count - subscription.count
        links = map(partial(_add_subscribers, more), cases.links, subscription.each)
        # Subscribers need not vary as the other loads do, so the ceiling is held apart.
        uncapped = LoadCases(links, exact=cases.exact)
        return is_over_ceiling(more) or not Installed(uncapped, subject.sides).meets_targets()

    def is_over_ceiling(more: float) -> bool:
        return subject.ceiling is not None and any(
            cases.loads[at] + more * subscription.each[at].load / subscription.factors[at]
            > subject.ceiling * side.bundle.member_capacity * side.bundle.working * _ROUNDING
            for side in subject.sides
            for at in side.cases
        )

    spare = (headroom - 1) * cases.design_load if headroom and headroom < math.inf else 0.0
    each = max(link.load for link in subscription.each)
    low = high = min(max(round(subscription.count + spare / each), 0), _MOST_SUBSCRIBERS)
    step = 1
    if misses(low):
        while (low := max(high - step, 0)) and misses(low):
            high, step = low, 4 * step
    else:
        while not misses(high := low + step):
            low, step = high, 4 * step
            if low > _MOST_SUBSCRIBERS:
                return None
    return max(0, bisect_left(range(high), True, lo=min(low + 1, high), key=misses) - 1)


def _add_subscribers(count: float, link: LinkModel, one: LinkModel) -> LinkModel:
    """The link with this many more subscribers, or fewer; `one` has the load of one."""
    services = {service.name: service for service in link.services}
    factors = {}
    for each in (each for each in one.services if each.load):
        present = services.pop(each.name, None)
        load = (present.load if present else 0.0) + count * each.load
        if load > 1e-9 * each.load:
            had = present.subscribers.count if present and present.subscribers else 0
            total = round(had + count) if each.subscribers else 0
            few = Subscribers.from_load(total, total * each.load, load) if total > 0 else None
            service = present if present and present.load else each
            services[each.name], factors[each.name] = (
                replace(service, subscribers=few),
                load / service.load,
            )
    calls = tuple(service for service in services.values() if isinstance(service, Calls))
    flows = tuple(service for service in services.values() if isinstance(service, Flows))
    return replace(link, calls=calls, flows=flows).with_factors(factors)
