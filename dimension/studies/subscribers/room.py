"""How many subscribers a link can carry while its other loads and all other links stay."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from dimension.equipment.installed import Installed
from dimension.link.model import Calls, Flows, LinkModel, Subscribers
from dimension.link.targets import targets
from dimension.search.load_cases import LoadCases
from dimension.studies.subjects import Subject, Subscription, Tier

_MOST_SUBSCRIBERS = 2**31
_ROUNDING = 1 + 1e-12


class Limit(NamedTuple):
    """The `present` subscribers, and the `most` that fit. An `uplink` may be what limits them.

    `most` is 0 if the other loads alone miss a target, and None if no number would miss one.
    """

    present: float
    most: int | None = None
    uplink: str | None = None

    @property
    def more(self) -> int | None:
        """How many more fit; below 0 if there are too many."""
        return None if self.most is None else math.floor(self.most - self.present + 1e-9)


@dataclass(frozen=True)
class Room:
    """The limit of a link's subscribers in their present `mix`, and that of each tier alone."""

    mix: Limit
    tiers: tuple[tuple[str, Limit], ...] = ()


def find_room(cases: LoadCases, subject: Subject, headroom: float | None) -> Room | None:
    """The room on a link that has a capacity and subscribers. `headroom` shortens the search."""
    if (subscription := subject.subscription) is None or not subject.sides:
        return None
    carriers, tiers = _list_carriers(cases, subject, subscription), subscription.tiers
    total = sum(tier.count for tier in tiers)
    spare = (headroom - 1) * cases.design_load if headroom and headroom < math.inf else 0.0

    def find_limit(present: float, shares: Sequence[float]) -> Limit:
        each = sum(share * tier.load for share, tier in zip(shares, tiers, strict=True))
        found = Limit(present)
        for carrier in carriers if each else ():

            def misses(count: int, carrier: _Carrier = carrier) -> bool:
                return carrier.misses([share * (count - present) for share in shares])

            if carrier.has_targets and (found.most is None or misses(found.most)):
                guess = present + spare / each if found.most is None else present
                most = _find_most(misses, round(guess), found.most or _MOST_SUBSCRIBERS)
                found = found if most is None else Limit(present, most, carrier.uplink)
        return found

    shares = [tier.count / total if total else 1.0 for tier in tiers]
    mix = find_limit(total, shares) if total or not tiers[1:] else Limit(0.0)
    alone = ((tier.name, _limit_tier(tier, tiers, mix, find_limit)) for tier in tiers if tier.name)
    return Room(mix, tuple(alone))


def _limit_tier(
    tier: Tier, tiers: Sequence[Tier], mix: Limit, find: Callable[[float, list[float]], Limit]
) -> Limit:
    if not tier.is_distinct:
        return Limit(tier.count)
    return find(tier.count, [float(each is tier) for each in tiers]) if tiers[1:] else mix


def find_month_reached(cases: LoadCases, subject: Subject, room: Room, last: int) -> int | None:
    """The first month up to the `last` in which the subscribers are too many.

    They grow as their load does. If tiers grow alike, that is when they pass the limit of the mix.
    """
    if (subscription := subject.subscription) is None or (most := room.mix.most) is None:
        return None
    tiers, months = subscription.tiers, range(last + 1)
    if len({tier.grow(12) for tier in tiers if tier.count}) < 2:
        return next((m for m in months if sum(t.count * t.grow(m) for t in tiers) > most), None)
    carriers = [c for c in _list_carriers(cases, subject, subscription) if c.has_targets]

    def misses(month: int) -> bool:
        more = [tier.count * (tier.grow(month) - 1) for tier in tiers]
        return any(carrier.misses(more) for carrier in carriers)

    # The load is a sum of exponentials, so once it has risen past a limit it stays there.
    first = 0 if room.mix.present > most else bisect_left(months, True, key=misses)
    return first if first <= last else None


@dataclass(frozen=True)
class _Carrier:
    """The link or an `uplink` above it, with the link's `tiers` as it carries them."""

    cases: LoadCases
    subject: Subject
    tiers: Sequence[Tier]
    uplink: str | None = None

    @property
    def has_targets(self) -> bool:
        models = (*self.cases.links, *(one for tier in self.tiers for one in tier.each))
        return bool(self.subject.ceiling) or any(map(targets, models))

    def misses(self, more: Sequence[float]) -> bool:
        """Whether it misses a target with so many more subscribers of each tier, or fewer."""
        links, loads = list(self.cases.links), list(self.cases.loads)
        for count, tier in zip(more, self.tiers, strict=True):
            for at in range(len(links)) if count else ():
                links[at] = _add_subscribers(count, links[at], tier.each[at])
                loads[at] += count * tier.written[at]
        # Subscribers need not vary as the other loads do, so the ceiling is held apart.
        ceiling, sides = self.subject.ceiling or math.inf, self.subject.sides
        if any(
            loads[at] > ceiling * s.bundle.carrying * _ROUNDING for s in sides for at in s.cases
        ):
            return True
        return not Installed(LoadCases(links, exact=self.cases.exact), sides).meets_targets()


def _list_carriers(
    cases: LoadCases, subject: Subject, subscription: Subscription
) -> list[_Carrier]:
    above = (
        _Carrier(each.subject.load_cases(exact=cases.exact), each.subject, each.tiers, each.name)
        for each in subscription.uplinks
    )
    return [_Carrier(cases, subject, subscription.tiers), *above]


def _find_most(misses: Callable[[int], bool], guess: int, beyond: int) -> int | None:
    """The highest count that does not miss, or 0; None if even `beyond` does not."""
    low = high = min(max(guess, 0), beyond)
    step = 1
    if misses(low):
        while (low := max(high - step, 0)) and misses(low):
            high, step = low, 4 * step
    else:
        while not misses(high := min(low + step, beyond)):
            if high == beyond:
                return None
            low, step = high, 4 * step
    return max(0, bisect_left(range(high), True, lo=min(low + 1, high), key=misses) - 1)


def _add_subscribers(count: float, link: LinkModel, one: LinkModel) -> LinkModel:
    """The link with this many more subscribers, or fewer; `one` has the load of one.

    Part of a subscriber, as a mix can give, counts as a whole source of a finite population.
    """
    services = {service.name: service for service in link.services}
    factors = {}
    for each in (each for each in one.services if each.load):
        present = services.get(each.name)
        load = (present.load if present else 0.0) + count * each.load
        if load <= 1e-9 * each.load:
            services.pop(each.name, None)
            continue
        sources, part = (count, count * each.load) if each.subscribers else (0.0, 0.0)
        if present and (had := present.subscribers):
            sources, part = sources + had.count, part + had.share * present.load
        total = math.ceil(sources - 1e-9)
        few = Subscribers.from_load(total, part, load) if total > 0 and part > 0 else None
        service = present if present and present.load else each
        services[each.name], factors[each.name] = (
            replace(service, subscribers=few),
            load / service.load,
        )
    calls = tuple(service for service in services.values() if isinstance(service, Calls))
    flows = tuple(service for service in services.values() if isinstance(service, Flows))
    return replace(link, calls=calls, flows=flows).with_factors(factors)
