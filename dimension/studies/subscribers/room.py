"""How many subscribers a link can carry while its other loads and all other links stay."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

from dimension.equipment.installed import Installed
from dimension.link.model import Calls, Flows, LinkModel, Subscribers
from dimension.link.targets import targets
from dimension.search.load_cases import LoadCases
from dimension.studies.subjects import Subject, Subscription, Tier
from queues.integers import most_integer

_MOST_SUBSCRIBERS = 2**31
_ROUNDING, _TINY = 1 + 1e-12, 1e-9
#: Where a search starts if nothing is known of the link. It affects only its length.
_LIKELY_USE = 0.7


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
    tiers, search = subscription.tiers, _Search(cases, subject, subscription, headroom)
    total = sum(tier.count for tier in tiers)
    mix = Limit(total)
    if total or not tiers[1:]:
        mix = search.find_limit(total, [tier.count / total if total else 1.0 for tier in tiers])
    alone = {}
    for tier in tiers:
        if tier.name and not tier.is_distinct:
            alone[tier.name] = Limit(tier.count)
        elif tier.name:
            shares = [float(each is tier) for each in tiers]
            alone[tier.name] = search.find_limit(tier.count, shares) if tiers[1:] else mix
    return Room(mix, tuple(alone.items()))


class _Search:
    """Searches a link and its uplinks, each time from the spare load that was last found."""

    def __init__(
        self, cases: LoadCases, subject: Subject, subscription: Subscription, headroom: float | None
    ) -> None:
        self._tiers, self._carriers = (
            subscription.tiers,
            _list_carriers(cases, subject, subscription),
        )
        spare = _LIKELY_USE * subject.sides[0].bundle.carrying - cases.design_load
        self._is_close = bool(headroom and headroom < math.inf)
        if headroom and self._is_close:
            spare = (headroom - 1) * cases.design_load
        self._spares: dict[str | None, float] = {None: spare}

    def find_limit(self, present: float, shares: Sequence[float]) -> Limit:
        """The limit of those `present`, of whom the tiers have these shares."""
        each = sum(share * tier.load for share, tier in zip(shares, self._tiers, strict=True))
        found = Limit(present)
        for carrier in self._carriers:
            excess = cache(partial(carrier.measure_count, present, tuple(shares)))
            is_open = found.most is None or (found.most and excess(found.most) > 0)
            if each and carrier.has_targets and is_open:
                guess = int(present + self._spares.get(carrier.uplink, 0.0) / each)
                stride, self._is_close = 1 if self._is_close else max(guess // 50, 1), False
                most = most_integer(excess, guess, found.most or _MOST_SUBSCRIBERS, stride)
                if most < _MOST_SUBSCRIBERS:
                    found = Limit(present, most, carrier.uplink)
                    self._spares[carrier.uplink] = (most - present) * each
        return found


def find_month_reached(cases: LoadCases, subject: Subject, room: Room, last: int) -> int | None:
    """The first month up to the `last` in which the link has too many subscribers.

    They grow as their load does. If tiers grow alike, that is when they pass the limit of the mix.
    """
    if (subscription := subject.subscription) is None or (most := room.mix.most) is None:
        return None
    tiers, months = subscription.tiers, range(last + 1)
    if len({tier.grow(12) for tier in tiers if tier.count}) < 2:
        return next((m for m in months if sum(t.count * t.grow(m) for t in tiers) > most), None)
    carriers = _list_carriers(cases, subject, subscription)

    def misses(month: int) -> bool:
        more = [tier.count * (tier.grow(month) - 1) for tier in tiers]
        return any(carrier.has_targets and carrier.measure(more) > 0 for carrier in carriers)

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

    def measure_count(self, present: float, shares: Sequence[float], count: int) -> float:
        """`measure` with so many in place of those `present`, the tiers having these shares."""
        return self.measure([share * (count - present) for share in shares])

    def measure(self, more: Sequence[float]) -> float:
        """Above 0 if a target is missed with so many more subscribers of each tier, or fewer.

        It is about the logarithm of how far that is.
        """
        links, loads = list(self.cases.links), list(self.cases.loads)
        for count, tier in zip(more, self.tiers, strict=True):
            for at in range(len(links)) if count else ():
                links[at] = _add_subscribers(count, links[at], tier.each[at])
                loads[at] += count * tier.written[at]
        # Subscribers need not vary as the other loads do, so the ceiling is held apart.
        ceiling, sides = self.subject.ceiling, self.subject.sides
        uses = (loads[at] / (s.bundle.carrying or _TINY) for s in sides for at in s.cases)
        over = max(uses) / (ceiling * _ROUNDING) - 1 if ceiling else -math.inf
        if over > 0:
            return over
        installed = Installed(LoadCases(links, exact=self.cases.exact), sides)
        # Tiers take a search each, so none is pressed further than the solver can tell.
        return max(installed.excess(roughly=len(self.tiers) > 1), over)


def _list_carriers(
    cases: LoadCases, subject: Subject, subscription: Subscription
) -> list[_Carrier]:
    above = (
        _Carrier(uplink.load_cases(exact=cases.exact), uplink, tiers, name)
        for name, uplink, tiers in subscription.uplinks
    )
    return [_Carrier(cases, subject, subscription.tiers), *above]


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
