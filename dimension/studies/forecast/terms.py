"""What binds one link: its circuit's rent and contract, its lead time, and an order in flight."""

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from dimension.equipment.installed import Side
from dimension.equipment.ports import PortRange, Purchase
from dimension.plan.duplex import deliver_order
from dimension.studies.forecast.months import Calendar
from dimension.studies.subjects import Subject, list_sides
from dimension.studies.survey import Survey

#: The ports that a link comes to have, each with its first month.
Steps: TypeAlias = tuple[tuple[int, Purchase], ...]


@dataclass(frozen=True)
class Terms:
    """The `installed` circuit and its `rent`, which is due for `contract_months` in any case.

    What is `ordered` takes its place from the month `delivery`, which is 0 if it has come.
    A `lead_time` or a `rent` of None is that of the ports.
    """

    installed: tuple[Side, ...] = ()
    rent: float | None = None
    contract_months: int = 0
    ordered: tuple[Side, ...] = ()
    delivery: int = 0
    lead_time: float | None = None

    @property
    def last_sides(self) -> tuple[Side, ...]:
        """What the link has once any order has come."""
        return self.ordered or self.installed

    def find_sides(self, month: int) -> tuple[Side, ...]:
        """What the link has in a month, with nothing more ordered."""
        return self.installed if month < self.delivery else self.last_sides


def take_terms(survey: Survey, at: int, calendar: Calendar) -> tuple[Subject, Terms]:
    """The link at a position as it is in the first month, and its terms."""
    link, subject = survey.links[at], survey.subjects[at]

    def find_highest(name: str) -> Any:
        given = (getattr(record, name) for record in link.both)
        return max((value for value in given if value is not None), default=None)

    lead, rent, end, due = map(
        find_highest, ("lead_time", "monthly_cost", "contract_end", "delivery")
    )
    terms = Terms(
        installed=subject.sides,
        rent=None if rent is None else float(rent),
        contract_months=max(calendar.month_of(end), 0) if end else 0,
        lead_time=None if lead is None else float(lead),
    )
    if order := find_highest("on_order"):
        ordered = list_sides(deliver_order(link), survey.loadings[at], subject.spares, survey.plan)
        of_port = subject.own_ports(PortRange.of(survey.plan)).lead_time(
            ordered[0].bundle.rate if ordered else order.member_rate
        )
        waits = calendar.with_lead_time(of_port).with_lead_time(terms.lead_time).lead_months
        # A link with nothing installed is judged on its order from the start.
        delivery = max(calendar.month_of(due) if due else waits or 1, 0) if subject.sides else 0
        terms = replace(terms, ordered=ordered, delivery=delivery)
    return replace(subject, sides=terms.find_sides(0)), terms


def list_held_steps(ports: PortRange, terms: Terms, last: int) -> Steps:
    """What is installed and what is on order up to the month `last`, as steps that buy nothing."""
    now = _hold_ports(ports, terms.installed, terms.rent)
    steps = {0: now} if now else {}
    if new := _hold_ports(ports, terms.ordered, None if now else terms.rent):
        if now and new.rate == now.rate and new.count >= now.count:
            new = replace(ports.add_members(now, new.count - now.count), bought=0)
        else:
            new = replace(new, stranded_rent=find_stranded_rent(ports, terms))
        steps[terms.delivery] = new
    return tuple((month, step) for month, step in steps.items() if month <= last)


def find_stranded_rent(ports: PortRange, terms: Terms) -> float:
    """What the installed circuit goes on costing a month if it is replaced under contract."""
    now = _hold_ports(ports, terms.installed, terms.rent) if terms.contract_months else None
    return (now.monthly_price if now else None) or 0.0


def _hold_ports(ports: PortRange, sides: tuple[Side, ...], rent: float | None) -> Purchase | None:
    """The step that keeps the ports of the larger side, at this rent or else at the list's."""
    if not sides:
        return None
    bundle = max((side.bundle for side in sides), key=lambda bundle: bundle.total)
    step = ports.step(bundle.rate, bundle.count, 0)
    return step if rent is None else replace(step, monthly_price=rent)
