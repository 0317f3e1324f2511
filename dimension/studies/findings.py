"""What every study finds. Each question adds its own fields in a subclass of `Findings`."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

from dimension.equipment.installed import Bundle
from dimension.equipment.ports import UTILISATION
from dimension.link.answer import Answer
from dimension.link.measures import ServiceMeasures
from dimension.link.model import LinkModel
from dimension.network.loads import Loading
from dimension.plan.fields import Demand, Link
from dimension.plan.plan import Plan
from dimension.studies.subjects import Subject
from dimension.studies.subscribers.room import Room


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What was found for one link. A link that `is_unsolved` has only an `answer`, which says why.

    Attributes
    ----------
    answer
        At the design load of the load case at position `case`. If it `is_on_installed` it is that
        of one working member of what the link has, and otherwise at the least capacity.
    is_checked
        False where the question needs an installed capacity, and the link has none.
    is_unsolved, is_out_of_time
        The first, without the second, is the work of a defect. The second alone leaves findings
        that are rougher than usual, by as much as their `shortcut` says.
    needed, reverse_needed
        The least capacity, where it was found; the second where the directions differ in what is
        installed.
    risk, intact_risk
        The share of days that miss a target where `answer` is; None without a variation. Under
        failures, the first is as if the worst lasted all year, and the second is that on what is
        installed with nothing failed.
    cases
        The answer for every load case, where demands are to be measured.
    missing
        The load cases that miss a target on what is installed.
    room
        How many subscribers fit on that, where the question asks.
    """

    answer: Answer
    case: int = 0
    is_on_installed: bool = False
    is_checked: bool = True
    is_unsolved: bool = False
    is_out_of_time: bool = False
    shortcut: str | None = None
    needed: float | None = None
    reverse_needed: float | None = None
    risk: float | None = None
    intact_risk: float | None = None
    cases: tuple[Answer, ...] = ()
    missing: frozenset[int] = frozenset()
    room: Room | None = None

    @property
    def is_defect(self) -> bool:
        """Whether the program failed on the link."""
        return self.is_unsolved and not self.is_out_of_time

    @property
    def all_answers(self) -> tuple[Answer, ...]:
        """Every answer that a report may show of the link."""
        return (self.answer,)


class CaseLoad(NamedTuple):
    """A load as written: its share of what is installed, if anything is, and its bits a second."""

    utilisation: float | None
    bits: float


Found = TypeVar("Found", bound=Findings, covariant=True)


@dataclass(frozen=True)
class LinkOutcome(Generic[Found]):
    """A link's findings, with the record that it came from and its load cases.

    Where its verdict hangs on estimated demands, it is `settled_by` measuring what that names.
    """

    link: Link
    subject: Subject
    loadings: Sequence[Loading]
    findings: Found
    settled_by: str | None = None

    @property
    def failure(self) -> str | None:
        """The failure that sets the link."""
        return self.loadings[self.findings.case].failure

    @property
    def misses_intact(self) -> bool:
        """Whether one of the cases that miss a target on what is installed has nothing failed."""
        return any(self.loadings[case].failure is None for case in self.findings.missing)

    def written(self, case: int) -> LinkModel:
        """The whole link in one case, at its loads as written."""
        return self.subject.days[case].written(self.subject.cases[case])

    @cached_property
    def loads(self) -> list[CaseLoad]:
        """The load of each case."""
        totals = {case: side.bundle.total for side in self.subject.sides for case in side.cases}
        loads = (float(self.written(case).load) for case in range(len(self.loadings)))
        return [
            CaseLoad(bits / totals[at] if totals else None, bits) for at, bits in enumerate(loads)
        ]

    def find_fullest(self, cases: Iterable[int]) -> CaseLoad:
        """The load of the fullest of some cases, of which those at -1 are idle."""
        idle = CaseLoad(0.0 if self.subject.sides else None, 0.0)
        return max((self.loads[case] for case in cases if case >= 0), default=idle)

    def bundle(self, case: int) -> Bundle | None:
        """What is installed in the direction of one case."""
        return side.bundle if (side := self.subject.side_of(case)) else None


@dataclass(frozen=True)
class DemandOutcome:
    """A demand's end-to-end measures, under the failure that is worst for it.

    `throughputs` has the elastic services, in bits a second. Where the study did not measure
    demands, there are no measures and `meets_targets` is None. One that `is_held_back` misses only
    through the default stream capacities of links that have room.
    """

    demand: Demand
    services: Mapping[str, ServiceMeasures] = field(default_factory=dict)
    throughputs: Mapping[str, float] = field(default_factory=dict)
    meets_targets: bool | None = None
    failure: str | None = None
    problem: str | None = None
    is_held_back: bool = False


@dataclass(frozen=True)
class FailureOutcome:
    """One single failure: the demands it cuts off, and the links for which it is the worst case.

    It takes the links `down` out of service, and `overloads` those that then miss a target on
    their installed capacity. `cases` has the position of each arc's load case, or -1 if it is idle.
    """

    name: str
    cut_off: tuple[str, ...]
    sets: tuple[str, ...]
    down: tuple[str, ...] = ()
    overloads: tuple[str, ...] = ()
    cases: Sequence[int] = ()


@dataclass(frozen=True)
class Study(Generic[Found]):
    """The answer to one question about one plan. `notes` are warnings for the reader.

    With `end_to_end`, targets hold for demands, and those in a link's answer are its share of them.
    `options` are the question's own, as a planner would write them. `utilisation` is that of
    the rule of thumb.
    """

    plan: Plan
    links: tuple[LinkOutcome[Found], ...]
    demands: tuple[DemandOutcome, ...] = ()
    failures: tuple[FailureOutcome, ...] = ()
    notes: tuple[str, ...] = ()
    end_to_end: bool = False
    options: Mapping[str, str] = field(default_factory=dict)
    utilisation: float = UTILISATION

    @cached_property
    def call_rates(self) -> dict[str, float]:
        """The bits a second of a channel of each trunk, by its name."""
        trunks = ((each.link.name, each.subject.trunk) for each in self.links)
        return {name: trunk.call_rate for name, trunk in trunks if trunk}

    @cached_property
    def child_counts(self) -> Counter[str | None]:
        """How many links have each link as their parent."""
        return Counter(link.parent for link in self.plan.links)

    @property
    def shared_call_rate(self) -> float | None:
        """That of every link, if all are trunks with calls of one rate."""
        rates = {self.call_rates.get(each.link.name) for each in self.links}
        return rates.pop() if len(rates) == 1 else None

    @cached_property
    def is_estimated(self) -> bool:
        """Whether its demands were estimated from the links' loads."""
        return self.plan.is_estimated
