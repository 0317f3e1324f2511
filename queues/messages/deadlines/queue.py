"""The M/G/1 queue in which messages that would miss their deadlines are refused or cut short."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from queues.arguments import Floats, as_count, as_index, require_fraction, require_nonnegative
from queues.distributions import Distribution
from queues.messages.deadlines.mesh import build_mesh, coarse_edges
from queues.messages.deadlines.stream import DeadlineClass
from queues.messages.deadlines.workload import ArrivalRule, WorkloadDensity, solve_workload
from queues.messages.quadrature import smooth_edges
from queues.messages.work import pick_service


@dataclass(frozen=True)
class DeadlineOutcome:
    """What becomes of one class of messages, or of those of one size.

    `refused` and `truncated` are shares of the arrivals. `mean_sojourn` is over those admitted,
    the truncated included; it is infinite if none is, or if the workload has no finite mean.
    """

    refused: float
    admitted: float
    truncated: float
    mean_sojourn: float


@dataclass(frozen=True, eq=False)
class DeadlineQueue:
    """What `deadline_queue` finds. Classes are named by their place in its list.

    `at_service` picks the messages that take that long to send in full.
    """

    classes: tuple[DeadlineClass, ...]
    level: int
    _workload: WorkloadDensity = field(repr=False)
    _rules: dict[tuple[int, float | None], ArrivalRule] = field(default_factory=dict, repr=False)

    @cached_property
    def refined(self) -> "DeadlineQueue":
        """The same queue on a mesh twice as fine. The difference estimates this one's error."""
        return deadline_queue(self.classes, level=self.level + 1)

    @property
    def cells(self) -> int:
        """The size of the mesh. Time and memory grow as its square."""
        return len(self._workload.density)

    @property
    def idle(self) -> float:
        """The chance that there is no work."""
        workload = self._workload
        return max(0.0, workload.atom) / self._total if workload.edges[0] == 0 else 0.0

    def workload_cdf(self, x: float) -> float:
        """The chance that the work present takes at most `x` to send."""
        require_nonnegative(x=x)
        workload = self._workload
        if x <= workload.edges[0]:
            return self.idle
        if x >= workload.edges[-1]:
            return _clip_share(1 - self._above(x) / self._total)
        found = workload.waits(np.array([x]))
        return _clip_share(found.mean(np.heaviside(x - found.wait, 0.0)) / self._total)

    @cached_property
    def mean_workload(self) -> float:
        """The mean work present. Its square falls by twice that, as fast as arrivals raise it."""
        rise = 0.0
        for index, each in enumerate(self.classes):
            if not each.arrival_rate:
                continue
            found = self._arrivals(index)
            if each.deadline is None:
                gain = each.service.moment(2) * self._total
            elif each.overshoots:
                square = each.service.moment(2) + 2 * each.service.mean * found.wait
                in_time = each.in_time(found.wait)
                gain = found.mean(in_time * square) if np.isfinite(square).all() else math.inf
            else:
                gain = found.mean(_gain(each, found, 2))
            rise += each.arrival_rate * gain
        return rise / (2 * (1 - load_without_deadline(self.classes)) * self._total)

    def outcome(self, index: int = 0, *, at_service: float | None = None) -> DeadlineOutcome:
        """The shares refused and truncated, and the mean sojourn time."""
        index = as_index("index", index, len(self.classes))
        each = self.classes[index]
        service = pick_service(each.service, at_service)
        if each.deadline is None:
            return DeadlineOutcome(0.0, 1.0, 0.0, self.mean_workload + service.mean)
        found = self._arrivals(index, at_service)
        in_time = each.in_time(each.tested(found.wait, found.service))
        admitted = found.mean(in_time)
        if not admitted > 1e-200 or (self._workload.edges[0] and admitted < 1e-13):
            return DeadlineOutcome(1.0, 0.0, 0.0, math.inf)
        refused = found.mean(1 - in_time) + self._beyond
        truncated = (
            found.mean(in_time - each.in_time(found.wait + found.service)) if each.cuts else 0.0
        )
        sent = found.mean(_gain(each, found, 1)) / admitted if not each.overshoots else service.mean
        return DeadlineOutcome(
            refused=_clip_share(refused / self._total),
            admitted=_clip_share(admitted / self._total) if refused else 1.0,
            truncated=_clip_share(truncated / self._total),
            mean_sojourn=abs(found.mean(in_time * found.wait) / admitted + sent),
        )

    def sojourn_percentile(
        self, fraction: float, index: int = 0, *, at_service: float | None = None
    ) -> float:
        """The time within which this fraction of the admitted messages are done."""
        require_fraction(fraction=fraction)
        index = as_index("index", index, len(self.classes))
        each = self.classes[index]
        service = pick_service(each.service, at_service)
        outcome = self.outcome(index, at_service=at_service)
        if not outcome.admitted:
            return math.inf
        allowed = (1 - fraction) * outcome.admitted * self._total

        def excess(time: float) -> float:
            return math.log(max(self._done_after(each, service, time) / allowed, 1e-9))

        jumps = service.atoms[0]
        if each.deadline is not None and each.cuts:
            jumps = np.union1d(jumps, each.deadline.atoms[0])
        guess = outcome.mean_sojourn if math.isfinite(outcome.mean_sojourn) else service.mean
        return _first_passage(excess, guess, jumps)

    def _arrivals(self, index: int, at_service: float | None = None) -> ArrivalRule:
        """A rule for what the deadline does to one class; for ``wait``, over the workload alone."""
        if (index, at_service) not in self._rules:
            each = self.classes[index]
            service = pick_service(each.service, at_service)
            if each.deadline is None or each.overshoots:
                rule = self._workload.waits(_bends(each.deadline))
            else:
                rule = self._workload.arrivals(
                    service, coarse_edges(each.deadline), each.likeliest_deadline
                )
            self._rules[index, at_service] = rule
        return self._rules[index, at_service]

    def _done_after(self, each: DeadlineClass, service: Distribution, time: float) -> float:
        """The mass of arrivals that are admitted and are not done by `time`."""
        if each.deadline is not None and each.rule == "sojourn":
            cuts = coarse_edges(each.deadline)
            found = self._workload.arrivals(service, cuts[cuts > time], time)
            end = found.wait + found.service
            return found.mean(each.in_time(end) * (end > time))
        found = self._workload.waits(np.append(time - _bends(service), _bends(each.deadline)))
        unsent = np.where(found.wait > time, 1.0, service.sf((time - found.wait) * (1 + 4e-16)))
        tested = np.maximum(found.wait, time * (1 + 1e-15)) if each.cuts else found.wait
        return found.mean(each.in_time(tested) * unsent) + self._beyond * (each.deadline is None)

    def _above(self, x: float) -> float:
        """The mass above a level past the mesh: it is sent as fast as work is brought up there."""
        brought = 0.0
        for each in self.classes:
            if each.overshoots:
                law = each.service
                found = self._workload.waits(np.append(x - _bends(law), _bends(each.deadline)))
                room = x - found.wait
                over = law.moment(1) - law.partial_moment(1, room) - room * law.sf(room)
                brought += each.arrival_rate * found.mean(each.in_time(found.wait) * over)
        return max(0.0, brought) / (1 - load_without_deadline(self.classes))

    @cached_property
    def _beyond(self) -> float:
        return self._above(float(self._workload.edges[-1]))

    @property
    def _total(self) -> float:
        return self._workload.mass + self._beyond


