"""What a forecast finds for one link."""

from dataclasses import dataclass
from datetime import date

from dimension.equipment.ports import Purchase
from dimension.link.answer import Answer
from dimension.studies.findings import Findings
from dimension.studies.forecast.upgrades import Stage, YearNeed


@dataclass(frozen=True, kw_only=True)
class ForecastFindings(Findings):
    """A link today, on what is installed or else at its least capacity, and in the years asked.

    It `runs_out` in the first month that misses a target. `last` is the answer at the least
    capacity of the last year, and `no_port_from` the first yearly date on which it needs a port
    that is not on sale. With prices, `stages` is the cheapest sequence of ports that meets the
    targets, and `rule_stages` the cheapest that keeps to the rule of thumb. Without, `upgrade` is
    the members to add to a bundle that runs out.
    """

    years: tuple[YearNeed, ...] = ()
    last: Answer | None = None
    runs_out: date | None = None
    order_by: date | None = None
    no_port_from: date | None = None
    max_subscribers: int | None = None
    subscribers_reached: date | None = None
    upgrade: Purchase | None = None
    stages: tuple[Stage, ...] = ()
    rule_stages: tuple[Stage, ...] = ()

    @property
    def all_answers(self) -> tuple[Answer, ...]:
        """Today's answer, and that of the last year."""
        return (self.answer, self.last) if self.last else (self.answer,)
