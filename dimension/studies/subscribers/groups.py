"""Each link's subscribers in plain numbers: on the link itself, and on every uplink above it."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from dimension.link.model import LinkModel
from dimension.network.loads import Loading
from dimension.plan.fields import Link, Stream
from dimension.plan.record import copy_unchecked
from dimension.plan.subscribers import Group, are_in_load, has_tiers
from dimension.plan.uplinks import adopt_record
from dimension.studies.subjects import AnySubject, Subscription, Tier, Uplink
from dimension.studies.survey import Survey

#: Some subscribers, with the record that has them.
_Members = tuple[Link, Group]


def add_subscriptions(survey: Survey, subjects: Sequence[AnySubject]) -> list[AnySubject]:
    """The subjects of a survey's links, each with its subscribers if it has or could have any."""
    builder = _SubscriptionBuilder(survey, subjects)
    return [replace(each, subscription=builder.build(at)) for at, each in enumerate(subjects)]


class _SubscriptionBuilder:
    def __init__(self, survey: Survey, subjects: Sequence[AnySubject]) -> None:
        self._survey, self._subjects, self._models = survey, subjects, survey.models
        self._places = {link.forward.name: at for at, link in enumerate(survey.links)}
        #: Whether a link with no count is asked how many it could take, each with every service.
        self._asks_all = self._models.expects_subscribers and not any(
            map(has_tiers, survey.plan.links)
        )

    def build(self, at: int) -> Subscription | None:
        """The subscribers of one link; None if a further one would add no load to it."""
        link, tree = self._survey.links[at], self._models.tree
        own = [tree.list_counted(record) for record in link.both]
        if not (is_counted := any(k.subscribers is not None for way in own for k in way)):
            if not self._asks_all or are_in_load(link.forward, self._survey.plan):
                return None
            own = [[copy_unchecked(record, subscribers=0.0)] for record in link.both]
        tiers = self._list_tiers(at, own)
        if not any(one.load for tier in tiers for one in tier.each):
            return None
        uplinks = []
        for parent in tree.list_above(link.forward):
            if (place := self._places.get(parent.name)) is None:  # it is a candidate
                break
            pairs = zip(self._survey.links[place].both, own, strict=True)
            own = [[adopt_record(way, k) for k in sources] for way, sources in pairs]
            if (above := self._subjects[place]).sides:
                uplinks.append(Uplink(parent.name, above, self._list_tiers(place, own)))
        return Subscription(tiers, is_counted, self._add_up_sold(link.forward), tuple(uplinks))

    def _list_tiers(self, at: int, ways: Sequence[Sequence[Link]]) -> tuple[Tier, ...]:
        """The subscribers of these records of each direction, as the link `at` carries them."""
        groups: dict[str | None, list[list[_Members]]] = defaultdict(lambda: [[], []])
        for backward, records in enumerate(ways):
            for record in records:
                for group in self._models.list_groups(record):
                    groups[group.tier][backward].append((record, group))
        return tuple(self._merge_groups(at, name, both) for name, both in groups.items())

    def _merge_groups(self, at: int, name: str | None, both: Sequence[list[_Members]]) -> Tier:
        """One tier, as its average subscriber."""
        link, loadings = self._survey.links[at], self._survey.loadings[at]
        ways = [self._average(record, own) for record, own in zip(link.both, both, strict=True)]
        each, written = zip(*(ways[loading.backward][1:] for loading in loadings), strict=True)
        members = both[0] or both[1]
        growth = self._models.find_subscriber_growth(*max(members, key=lambda m: m[1].count))
        is_distinct = all(name in group.each for _, group in members)
        return Tier(name, max(way[0] for way in ways), each, written, is_distinct, growth)

    def _average(self, carrier: Link, members: list[_Members]) -> tuple[float, LinkModel, float]:
        """Their number, the link with one of them, and that one's bits a second as written."""
        today = [self._models.carry_group(record, group) for record, group in members]
        total = sum(count for count, _, _ in today)
        design: dict[str, float] = defaultdict(float)
        bits = 0.0
        for count, written, busy in today:
            share = count / total if total else 1 / len(today)
            bits += share * sum(self._models.layout.bits[n] * each for n, each in written.items())
            for service, each in busy.items():
                design[service] += share * each
        is_finite = all(record.population == "finite" for record, _ in members)
        few = {service: (1.0, each) for service, each in design.items() if is_finite}
        return total, self._models.model(carrier, Loading(design), few), bits

    def _add_up_sold(self, link: Link) -> float:
        """The rates that its subscribers may take, all at once; infinite if some have no limit."""
        records = self._models.tree.list_counted(link)
        groups = (group for record in records for group in self._models.list_groups(record))
        return sum(group.count * self._find_rate(group) for group in groups if group.count)

    def _find_rate(self, group: Group) -> float:
        """The most that one subscriber takes at a time: the rate of their fastest service."""
        services = map(self._survey.plan.service, [group.tier] if group.tier else group.each)
        rates = (s.rate if isinstance(s, Stream) else s.peak_rate or math.inf for s in services)
        return max(rates, default=0.0)
