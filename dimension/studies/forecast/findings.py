"""What a forecast finds for one link."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from dimension.equipment.ports import Purchase
from dimension.link.answer import Answer
from dimension.studies.findings import Findings
from dimension.studies.forecast.outlooks import GrowthSource
from dimension.studies.forecast.terms import Terms
from dimension.studies.forecast.upgrades import Stage, YearNeed


class Fan(NamedTuple):
    """A load in each month: on the middle path, and on those passed nine times in ten and once."""

    middle: Sequence[float] = ()
    low: Sequence[float] = ()
    high: Sequence[float] = ()

    @property
    def has_range(self) -> bool:
        """Whether the paths differ."""
        return self.low != self.high


@dataclass(frozen=True, kw_only=True)
class ForecastFindings(Findings):
    """A link today, on what is installed or else at its least capacity, and in the years asked.

    Attributes
    ----------
    loads, intact_loads, design_loads
        Its load in each month, the same with nothing failed, and that of its busy day on the
        middle path.
    growth, growth_source, is_changed
        The middle, low and high growth of its load in the first year, where that came from, and
        whether planned changes are part of it.
    capacities, safe_capacities
        If each month was asked for: its least capacity, and that which holds the risk in spite of
        the forecast's doubt.
    last, no_port_from
        The answer at the least capacity of the last year, and the first yearly date on which it
        needs a port that is not on sale.
    runs_out, runs_out_early, runs_out_late
        The first month that misses a target on the middle path, the high one and the low one.
    order_by, lead_time, terms
        When to order, with room for being wrong over the lead time; that time, in seconds; and
        what is installed, on order and under contract.
    subscribers_reached
        The month in which there are more subscribers than fit, on it or on an uplink.
    next_port, next_port_from, upgrade
        Without prices, or for a month after the last: the port to order then and the month that
        needs it, and any members to add in its place.
    stages, rule_stages, other_stages
        With prices: the cheapest sequence of ports that meets the targets, the cheapest that keeps
        to the rule of thumb and, if the load is in doubt, the first on each of five paths.
    """

    loads: Fan = field(default_factory=Fan)
    intact_loads: Fan = field(default_factory=Fan)
    design_loads: Sequence[float] = ()
    growth: tuple[float | None, ...] = (None, None, None)
    growth_source: GrowthSource | None = None
    is_changed: bool = False
    capacities: tuple[float | None, ...] = ()
    safe_capacities: tuple[float | None, ...] = ()
    years: tuple[YearNeed, ...] = ()
    last: Answer | None = None
    no_port_from: date | None = None
    runs_out: date | None = None
    runs_out_early: date | None = None
    runs_out_late: date | None = None
    order_by: date | None = None
    lead_time: float = 0.0
    terms: Terms = field(default_factory=Terms)
    subscribers_reached: date | None = None
    next_port: Purchase | None = None
    next_port_from: date | None = None
    upgrade: Purchase | None = None
    stages: tuple[Stage, ...] = ()
    rule_stages: tuple[Stage, ...] = ()
    other_stages: tuple[tuple[Stage, ...], ...] = ()

    @property
    def first_step(self) -> Purchase | None:
        """What is bought first."""
        bought = (stage.step for stage in self.stages if stage.step.bought)
        return next(bought, self.upgrade or self.next_port)

    @property
    def all_answers(self) -> tuple[Answer, ...]:
        """Today's answer, and that of the last year."""
        return (self.answer, self.last) if self.last else (self.answer,)
