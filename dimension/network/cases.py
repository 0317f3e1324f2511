"""One link under several loads, of which it must carry the worst.

In a network a link has a load case for each direction and failure. Any other link has one, and
everything here then comes down to a single call of `dimension.search`.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dimension.link.answer import Answer
from dimension.link.model import LinkModel
from dimension.search.assess import assess
from dimension.search.capacity import least_capacity
from dimension.search.headroom import headroom

_HEADROOM_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Loading:
    """The intensity of each service on a link in one case, and where that case first arises.

    `hops` is, for each service, the length of the longest path that brings it.
    """

    intensities: Mapping[str, float]
    hops: Mapping[str, float] = field(default_factory=dict)
    direction: tuple[str, str] | None = None
    failure: str | None = None


class Worst(NamedTuple):
    """The answer for the case that decides, and the position of that case."""

    case: int
    answer: Answer


class LoadCases:
    """The search, the assessment and the headroom of a link, over all of its cases.

    Searches run on the *leading* cases: those that no other exceeds in every service. The rest are
    then confirmed, because with several rates more load does not always mean more blocking.
    """

    def __init__(self, links: Sequence[LinkModel], *, exact: bool = False) -> None:
        self.links = tuple(links)
        self.exact = exact
        self._answers: dict[tuple[int, float], Answer] = {}

    @property
    def load(self) -> float:
        """The offered bits a second of the heaviest case."""
        return max(link.load for link in self.links)

    def changed(self, change: Callable[[LinkModel], LinkModel]) -> "LoadCases":
        """The same cases, each put through `change`."""
        return LoadCases([change(link) for link in self.links], exact=self.exact)

    def least_capacity(self) -> Worst:
        """The least capacity at which every case meets its targets, and the case that sets it."""
        worst = self._search(self._order[0], 0.0)
        while (capacity := worst.answer.capacity) is not None and worst.answer.meets_targets:
            missed = self._first_miss(capacity)
            if missed is None:
                break
            worst = self._search(missed, math.nextafter(capacity, math.inf))
        return worst

    def meets_targets(self, capacity: float) -> bool:
        """Whether every case meets its targets at this capacity."""
        return self._first_miss(capacity) is None

    def answers(self, capacity: float) -> tuple[Answer, ...]:
        """Every case at this capacity."""
        return tuple(self._answer(case, capacity) for case in range(len(self.links)))

    def assess(self, capacity: float, *, errors: bool = True) -> Worst:
        """The case that is furthest past a target at this capacity, or nearest to one."""
        case = self._order[0]
        if len(self.links) > 1:
            case = max(self._order, key=lambda case: _badness(self._answer(case, capacity)))
        if errors:
            self._answers[case, capacity] = assess(
                self.configured[case], capacity, exact=self.exact
            )
        return Worst(case, self._answer(case, capacity))

    def as_built(self, capacity: float | None) -> Worst:
        """The worst case at this capacity, or at the least one where there is none yet."""
        return self.least_capacity() if capacity is None else self.assess(capacity)

    def headroom(self, capacity: float) -> float | None:
        """The factor on all loads at which some case first misses a target."""
        factors = [headroom(self.links[case], capacity, exact=self.exact) for case in self._leading]
        factor = min((factor for factor in factors if factor is not None), default=None)
        if len(self.links) == 1 or factor is None or not 0 < factor < math.inf:
            return factor

        # A case that does not lead, or a stream capacity set by another case, may miss sooner.
        def meets(factor: float) -> bool:
            return self.changed(lambda link: link.scaled(factor)).meets_targets(capacity)

        if meets(factor * (1 - 2 * _HEADROOM_TOLERANCE)):
            return factor
        low, high = 0.0, factor
        while high - low > _HEADROOM_TOLERANCE * max(low, _HEADROOM_TOLERANCE):
            middle = (low + high) / 2
            low, high = (middle, high) if meets(middle) else (low, middle)
        return low

    @cached_property
    def configured(self) -> tuple[LinkModel, ...]:
        """The cases, with one stream capacity for all where each would default to its own."""
        first = self.links[0]
        if (
            len(self.links) == 1
            or first.policy == "integrated"
            or first.stream_capacity is not None
            or not any(link.flows for link in self.links)
            or not any(calls.max_blocking for link in self.links for calls in link.calls)
        ):
            return self.links
        streams = dict.fromkeys(LinkModel(calls=link.calls) for link in self.links if link.calls)
        shared = LoadCases(list(streams), exact=self.exact).least_capacity().answer.capacity
        return tuple(replace(link, stream_capacity=shared) for link in self.links)

    @cached_property
    def _leading(self) -> list[int]:
        """The cases that no other exceeds in every service, the heaviest first."""
        if len(self.links) == 1:
            return [0]
        offered = [{service.name: service.load for service in link.services} for link in self.links]
        names = sorted(set().union(*offered))
        loads = np.array([[case.get(name, 0.0) for name in names] for case in offered])
        leading: list[int] = []
        for case in np.argsort(-loads.sum(axis=1), kind="stable").tolist():
            if not (loads[leading] >= loads[case]).all(axis=1).any():
                leading.append(case)
        return leading

    @cached_property
    def _order(self) -> list[int]:
        """Every case, the likeliest to miss a target first."""
        return list(dict.fromkeys([*self._leading, *range(len(self.links))]))

    def _search(self, case: int, at_least: float) -> Worst:
        answer = least_capacity(self.configured[case], exact=self.exact, at_least=at_least)
        if answer.capacity is not None:
            self._answers[case, answer.capacity] = answer
        return Worst(case, answer)

    def _first_miss(self, capacity: float) -> int | None:
        missed = (case for case in self._order if not self._answer(case, capacity).meets_targets)
        return next(missed, None)

    def _answer(self, case: int, capacity: float) -> Answer:
        if (case, capacity) not in self._answers:
            link = self.configured[case]
            self._answers[case, capacity] = assess(link, capacity, exact=self.exact, errors=False)
        return self._answers[case, capacity]


def _badness(answer: Answer) -> tuple[bool, float, float]:
    return not answer.meets_targets, answer.strain, answer.link.load
