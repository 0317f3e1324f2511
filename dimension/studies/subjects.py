"""The subject of a study: one link of a plan, in the plain numbers that are sent to a worker."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from dimension.equipment.installed import Bundle, Installed, Side
from dimension.equipment.ports import PortRange
from dimension.link.daily_variation import DailyVariation
from dimension.link.model import LinkModel
from dimension.network.loads import Loading
from dimension.plan.duplex import Duplex, has_reverse
from dimension.plan.fields import Link
from dimension.plan.plan import Plan
from dimension.search.load_cases import LoadCases
from dimension.studies.link_models import ModelBuilder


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

    `cases` are at their design loads, and `days` has an entry for each. `sides` is empty if nothing
    is installed, and has two, forwards first, if the directions differ in that.
    With end-to-end targets, `shares` are those of its calls and its flows, over an even share.
    Where failures are tried, `intact` has the positions of the cases in which nothing has failed.
    """

    name: str = field(compare=False)
    cases: tuple[LinkModel, ...]
    days: tuple[DailyVariation, ...]
    sides: tuple[Side, ...] = ()
    ceiling: float | None = None
    spares: int = 0
    price_factor: float = 1.0
    subscription: Subscription | None = None
    shares: tuple[float, float] = (1.0, 1.0)
    intact: tuple[int, ...] | None = None

    @property
    def varies(self) -> bool:
        """Whether its load differs from day to day."""
        return any(days.vary for days in self.days)

    @property
    def is_asymmetric(self) -> bool:
        """Whether its directions differ in what is installed."""
        return len(self.sides) > 1

    def side_of(self, case: int) -> Side | None:
        """The installed port or bundle that carries one load case."""
        return next((side for side in self.sides if case in side.cases), None)

    def own_ports(self, ports: PortRange) -> PortRange:
        """The ports on sale, with this link's prices and spares."""
        return replace(
            ports,
            prices=tuple(price * self.price_factor for price in ports.prices),
            monthly_prices=tuple(price * self.price_factor for price in ports.monthly_prices),
            spares=self.spares,
            can_grow=not self.is_asymmetric,
        )

    def load_cases(self, *, exact: bool = False) -> LoadCases:
        """Its cases, ready to be solved."""
        return LoadCases(self.cases, exact=exact, days=self.days, ceiling=self.ceiling)

    def find_intact_risk(self, cases: LoadCases) -> float | None:
        """Under failures, the share of days that miss a target on what is installed without any."""
        if (intact := self.intact) is None:
            return None
        sides = [Side(tuple(c for c in intact if c in s.cases), s.bundle) for s in self.sides]
        return Installed(cases, sides).risk()

    def with_capacity(self, capacity: float | None) -> "Subject":
        """The same link on one pipe, all of which carries load; or with nothing installed."""
        every = tuple(range(len(self.cases)))
        return replace(self, sides=() if capacity is None else (Side(every, Bundle(capacity)),))


def build_subject(
    plan: Plan, models: ModelBuilder, link: Duplex, loadings: Sequence[Loading]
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
        cases=tuple(map(models.model, records, loadings)),
        days=tuple(loading.days for loading in loadings),
        sides=list_sides(link, loadings, spares, float(plan.usable)),
        ceiling=min(map(float, filter(None, ceilings)), default=None),
        spares=spares,
        price_factor=max(record.price_factor for record in link.both),
        subscription=_subscription(models, link, records),
    )


def scale_shares(subject: Subject, calls: float, flows: float) -> Subject:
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


def list_sides(
    link: Duplex, loadings: Sequence[Loading], spares: int, usable: float
) -> tuple[Side, ...]:
    """What is installed: nothing, one side for both directions, or one for each."""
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
    models: ModelBuilder, link: Duplex, records: Sequence[Link]
) -> Subscription | None:
    """The subscribers; None unless the link has some, or the services say what one would add.

    It is None too where nothing loads the direction that they would, which then has no case.
    """
    counts = [record.subscribers for record in link.both if record.subscribers is not None]
    if not models.per_subscriber or not (counts or models.expects_subscribers):
        return None
    loads_both = has_reverse(link.forward) and not link.forward.reverse_load
    each = tuple(
        models.one_subscriber(record)
        if record is link.forward or record.subscribers is not None or loads_both
        else LinkModel()
        for record in records
    )
    if not any(one.load for one in each):
        return None
    return Subscription(max(counts, default=0.0), each, tuple(map(models.design_factor, records)))
