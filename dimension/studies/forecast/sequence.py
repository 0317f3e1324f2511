"""The cheapest sequence of ports for given monthly needs, by dynamic programming over the months.

In any month a link can keep its ports, add members to them, or replace them with ports of another
speed. Ports that are replaced fetch nothing, and their lease ends, unless a contract binds it.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from dimension.equipment.ports import PortRange, Purchase
from dimension.link.model import replace
from dimension.studies.forecast.months import Calendar
from dimension.studies.forecast.terms import Steps, Terms, find_stranded_rent, list_held_steps
from queues.deadline import check_deadline

#: For each rate, the ports that are needed in each month, spares included; None where none will do.
Needs: TypeAlias = Mapping[float, Sequence[int | None]]

#: Costs whose ratio is within this factor of 1 are equal but for rounding.
_TIE = 1 + 1e-11


class _Path(NamedTuple):
    """Ports since a `month`, and the path `before` them; the other fields are a `Purchase`'s.

    Of paths that cost the same, that of the lowest `rank` is best: the fewest orders, and then the
    latest.
    """

    rate: float
    members: int
    bought: int
    rent: float
    stranded_rent: float
    rank: tuple[int, int] = (0, 0)
    month: int = 0
    before: "_Path | None" = None


#: For each rate that will do in a month: the members needed, the price and the rent of one, and
#: the months that it takes to come.
_Offers: TypeAlias = Mapping[float, tuple[int, float, float, int]]


def cheapest_steps(
    ports: PortRange, calendar: Calendar, needs: Needs, terms: Terms, lasts: float
) -> Steps:
    """The steps of least present cost, beginning with what is installed or on order.

    That, or else nothing, is enough before the month `lasts`. A port is paid for when it is
    ordered. One that cannot come in time is chosen only if none comes sooner. If no port is enough
    in some month, the steps are the cheapest up to then.
    """
    held, stranded = list_held_steps(ports, terms, calendar.last), find_stranded_rent(ports, terms)
    last = held[-1][1] if held else Purchase(0.0, 0, 0)
    paths = [(0.0, _Path(last.rate, last.count, 0, last.monthly_price or 0.0, last.stranded_rent))]
    discounts = list(map(ports.discount, range(calendar.last + 1)))
    has_own_rent = terms.rent is not None or stranded > 0  # or else the ports say what is owed
    leads = {rate: calendar.with_lead_time(ports.lead_time(rate)).lead_months for rate in needs}
    on_sale = [(r, needs[r], ports.price(r), ports.monthly_price(r), leads[r]) for r in needs]
    for month in range(terms.delivery if held else int(lasts), calendar.last + 1):
        check_deadline()
        offers = {r: (n, p, rent, lead) for r, ns, p, rent, lead in on_sale if (n := ns[month])}
        leased = discounts[month] if month < calendar.last else 0.0
        is_bound, held_lasts = month < terms.contract_months, bool(held) and month < lasts
        best: dict[tuple[object, ...], tuple[float, _Path]] = {}
        for so_far, now in paths:
            for path, price, lead in _list_choices(ports, now, month, offers, stranded, held_lasts):
                cost = so_far + leased * (path.rent + is_bound * path.stranded_rent)
                cost += price and price * discounts[max(0, month - lead)]
                owed = has_own_rent and (round(path.rent, 6), path.stranded_rent)
                rival = best.get(state := (path.rate, path.members, path.bought > 0, owed))
                if not rival or _beats(cost, path, *rival):
                    best[state] = cost, path
        if not best:
            break
        paths = list(best.values())
    least = min(cost for cost, _ in paths)
    path = min((path for cost, path in paths if cost <= least * _TIE), key=lambda path: path.rank)
    return _list_steps(ports, held, path)


def _beats(cost: float, path: _Path, rivals_cost: float, rival: _Path) -> bool:
    return cost <= rivals_cost * _TIE if path.rank < rival.rank else cost * _TIE < rivals_cost


def _list_choices(
    ports: PortRange, now: _Path, month: int, offers: _Offers, stranded: float, held_lasts: bool
) -> Iterator[tuple[_Path, float, int]]:
    """What a link can have this month, with the price and the lead time of what it then buys.

    Ports that are enough give way only to a cheaper lease.
    """
    own, members, is_bought, own_rent, own_stranded, (orders, earliness), _, _ = now
    is_enough = own in offers and members >= offers[own][0] if is_bought else held_lasts
    if is_enough:
        yield now, 0.0, 0
        if not ports.monthly_prices:
            return
    for rate, (count, price, rent, lead) in offers.items():
        if is_enough and (count * rent >= own_rent or rate == own or rate * count < own * members):
            continue
        if month < lead and members and any(offers[r][3] < lead for r in offers if r >= own):
            continue  # another port, no slower than those that the link has, comes sooner
        if rate == own and (is_bought or ports.can_grow):
            new = max(count - members, 1)
            ports_then = members + new, new, own_rent + new * rent, own_stranded
        else:
            new, ports_then = count, (count, count, count * rent, stranded)
        path = _Path(rate, *ports_then, (orders + 1, earliness - month), month, now)
        yield path, new * price, lead


def _list_steps(ports: PortRange, held: Steps, path: _Path) -> Steps:
    """What is held, and then the orders that lead to a path's ports."""
    if path.before is None:
        return held
    steps = _list_steps(ports, held, path.before)
    if path.bought < path.members:
        return *steps, (path.month, ports.add_members(steps[-1][1], path.bought))
    step = ports.step(path.rate, path.members, path.bought)
    return *steps, (path.month, replace(step, stranded_rent=path.stranded_rent))
