"""What a study found: plain frozen records, from which every table and report is made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Literal, TypeAlias

from dimension.choices import Policy
from dimension.link.answer import Answer
from dimension.link.bundle import Bundle
from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import LinkModel
from dimension.network.loading import Loading
from dimension.plan.fields import Demand, Link
from dimension.plan.plan import Plan
from dimension.studies.subjects import Subject

if TYPE_CHECKING:
    from dimension.simulator import Interval
    from dimension.studies.budget import Budget
    from dimension.studies.replay import Replay

Question: TypeAlias = Literal["size", "check", "compare", "simulate", "forecast", "replay"]

#: The usual rule of thumb fills a link to this share of its capacity.
UTILISATION = 0.7


@dataclass(frozen=True)
class Purchase:
    """`count` ports of `rate` each, spares included, and whether the link meets its targets there.

    The prices are of all of them, and None where the plan gives none.
    """

    rate: float
    count: int
    meets_targets: bool
    price: float | None = None
    monthly_price: float | None = None

    @property
    def total(self) -> float:
        """Bits a second, before `usable`."""
        return self.rate * self.count


@dataclass(frozen=True)
class Upgrade:
    """A step to `count` ports of `rate`, of which `bought` are new and the rest there already.

    `price` is of the new ports, and `monthly_price` of them all.
    """

    rate: float
    count: int
    bought: int
    price: float | None = None
    monthly_price: float | None = None

    @property
    def adds_members(self) -> bool:
        """Whether the ports that are there stay in use."""
        return self.bought < self.count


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
    design_load: float
    capacity: float | None
    port: Purchase | None


@dataclass(frozen=True)
class Stage:
    """Ports that a link has from the `month` in which it needs them, counted from the first.

    Those that are installed already are a step in which none is bought. `risks` has, for each
    month of the forecast, the share of days that would miss a target on these ports.
    """

    month: int
    step: Upgrade
    risks: tuple[float, ...]


@dataclass(frozen=True)
class Forecast:
    """The month in which a link first misses a target; None if not within the years asked.

    `last` is the answer at the least capacity of the last year. With prices, `stages` is the
    cheapest sequence of ports that meets the targets, and `rule_stages` the cheapest that keeps to
    the rule of thumb.
    """

    runs_out: date | None
    order_by: date | None
    years: tuple[YearNeed, ...]
    last: Answer
    subscribers_reached: date | None = None
    stages: tuple[Stage, ...] = ()
    rule_stages: tuple[Stage, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Findings:
    """Everything found for one link; what the question did not ask is left empty.

    `answer` is at the least capacity under size and compare, and on the installed capacity
    otherwise, where it `is_of_a_member` of the bundle. Its link is at the design load. `installed`
    is that second answer where size knows a capacity, and `needs` the least capacity forwards and
    backwards where those installed differ. `needed` is the least capacity of a link that check
    finds short, or cannot check.

    `headroom` is None without targets, and infinite if no load would miss one. `risk` is the share
    of days that miss one where `answer` is, and None without a variation. `case` counts which of
    the link's load cases `answer` is for, `cases` has them all where demands are to be measured,
    and `missing` those that miss a target on what is installed.

    Under simulate, `answer` is simulated and `computed` is the solver's, if there is one. `doubts`
    say why the run did not converge. `estimates` has the confidence intervals, `disagreements` the
    computed measures that the run contradicts, and `unconfirmed` those that it was too rough to
    confirm. All three name measures as in ``web.blocking``.

    Under replay, `limits` has for each direction the load at which a target is first missed, the
    same under the rule of thumb, and the rule's capacity.
    """

    answer: Answer
    case: int = 0
    is_of_a_member: bool = False
    is_checked: bool = True
    is_defect: bool = False
    cases: tuple[Answer, ...] = ()
    missing: frozenset[int] = frozenset()
    installed: Answer | None = None
    needs: tuple[float | None, ...] = ()
    needed: float | None = None
    port: Purchase | None = None
    upgrade: Upgrade | None = None
    rule: RuleOfThumb | None = None
    headroom: float | None = None
    risk: float | None = None
    installed_risk: float | None = None
    max_subscribers: int | None = None
    sensitivities: tuple[Sensitivity, ...] = ()
    by_policy: Mapping[Policy, "Findings"] = field(default_factory=dict)
    computed: Measures | None = None
    converged: bool | None = None
    doubts: tuple[str, ...] = ()
    estimates: Mapping[str, "Interval"] = field(default_factory=dict)
    disagreements: tuple[str, ...] = ()
    unconfirmed: tuple[str, ...] = ()
    forecast: Forecast | None = None
    limits: tuple[tuple[float, float, float], ...] = ()
    replay: "Replay | None" = None

    @property
    def policies(self) -> dict[Policy, Answer]:
        """Under compare, the answer at the least capacity of each policy."""
        return {policy: findings.answer for policy, findings in self.by_policy.items()}


@dataclass(frozen=True, kw_only=True)
class LinkOutcome(Findings):
    """A link's findings, with the record that it came from and its load cases."""

    link: Link
    subject: Subject
    loadings: Sequence[Loading]

    @property
    def direction(self) -> str | None:
        """The direction that sets the link, if it has two."""
        return self.loadings[self.case].direction

    @property
    def failure(self) -> str | None:
        """The failure that sets the link."""
        return self.loadings[self.case].failure

    def written(self, case: int) -> LinkModel:
        """The whole link in one case, at its loads as written."""
        return self.subject.days[case].written(self.subject.cases[case])

    def bundle(self, case: int) -> Bundle | None:
        """What is installed in the direction of one case."""
        return next((side.bundle for side in self.subject.sides if case in side.cases), None)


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
    """One single failure: the demands it cuts off, and the links for which it is the worst case.

    It takes the links `down` out of service, and `overloads` those that then miss a target on
    their installed capacity.
    """

    name: str
    cut_off: tuple[str, ...]
    sets: tuple[str, ...]
    down: tuple[str, ...] = ()
    overloads: tuple[str, ...] = ()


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
    budget: "Budget | None" = None
