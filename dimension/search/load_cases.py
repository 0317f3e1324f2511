"""A link under several load cases, of which it must carry the worst.

A link has a load case for each direction and, in a network, for each failure. With one case,
everything here comes down to a single search or assessment.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

from dimension.link.answer import Answer
from dimension.link.daily_variation import DailyVariation
from dimension.link.measures import Measures
from dimension.link.model import LinkModel, one_member, replace
from dimension.link.targets import targets
from dimension.search.assess import assess, judge
from dimension.search.bounds import bracket, load_to_carry
from dimension.search.capacity import least_capacity
from dimension.search.headroom import headroom
from dimension.search.monotonicity import CaseOrder, improves_with_capacity
from queues.caching import cached_property
from queues.roots import bisect

#: The name of the target that limits the load as written to a share of the capacity.
MAX_UTILISATION = "max_utilisation"

_TOLERANCE = 1e-4
#: More than the rounding by which a solver lets a call fit, so that a search moves on.
_ROUNDING = 1e-8
_MOST_DOUBLINGS = 64


class WorstCase(NamedTuple):
    """The answer for the case that decides, and the position of that case."""

    case: int
    answer: Answer


class LoadCases:
    """The search, the assessment and the headroom of a link, over all of its cases.

    `links` are at their design loads, and `days` says for each how its load varies. `ceiling` is
    the most that a load as written may be, over the capacity.

    Searches run on the leading cases. Where more load can mean less blocking, as with several call
    rates in one pool, the rest are then confirmed.
    """

    def __init__(
        self,
        links: Iterable[LinkModel],
        *,
        exact: bool = False,
        days: Sequence[DailyVariation] = (),
        ceiling: float | None = None,
    ) -> None:
        self.links = tuple(links)
        self.days = tuple(days) or (DailyVariation(),) * len(self.links)
        self.exact, self.ceiling = exact, ceiling
        #: The last least capacity that was found for them.
        self.least: WorstCase | None = None
        self._answers: dict[tuple[int, float], Answer] = {}
        self._headrooms: dict[float, dict[int, float]] = {}
        self._members: dict[int, LoadCases] = {}
        #: Capacities up to the first are known to miss a target, and from the second to meet all.
        self._known = -math.inf, math.inf

    @cached_property
    def loads(self) -> list[float]:
        """The offered bits a second of each case, as written."""
        return [days.written(link).load for link, days in zip(self.links, self.days, strict=True)]

    @property
    def load(self) -> float:
        """The offered bits a second of the heaviest case, as written."""
        return max(self.loads)

    @property
    def design_load(self) -> float:
        """The bits a second of the heaviest case, at its design load."""
        return max(link.load for link in self.links)

    def with_links(self, links: Iterable[LinkModel]) -> "LoadCases":
        """Other models of the same cases."""
        return LoadCases(links, exact=self.exact, days=self.days, ceiling=self.ceiling)

    def map_links(self, change: Callable[[LinkModel], LinkModel]) -> "LoadCases":
        """The same cases, each put through `change`."""
        return self.with_links(map(change, self.links))

    def scaled(self, factor: float) -> "LoadCases":
        """The same cases with every load multiplied by `factor`."""
        return self.map_links(lambda link: link.scaled(factor))

    def only(self, cases: Sequence[int]) -> "LoadCases":
        """Some of the cases, in rising order."""
        if len(cases) == len(self.links):
            return self
        links, days = [self.links[at] for at in cases], [self.days[at] for at in cases]
        return LoadCases(links, exact=self.exact, days=days, ceiling=self.ceiling)

    def member(self, members: int) -> "LoadCases":
        """The cases as they fall on one of this many members of a bundle."""
        if members > 1 and members not in self._members:
            self._members[members] = self.map_links(lambda link: one_member(link, members))
        return self._members.get(members, self)

    def least_capacity(
        self, guess: float | None = None, like: Sequence[WorstCase] = ()
    ) -> WorstCase:
        """The least capacity at which every case meets its targets, and the case that sets it.

        `guess` and `like` save solves, as they do for one case.
        """
        floor = self.load / self.ceiling if self.ceiling else 0.0
        if floor and self._first_miss(floor) is None:
            worst = self.assess(floor, self.loads.index(self.load))
            worst = WorstCase(worst.case, replace(worst.answer, binding=MAX_UTILISATION, error=0.0))
        else:
            worst = self._search_all(floor, guess, like)
        capacity, doubt = worst.answer.capacity, worst.answer.error + _TOLERANCE
        if capacity is not None and worst.answer.meets_targets:
            # No answer is below a given stream capacity, though a smaller link might do.
            is_held_up = any(capacity == link.stream_capacity for link in self.links)
            misses = -math.inf if is_held_up else capacity * (1 - doubt)
            self._remember(misses, capacity * (1 + doubt))
            self.least = worst
        return worst

    def place_between(self, before: WorstCase, after: WorstCase) -> None:
        """Spare `meets_targets` solves, given the least capacities for a load on either side."""
        if len(self.links) == 1 and (ends := bracket(self.links[0], before.answer, after.answer)):
            self._remember(*ends)

    def meets_targets(self, capacity: float) -> bool:
        """Whether every case meets its targets at this capacity."""
        if self._over_ceiling(self.load, capacity) or capacity <= self._known[0]:
            return False
        if capacity >= self._known[1]:
            return True
        floor = max(map(load_to_carry, self.links))
        return capacity >= floor and self._first_miss(capacity) is None

    def answers(self, capacity: float) -> tuple[Answer, ...]:
        """Every case at this capacity."""
        return tuple(self._answer(case, capacity) for case in range(len(self.links)))

    def missing(self, capacity: float) -> list[int]:
        """The cases that miss a target at this capacity."""
        if self.meets_targets(capacity):
            return []
        missing = {case for case in self.contenders if not self._meets(case, capacity)}
        led = [case for case, leader in self._leaders.items() if leader in missing]
        if others := set(led).difference(self.contenders):
            missing.update(self._order.find_missing(others, lambda c: self._meets(c, capacity)))
        loads = enumerate(self.loads)
        return [
            case for case, load in loads if case in missing or self._over_ceiling(load, capacity)
        ]

    def worst_case(self, capacity: float) -> int:
        """The case that is furthest past a target at this capacity, or nearest to one."""
        if len(self.links) == 1:
            return 0
        cases = dict.fromkeys([*self.contenders, self.loads.index(self.load)])
        return max(cases, key=lambda case: severity(self._full_verdict(case, capacity)))

    def first_to_miss(self, capacity: float, headroom: float | None) -> int:
        """The case that misses a target first as all loads grow, or is worst if one does now."""
        if len(self.links) == 1 or headroom is None or not 1 <= headroom < math.inf:
            return self.worst_case(capacity)
        beyond = self.scaled(headroom * (1 + 10 * _TOLERANCE))
        missed = beyond._first_miss(capacity)
        if missed is None and self._over_ceiling(beyond.load, capacity):
            return self.loads.index(self.load)
        return self.worst_case(capacity) if missed is None else missed

    def assess(self, capacity: float, case: int | None = None, *, errors: bool = True) -> WorstCase:
        """One case at this capacity; by default the worst."""
        case = self.worst_case(capacity) if case is None else case
        if errors:
            link = self.configured[case]
            self._answers[case, capacity] = assess(link, capacity, exact=self.exact)
        answer = self._full_verdict(case, capacity)
        if len(self.links) == 1 and answer.measures and answer.sure and answer.meets_targets:
            self._remember(-math.inf, capacity)
        return WorstCase(case, answer)

    def judge(self, case: int, capacity: float, measures: Measures) -> Answer:
        """One case at this capacity, judged by these measures in place of the solver's."""
        return self._with_ceiling(case, judge(self.configured[case], capacity, measures))

    def headroom(self, capacity: float) -> float | None:
        """The factor on all loads at which some case first misses a target; None without any."""
        factors = list(self._leading_headrooms(capacity).values())
        if self.ceiling and self.load:
            factors += [self.ceiling * capacity / self.load, *self.limits(capacity)]
        return min(factors, default=None)

    def search_limits(self, capacity: float, like: WorstCase) -> None:
        """Spare `headroom` and `limits` solves, where these loads are about the most that fit.

        `like` is as for one case.
        """
        self._leading_headrooms(capacity, like)

    def limits(self, capacity: float) -> list[float]:
        """For each case, the factor on its design load up to which its services are served well.

        The ceiling has no part in it. A case that does not lead is taken to miss once any of its
        services reaches the load at which its leader misses. One with no target need only keep up.
        """
        known = self._leading_headrooms(capacity)

        def limit(case: int) -> float:
            link, leader = self.links[case], self._leaders[case]
            if leader not in known:
                return capacity / link.load if link.flows else math.inf
            most = {service.name: service.load for service in self.links[leader].services}
            lighter = (most[each.name] / each.load for each in link.services if each.load)
            return known[leader] and known[leader] * min(lighter, default=math.inf)

        return [limit(case) for case in range(len(self.links))]

    def risk(self, capacity: float) -> float:
        """The share of days on which the busy hour of the worst case misses a target."""
        return max(map(DailyVariation.share_above, self.days, self.limits(capacity)))

    @cached_property
    def configured(self) -> tuple[LinkModel, ...]:
        """The cases, with one stream capacity for all where each would default to its own."""
        if self._shared_pool is None:
            return self.links
        shared = self._shared_pool.answer.capacity
        return tuple(replace(link, stream_capacity=shared) for link in self.links)

    @cached_property
    def _shared_pool(self) -> WorstCase | None:
        """The default stream capacity of several cases, where flows are to have the rest."""
        links = self.links
        if len(links) == 1 or not any(link.flows for link in links):
            return None
        given = (link.policy == "integrated" or link.stream_capacity is not None for link in links)
        if any(given) or not any(calls.max_blocking for link in links for calls in link.calls):
            return None
        alone = (LinkModel(calls=link.calls) for link in links)
        return LoadCases(alone, exact=self.exact).least_capacity()

    @cached_property
    def _leaders(self) -> dict[int, int]:
        return self._order.find_leaders() if self.links[1:] else {0: 0}

    @cached_property
    def _order(self) -> CaseOrder:
        return CaseOrder(self.links)

    @cached_property
    def _leading(self) -> list[int]:
        return [case for case, leader in self._leaders.items() if case == leader]

    @cached_property
    def _monotone(self) -> bool:
        return all(map(improves_with_capacity, self.configured))

    @cached_property
    def contenders(self) -> list[int]:
        """The cases that can decide a verdict, the likeliest to miss a target first."""
        rates = {(calls.rate, calls.reserve) for link in self.links for calls in link.calls}
        if len(self.links) > 1 and (self._shared_pool or len(rates) <= 1) and self._monotone:
            setting = [self._shared_pool.case] if self._shared_pool else []
            return list(dict.fromkeys([*self._leading, *setting]))
        return list(dict.fromkeys([*self._leading, *self._leaders]))

    def _remember(self, misses: float, meets: float) -> None:
        """Note that capacities up to `misses` fail, and those from `meets` pass, if monotone."""
        if self._monotone:
            self._known = max(self._known[0], misses), min(self._known[1], meets)

    def _over_ceiling(self, load: float, capacity: float) -> bool:
        return self.ceiling is not None and load > self.ceiling * capacity * (1 + 1e-12)

    def _search_all(
        self, floor: float, guess: float | None, like: Sequence[WorstCase]
    ) -> WorstCase:
        """Search the likeliest case, and then any that misses at the capacity found."""
        with_targets = (case for case in self.contenders if targets(self.links[case]))
        first = next(with_targets, self.contenders[0])
        answers = [other.answer for other in like if other.case == first]
        worst, step = self._search(first, floor, guess, answers), _ROUNDING
        while (capacity := worst.answer.capacity) is not None and worst.answer.meets_targets:
            missed = self._first_miss(capacity)
            if missed is not None:
                worst = self._search(missed, capacity * (1 + step))
                if worst.answer.capacity == capacity * (1 + step):
                    step *= 10  # a search and an assessment can differ within their errors
            elif self._shared_pool and capacity == self._shared_pool.answer.capacity:
                return self._search(self._shared_pool.case, capacity)
            else:
                break
        return worst

    def _leading_headrooms(
        self, capacity: float, like: WorstCase | None = None
    ) -> dict[int, float]:
        """The headroom of each leading case that has a target; the least is that of the link."""
        if capacity in self._headrooms:
            return self._headrooms[capacity]
        hints = {like.case: like.answer} if like else {}
        search = partial(headroom, exact=self.exact)
        each = {c: search(self.links[c], capacity, like=hints.get(c)) for c in self._leading}
        found = self._headrooms[capacity] = {c: h for c, h in each.items() if h is not None}
        if len(self.links) == 1 or not found:
            return found

        def meets(case: int, factor: float) -> bool:
            return self.scaled(factor)._meets(case, capacity)

        # A case that does not lead, or a stream capacity set by another case, may miss sooner.
        first = min(found, key=found.__getitem__)
        while 0 < found[first] < math.inf:
            below = found[first] * (1 - 2 * _TOLERANCE)
            missed = self.scaled(below)._first_miss(capacity)
            if missed is None:
                break
            found[first] = bisect(partial(meets, missed), 0.0, below, below * _TOLERANCE / 4)
        return found

    def _search(
        self, case: int, at_least: float, guess: float | None = None, like: Sequence[Answer] = ()
    ) -> WorstCase:
        if at_least and not targets(self.links[case]):
            return self._search_stable(case, at_least)
        link = self.configured[case]
        answer = least_capacity(link, exact=self.exact, at_least=at_least, guess=guess, like=like)
        if answer.capacity is not None:
            self._answers[case, answer.capacity] = answer
        return WorstCase(case, self._bind_to_flows(answer))

    def _full_verdict(self, case: int, capacity: float) -> Answer:
        return self._with_ceiling(case, self._bind_to_flows(self._answer(case, capacity)))

    def _with_ceiling(self, case: int, answer: Answer) -> Answer:
        """The answer for a case, held to the ceiling too."""
        if not (self.ceiling and answer.capacity):
            return answer
        load = self.loads[case]
        ratio = load / (self.ceiling * answer.capacity)
        if ratio <= answer.ratio or not self._over_ceiling(load, answer.capacity):
            return replace(answer, binding=answer.binding or MAX_UTILISATION)
        return replace(answer, meets_targets=False, binding=MAX_UTILISATION, ratio=ratio)

    def _bind_to_flows(self, answer: Answer) -> Answer:
        """The answer bound by its flows, where a default stream capacity fits and cannot bind."""
        pool, capacity = self._shared_pool and self._shared_pool.answer.capacity, answer.capacity
        if not (pool and capacity and pool < capacity and answer.measures):
            return answer
        flows = judge(replace(answer.link, calls=()), capacity, answer.measures)
        if flows.binding is None or flows.meets_targets != answer.meets_targets:
            return answer
        return replace(answer, binding=flows.binding, ratio=flows.ratio)

    def _search_stable(self, case: int, too_little: float) -> WorstCase:
        """The least capacity for a case that has no target, and so must only not be overloaded."""
        keeps_up = partial(self._meets, case)
        doubled = (too_little * 2**times for times in range(1, _MOST_DOUBLINGS))
        enough = next(filter(keeps_up, doubled), None)
        binding = self._answer(case, too_little).binding
        if enough is None:
            return self._search(case, 0.0)
        answer = self._answer(case, bisect(keeps_up, enough, too_little, enough * _TOLERANCE / 2))
        return WorstCase(case, replace(answer, binding=binding, error=_TOLERANCE))

    def _first_miss(self, capacity: float) -> int | None:
        return next((case for case in self.contenders if not self._meets(case, capacity)), None)

    def _meets(self, case: int, capacity: float) -> bool:
        return self._answer(case, capacity).meets_targets

    def _answer(self, case: int, capacity: float) -> Answer:
        """The verdict on one case, without its errors or the ceiling."""
        if (case, capacity) not in self._answers:
            link = self.configured[case]
            self._answers[case, capacity] = assess(link, capacity, exact=self.exact, errors=False)
        return self._answers[case, capacity]


def severity(answer: Answer) -> tuple[bool, float, float]:
    """A key by which answers sort from the best to the worst."""
    return not answer.meets_targets, round(answer.ratio, 9), answer.link.load
