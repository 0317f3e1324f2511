"""What a question needs to know of one link, made from the records of a plan."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from dimension.link.bundle import Bundle
from dimension.link.days import Days
from dimension.link.model import LinkModel
from dimension.network.loading import Loading
from dimension.plan.directions import Duplex, has_reverse
from dimension.plan.fields import Link
from dimension.plan.plan import Plan
from dimension.search.load_cases import LoadCases
from dimension.studies.models import Catalogue

#: Services, each with its change in a year.
Growth: TypeAlias = tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class Side:
    """The load cases that fall on one installed port or bundle."""

    cases: tuple[int, ...]
    bundle: Bundle


@dataclass(frozen=True)
class Subscription:
    """A link's subscribers: their `count`, and in each case the design load of one of them.

    That is `factors` times its load as written.
    """

    count: float
    each: tuple[LinkModel, ...]
    factors: tuple[float, ...]


@dataclass(frozen=True)
class Subject:
    """One link in plain numbers. Links with equal subjects are solved once.

    `cases` are at their design loads, and `days` and `growth` have an entry for each. `sides` is
    empty if nothing is installed, and has two, forwards first, if the directions differ in that.
    With end-to-end targets, `shares` are those of its calls and its flows, over an even share.
    `replayed` has, for each measured direction, its case, its model, the services measured and
    their peak.
    """

    name: str = field(compare=False)
    cases: tuple[LinkModel, ...]
    days: tuple[Days, ...]
    sides: tuple[Side, ...] = ()
    growth: tuple[Growth, ...] = ()
    ceiling: float | None = None
    spares: int = 0
    price_factor: float = 1.0
    subscription: Subscription | None = None
    shares: tuple[float, float] = (1.0, 1.0)
    replayed: tuple[tuple[int, LinkModel, frozenset[str], float], ...] = ()

    @property
    def varies(self) -> bool:
        """Whether its load differs from day to day."""
        return any(days.vary for days in self.days)

    def load_cases(self, *, exact: bool = False) -> LoadCases:
        """Its cases, ready to be solved."""
        return LoadCases(self.cases, exact=exact, days=self.days, ceiling=self.ceiling)

    def on(self, capacity: float | None) -> "Subject":
        """The same link on one pipe, all of which carries load; or with nothing installed."""
        every = tuple(range(len(self.cases)))
        return replace(self, sides=() if capacity is None else (Side(every, Bundle(capacity)),))


def subject_of(
    plan: Plan, catalogue: Catalogue, link: Duplex, loadings: Sequence[Loading]
) -> Subject:
    """The subject of a link that has these loadings."""
    records = [link.both[loading.backward] for loading in loadings]
    ceilings = (record.max_utilisation or plan.max_utilisation for record in link.both)
    spares = max(
        plan.spare_members if record.spare_members is None else record.spare_members
        for record in link.both
    )
    return Subject(
        name=link.forward.name,
        cases=tuple(map(catalogue.model, records, loadings)),
        days=tuple(loading.days for loading in loadings),
        sides=_sides(link, loadings, spares, float(plan.usable)),
        growth=tuple(map(catalogue.growth, records)),
        ceiling=min(map(float, filter(None, ceilings)), default=None),
        spares=spares,
        price_factor=max(record.price_factor for record in link.both),
        subscription=_subscription(catalogue, link, records),
    )


def reshared(subject: Subject, calls: float, flows: float) -> Subject:
    """The link with these multiples of its present shares of the end-to-end targets."""
    if calls == flows == 1:
        return subject
    from dimension.network.paths import with_shares

    cases = (
        with_shares(case, {s.name: calls if s in case.calls else flows for s in case.services})
        for case in subject.cases
    )
    shares = subject.shares[0] * calls, subject.shares[1] * flows
    return replace(subject, cases=tuple(cases), shares=shares)


def _sides(
    link: Duplex, loadings: Sequence[Loading], spares: int, usable: float
) -> tuple[Side, ...]:
    forward, backward = (record.capacity for record in link.both)
    if forward is None or backward is None:
        return ()
    bundles = [Bundle(float(c.member_rate), c.members, spares, usable) for c in (forward, backward)]
    if not link.is_asymmetric:
        return (Side(tuple(range(len(loadings))), bundles[0]),)
    return tuple(
        Side(tuple(at for at, each in enumerate(loadings) if each.backward == way), bundles[way])
        for way in (False, True)
    )


def _subscription(
    catalogue: Catalogue, link: Duplex, records: Sequence[Link]
) -> Subscription | None:
    """None unless the link has subscribers, or the plan's own services say what one would add.

    It is None too where nothing loads the direction that they would, which then has no case.
    """
    counts = [record.subscribers for record in link.both if record.subscribers is not None]
    if not catalogue.per_subscriber or not (counts or catalogue.expects_subscribers):
        return None
    loads_both = has_reverse(link.forward) and not link.forward.reverse_load
    each = tuple(
        catalogue.one_subscriber(record)
        if record is link.forward or record.subscribers is not None or loads_both
        else LinkModel()
        for record in records
    )
    if not any(one.load for one in each):
        return None
    return Subscription(
        max(counts, default=0.0), each, tuple(map(catalogue.design_factor, records))
    )
