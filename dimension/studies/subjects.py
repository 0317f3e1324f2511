"""The subject of a study: one link of a plan, in the plain numbers that are sent to a worker."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

from dimension.equipment.installed import Bundle, Installed, Side
from dimension.equipment.ports import PortRange
from dimension.equipment.trunks import Trunk, find_member, find_trunk
from dimension.link.daily_variation import DailyVariation
from dimension.link.model import LinkModel
from dimension.network.loads import Loading
from dimension.plan.duplex import Duplex
from dimension.plan.plan import Plan
from dimension.plan.values import Capacity, Channels
from dimension.search.load_cases import LoadCases
from dimension.studies.link_models import ModelBuilder


@dataclass(frozen=True)
class Tier:
    """A link's subscribers of the service of this `name`, or for None those who have them all.

    For each case, `each` is the link at the design load of one of them, and `written` is that one's
    bits a second as written. A tier `is_distinct` if it has a load of its own, and not only an even
    part of all. `growth` has the yearly growth of each service's load.
    """

    name: str | None
    count: float
    each: tuple[LinkModel, ...]
    written: tuple[float, ...]
    is_distinct: bool = True
    growth: tuple[tuple[str, float], ...] = ()

    @property
    def load(self) -> float:
        """The bits a second of one of them, at the design load of the heavier direction."""
        return max(one.load for one in self.each)

    def grow(self, month: int) -> float:
        """The factor by which their load has grown in a month."""
        one = max(self.each, key=lambda one: one.load)
        grown = one.with_factors({name: (1 + rate) ** (month / 12) for name, rate in self.growth})
        return round(grown.load / one.load, 12) if one.load else 1.0


class Uplink(NamedTuple):
    """A link above another, and that one's subscribers as it carries them."""

    name: str
    subject: "Subject"
    tiers: tuple[Tier, ...]


@dataclass(frozen=True)
class Subscription:
    """A link's subscribers, its children's among them, and the uplinks that have a capacity.

    `sold` adds up the rates that they may take. Unless the link `is_counted`, it has none, and is
    only asked how many it could take.
    """

    tiers: tuple[Tier, ...]
    is_counted: bool
    sold: float
    uplinks: tuple[Uplink, ...] = ()


@dataclass(frozen=True)
class Subject:
    """One link in plain numbers. Links with equal subjects are solved once.

    `cases` are at their design loads, and `days` has an entry for each. `sides` is empty if nothing
    is installed, and has two, forwards first, if the directions differ in that.
    With end-to-end targets, `shares` are those of its calls and its flows, over an even share.
    Where failures are tried, `intact` has the positions of the cases in which nothing has failed.
    A link that is counted in channels is a `trunk`.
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
    trunk: Trunk | None = None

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
        ports = ports.for_trunk(self.trunk) if self.trunk else ports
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


AnySubject = TypeVar("AnySubject", bound=Subject)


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
    trunk = find_trunk(link, models.call_rates.get(link.forward.name), plan.ports)
    return Subject(
        name=link.forward.name,
        cases=tuple(map(models.model, records, loadings)),
        days=tuple(loading.days for loading in loadings),
        sides=list_sides(link, loadings, spares, plan),
        ceiling=min(map(float, filter(None, ceilings)), default=None),
        spares=spares,
        price_factor=max(record.price_factor for record in link.both),
        trunk=trunk,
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


def make_bundle(capacity: Capacity, spares: int, plan: Plan) -> Bundle:
    """A capacity as the ports that it is made of."""
    if isinstance(capacity, Channels):
        member = find_member(capacity, plan.ports)
        return Bundle(member, capacity.count // member.size, spares)
    return Bundle(float(capacity.member_rate), capacity.members, spares, float(plan.usable))


def list_sides(
    link: Duplex, loadings: Sequence[Loading], spares: int, plan: Plan
) -> tuple[Side, ...]:
    """What is installed: nothing, one side for both directions, or one for each."""
    forward, backward = (record.capacity for record in link.both)
    if forward is None or backward is None:
        return ()
    bundles = [make_bundle(capacity, spares, plan) for capacity in (forward, backward)]
    if not link.is_asymmetric:
        return (Side(tuple(range(len(loadings))), bundles[0]),)
    return tuple(
        Side(tuple(at for at, each in enumerate(loadings) if each.backward == way), bundles[way])
        for way in (False, True)
    )
