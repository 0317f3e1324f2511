"""What a network leaves to buy, and what each link would cost under other loads."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from dimension.equipment.installed import Bundle, Installed, Side
from dimension.equipment.ports import PortRange, Purchase
from dimension.equipment.trunks import find_trunk
from dimension.errors import InputError
from dimension.plan.duplex import Duplex
from dimension.plan.plan import Plan
from dimension.plan.values import Channels
from dimension.search.load_cases import LoadCases
from dimension.studies.findings import Findings
from dimension.studies.reroute.findings import Bill
from dimension.studies.subjects import Subject, make_bundle
from dimension.studies.survey import Survey, leave_unchecked

#: A price is a whole number, so that sums are exact: cents or, without prices, Mb/s and this much
#: for each link. One that no port will do for counts as dearer than any upgrade.
_A_LINK, _NO_PORT = 2.0**30, 2.0**42
_MOST_STEPS = 6
#: Upgrades are solved for loads of up to this many times a link's limit, or its own load.
_REACH = 2.0
_JUST_PAST = 1.002


@dataclass(frozen=True, kw_only=True)
class BillFindings(Findings):
    """A link on what it has, with the `price` of its upgrade in the search's own units.

    `limits` has, for each side, the factor on its loads that it can carry. `steps` has the same for
    each upgrade in turn, with its price.
    """

    upgrade: Purchase | None = None
    cost: float = 0.0
    price: float = 0.0
    limits: tuple[float, ...] = ()
    steps: tuple[tuple[float, float], ...] = ()


def bill_links(survey: Survey, subjects: Sequence[Subject], *, steps: bool) -> list[BillFindings]:
    """Judge these links as `check` does; with `steps`, also find what other loads would cost."""
    solve = partial(_bill_link, PortRange.of(survey.plan), steps)
    return survey.solve_each(BillFindings, solve, subjects)


def add_up_bill(plan: Plan, found: Sequence[BillFindings], built: Sequence[Duplex]) -> Bill:
    """The bill of a network that has these findings, once these candidates are built."""
    building = [cost_candidate(plan, link) for link in built]
    upgrades = [each.upgrade.rate * each.upgrade.bought for each in found if each.upgrade]
    return Bill(
        price=sum(each.price for each in found) + sum(map(to_price, building)),
        links_missing=sum(each.price > 0 for each in found),
        capacity=math.fsum([*upgrades, *(link.forward.capacity or 0.0 for link in built)]),
        cost=math.fsum([*building, *(each.cost for each in found)])
        if PortRange.of(plan).is_priced
        else None,
    )


def cost_candidate(plan: Plan, link: Duplex) -> float:
    """The present cost of building a link. Raises InputError if it has none."""
    ports, capacity = PortRange.of(plan), link.forward.capacity
    rents = [float(record.monthly_cost) for record in link.both if record.monthly_cost is not None]
    rate, count = (float(capacity.member_rate), capacity.members) if capacity else (0.0, 0)
    if isinstance(capacity, Channels) and (
        trunk := find_trunk(link, capacity.call_rate, plan.ports)
    ):
        ports, bundle = ports.for_trunk(trunk), make_bundle(capacity, 0, plan)
        rate, count = bundle.rate, bundle.count
    if not (capacity and ports.is_priced and (rents or rate in ports.rates)):
        fix = "add its speed to the ports, or give it a monthly_cost"
        fix = fix if ports.is_priced else "give the ports their prices"
        fix = fix if capacity else "give it the capacity it would have"
        raise InputError(f"link '{link.forward.name}': is a candidate with no price; {fix}")
    factor = max(record.price_factor for record in link.both) * (rate in ports.rates)
    step = ports.step(rate, count, count)
    rent = max(rents, default=factor * (step.monthly_price or 0.0))
    return ports.cost_step(replace(step, price=factor * (step.price or 0.0), monthly_price=rent))


def to_price(cost: float) -> float:
    """A cost in the search's units. Nothing that must be bought is free."""
    return float(max(round(100 * cost), 1))


def _bill_link(ports: PortRange, steps: bool, cases: LoadCases, subject: Subject) -> BillFindings:
    if not subject.sides:
        return leave_unchecked(BillFindings, cases, subject)
    ports, installed = subject.own_ports(ports), Installed(cases, subject.sides)
    case, answer = installed.worst(errors=False)
    found = BillFindings(answer=answer, case=case, is_on_installed=True)
    if not answer.meets_targets:
        upgrade, cost, price = _find_upgrade(ports, cases, subject.sides[0].bundle)
        found = replace(found, upgrade=upgrade, cost=cost, price=price)
    if steps or not answer.meets_targets:
        found = replace(found, limits=tuple(_find_limit(cases, side) for side in subject.sides))
    if not steps:
        return found
    heaviest = max(range(len(cases.links)), key=lambda at: cases.links[at].load)
    own = cases.only(sorted({case, heaviest}))
    return replace(found, steps=_list_steps(ports, own, subject.sides[0].bundle, min(found.limits)))


def _find_limit(cases: LoadCases, side: Side) -> float:
    """The factor on the loads of one side at which it first misses a target, or overflows."""
    if not side.cases:
        return math.inf
    own = cases.only(side.cases)
    installed = Installed(own, [Side(tuple(range(len(side.cases))), side.bundle)])
    return min(installed.limits()) if (headroom := installed.headroom()) is None else headroom


def _find_upgrade(
    ports: PortRange, cases: LoadCases, installed: Bundle
) -> tuple[Purchase | None, float, float]:
    """The cheapest step for these loads, what it adds to the present cost, and its price."""
    least = cases.least_capacity().answer
    if (step := ports.upgrade(cases, least, ports.buy(cases, least), installed)) is None:
        return None, 0.0, _NO_PORT
    # A lease that would fall could be had without any change of metric, so it is no saving.
    rise = (step.monthly_price or 0.0) - installed.count * ports.monthly_price(installed.rate)
    cost = ports.cost_step(replace(step, monthly_price=max(rise, 0.0)))
    bought = _A_LINK + round(step.rate * step.bought / 1e6)
    return step, cost, to_price(cost) if ports.is_priced else bought


def _list_steps(
    ports: PortRange, cases: LoadCases, installed: Bundle, limit: float
) -> tuple[tuple[float, float], ...]:
    """The upgrades that ever higher loads need. Far ones are only taken to double in price."""
    steps: list[tuple[float, float]] = []
    reach, every = _REACH * max(limit, 1.0), tuple(range(len(cases.links)))
    while limit < reach and len(steps) < 2 * _MOST_STEPS:
        # A link that is far too small goes straight to today's load.
        factor = (
            1.0 if limit < 1 and (len(steps) >= _MOST_STEPS or not limit) else limit * _JUST_PAST
        )
        step, _, price = _find_upgrade(ports, cases.scaled(factor), installed)
        if step is None:
            break
        bundle = ports.bundle(step.rate, step.count - ports.spares)
        limit = max(_find_limit(cases, Side(every, bundle)), factor)
        steps.append((limit, max([price, *(price for _, price in steps)])))
    if steps and limit >= reach:
        base, (top, price) = 0.0 if ports.is_priced else _A_LINK, steps[-1]
        steps += ((top * 2**n, base + (price - base) * 2**n) for n in range(1, _MOST_STEPS))
    return (*steps, (math.inf, max([_NO_PORT, *(price for _, price in steps)])))