def deadline_queue(classes: Sequence[DeadlineClass], *, level: int = 0) -> DeadlineQueue:
    """The M/G/1 queue that refuses or cuts short the messages that would miss their deadlines.

    Parameters
    ----------
    classes : sequence of DeadlineClass
        They share one queue in order of arrival. The work present is known when a message arrives.
    level : int, optional
        Each level halves the cells of the mesh on which the workload is solved.

    Returns
    -------
    DeadlineQueue
        With `idle`, `mean_workload`, `workload_cdf(x)`, `outcome(index, at_service=)`,
        `sojourn_percentile(fraction, index, at_service=)` and `refined`.

    Raises
    ------
    ValueError
        If there is no class, or those with no deadline bring a load of 1 or more. The queue is
        stable at any other load.

    Notes
    -----
    These are Models I, II and III of D. Perry and S. Asmussen, Rejection rules in the M/G/1 queue
    (1995), for any laws and any mix of classes.

    Examples
    --------
    >>> from queues import Deterministic, Exponential
    >>> queue = deadline_queue([DeadlineClass(1.0, Exponential(1.0), Deterministic(3.0))])
    >>> round(queue.idle, 7), round(queue.outcome().refused, 7)
    (0.2, 0.2)
    """
    level = as_count("level", level)
    if not classes:
        raise ValueError("give at least one class")
    if (load := load_without_deadline(classes)) >= 1:
        raise ValueError(f"the classes with no deadline must bring a load below 1, not {load:g}")
    return DeadlineQueue(tuple(classes), level, solve_workload(classes, build_mesh(classes, level)))


def load_without_deadline(classes: Sequence[DeadlineClass]) -> float:
    """The load of the classes with no deadline."""
    return sum(each.arrival_rate * each.service.mean for each in classes if each.deadline is None)


def _bends(law: Distribution | None) -> Floats:
    """Where to split an integral of a law's tail."""
    return np.empty(0) if law is None else smooth_edges(law, 1e-8)


def _gain(each: DeadlineClass, found: ArrivalRule, order: int) -> Floats:
    """How much an arrival that must be done by its deadline raises the workload to this power."""
    start, end = found.wait, found.wait + found.service
    whole = each.in_time(end) * found.service * (start + end) ** (order - 1)
    if each.deadline is None or not each.cuts:
        return whole
    # A message that is cut short ends at its deadline.
    early, late = start * (1 - 4e-16), end * (1 - 4e-16)
    reached = each.deadline.partial_moment(order, late) - each.deadline.partial_moment(order, early)
    return whole + reached - start**order * (each.in_time(start) - each.in_time(end))


def _first_passage(excess: Callable[[float], float], guess: float, jumps: Floats) -> float:
    """The least time at which a falling function, which may drop at `jumps`, is at most 0."""
    from scipy.optimize import brentq

    excess = cache(excess)
    low, high, stride = guess, guess, 2.0
    while excess(high) > 0:
        if high > 1e40 * guess:
            return math.inf
        low, high, stride = high, high * stride, stride * 1.5
    while excess(low) <= 0:
        if low < 1e-40 * guess:
            return 0.0
        low, high, stride = low / stride, low, stride * 1.5
    jumps = jumps[(jumps > low) & (jumps <= high)].tolist()
    passed = bisect_left(jumps, True, key=lambda time: excess(time) <= 0)
    low = jumps[passed - 1] if passed else low
    if passed < len(jumps):
        high = jumps[passed] * (1 - 1e-12)
        if excess(high) > 0:
            return float(jumps[passed])
    return brentq(excess, low, high, xtol=1e-10 * low)


def _clip_share(value: float) -> float:
    return min(1.0, max(0.0, value))
