"""What a study found: plain frozen records, from which every table and report is made."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Literal, TypeAlias

from dimension.choices import Policy
from dimension.link.answer import Answer
from dimension.link.measures import Measures, ServiceMeasures
from dimension.plan.fields import Demand, Link
from dimension.plan.plan import Plan

if TYPE_CHECKING:
    from dimension.simulator import Interval

Question: TypeAlias = Literal["size", "check", "compare", "simulate", "forecast"]

#: The usual rule of thumb fills a link to this share of its capacity.
UTILISATION = 0.7


@dataclass(frozen=True)
class Purchase:
    """`count` ports of `rate` each, and whether the link meets its targets on them."""

    rate: float
    count: int
    meets_targets: bool

    @property
    def total(self) -> float:
        """Bits a second, before `usable`."""
        return self.rate * self.count


@dataclass(frozen=True)
class RuleOfThumb:
    """The capacity that a fixed utilisation asks for, and the port that it would buy."""

    capacity: float
    meets_targets: bool
    port: Purchase


@dataclass(frozen=True)
class Sensitivity:
    """The least capacity with one assumed value halved, and doubled; None if there is none."""

    service: str
    field: str
    halved: float | None
    doubled: float | None


@dataclass(frozen=True)
class YearNeed:
    """What a link needs on one date of a forecast."""

    on: date
    load: float
    capacity: float | None
    port: Purchase | None


@dataclass(frozen=True)
class Forecast:
    """The month in which a link first misses a target; None if not within the years asked.

    `last` is the answer at the least capacity of the last year.
    """

    runs_out: date | None
    order_by: date | None
    years: tuple[YearNeed, ...]
    last: Answer


@dataclass(frozen=True, kw_only=True)
class Findings:
    """Everything found for one link; what the question did not ask is left empty.

    `answer` is at the least capacity under size and compare, and at the usable part of the
    installed capacity otherwise. `installed` is that second answer where size knows a capacity.
    `headroom` is None without targets, and infinite if no load would miss one. `case` counts which
    of the link's load cases `answer` is for, and `cases` has them all at that capacity where
    demands are to be measured.

    Under simulate, `answer` is simulated and `computed` is the solver's, if there is one. `doubts`
    say why the run did not converge. `estimates` has the confidence intervals; it and
    `disagreements` name measures as in ``web.blocking``.
    """

    answer: Answer
    case: int = 0
    cases: tuple[Answer, ...] = ()
    installed: Answer | None = None
    port: Purchase | None = None
    rule: RuleOfThumb | None = None
    headroom: float | None = None
    sensitivities: tuple[Sensitivity, ...] = ()
    policies: Mapping[Policy, Answer] = field(default_factory=dict)
    computed: Measures | None = None
    converged: bool | None = None
    doubts: tuple[str, ...] = ()
    estimates: Mapping[str, "Interval"] = field(default_factory=dict)
    disagreements: tuple[str, ...] = ()
    forecast: Forecast | None = None


@dataclass(frozen=True, kw_only=True)
class LinkOutcome(Findings):
    """A link's findings. In a network, `direction` and `failure` name the case that set it."""

    link: Link
    direction: tuple[str, str] | None = None
    failure: str | None = None


@dataclass(frozen=True)
class DemandOutcome:
    """A demand's end-to-end measures, under the failure that is worst for it.

    `throughputs` has the elastic services, in bits a second. Only check and end-to-end sizing
    measure demands; otherwise there are no measures and `meets_targets` is None.
    """

    demand: Demand
    services: Mapping[str, ServiceMeasures] = field(default_factory=dict)
    throughputs: Mapping[str, float] = field(default_factory=dict)
    meets_targets: bool | None = None
    failure: str | None = None
    problem: str | None = None


@dataclass(frozen=True)
class FailureOutcome:
    """One single failure: the demands it cuts off, and the links that it sets."""

    name: str
    cut_off: tuple[str, ...]
    sets: tuple[str, ...]


@dataclass(frozen=True)
class Study:
    """The answer to one question about one plan. `notes` are warnings for the reader.

    With `end_to_end`, targets hold for demands, and those in a link's answer are its share of them.
    `options` are the question's own, as a planner would write them.
    """

    question: Question
    plan: Plan
    links: tuple[LinkOutcome, ...]
    demands: tuple[DemandOutcome, ...] = ()
    failures: tuple[FailureOutcome, ...] = ()
    utilisation: float = UTILISATION
    notes: tuple[str, ...] = ()
    end_to_end: bool = False
    options: Mapping[str, str] = field(default_factory=dict)
