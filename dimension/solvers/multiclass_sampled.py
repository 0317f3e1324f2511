"""Any mix of elastic services: balance equations, solved over a short seeded run of the counts."""

import math
import zlib
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from dimension.link.features import CALLS, SHARING, features, named
from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Calls, Flows, LinkModel
from dimension.link.targets import targets
from dimension.solvers import accuracy, multiclass_sharing
from dimension.solvers.contract import Effort, NotExact
from dimension.solvers.multiclass_anchors import Anchors, Interval
from dimension.solvers.multiclass_link import counts_calls, environment_states, modulated_link
from queues.arguments import Floats
from queues.distributions import Deterministic, is_exponential
from queues.sharing.multiclass.sampled.estimates import (
    BLOCKING,
    MEAN,
    NAMED,
    Estimates,
    NamedTime,
    sampled_sharing,
)

FEATURES = (
    SHARING
    | CALLS
    | named("flows.bursts flows.subscribers flows.subscribers.share")
    | named("interruptions interruptions.kept")
)
MODEL = "Processor sharing, balance equations over a short run of the counts"

#: The jumps of the first and shortest run. Each later stage has twice as many.
FIRST_JUMPS, LAST_STAGE = 50_000, 8
#: Runs are lengthened until a standard error is this share of the capacity, or of the measure.
CAPACITY_NOISE, MEASURE_NOISE = 2.2e-3, 5e-4
#: The most states of calls, interruptions and bursts together.
MOST_STATES = 800
#: A short run sees too few refusals to size a link for a lower blocking.
LEAST_BLOCKING = 5e-4


def accepts(link: LinkModel, capacity: float) -> bool:
    """Exponential sizes, in several services that the coarse chain could not keep apart."""
    if len(link.flows) < 2 or not all(is_exponential(flows.size) for flows in link.flows):
        return False
    if features(link) <= multiclass_sharing.FEATURES:
        if multiclass_sharing.keeps_apart(link):
            return False
        refused = [own for own in _walked(link) if _refusable(link, own)]
        if any((own.max_blocking or 1) < LEAST_BLOCKING for own in refused):
            return False
    return environment_states(link, capacity) <= MOST_STATES and _admits_all(link, capacity)


def _admits_all(link: LinkModel, capacity: float) -> bool:
    """Whether every service fits at the anchors nearby, and any limit leaves stability plain."""
    if not (limited := [own for own in _walked(link) if _refusable(link, own)]):
        return True
    widest = max(
        own.reserve + (own.rate if isinstance(own, Calls) else own.min_rate) for own in limited
    )
    promised = any(flows.min_rate for flows in link.flows)
    if widest > link.flow_pool(capacity) - 0.1 * capacity or (promised and link.interruptions):
        return False
    return all(_bounded(link, flows) for flows in link.flows) or capacity > 1.01 * link.load


def _walked(link: LinkModel) -> tuple[Calls | Flows, ...]:
    """The services whose counts are followed. Other calls are part of the environment."""
    return link.services if counts_calls(link) else link.flows


def _refusable(link: LinkModel, own: Calls | Flows) -> bool:
    return isinstance(own, Calls) or bool(link.max_flows or own.min_rate or own.reserve)


def _bounded(link: LinkModel, flows: Flows) -> bool:
    return bool(link.max_flows or flows.min_rate)


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """Runs are short unless a target is close or `effort.level` is raised."""
    if effort.exact:
        raise NotExact("its full chain is large")
    if link.calls and link.call_pool(capacity) >= capacity:
        link = replace(link, stream_capacity=None)  # The pool is the link, at every anchor too.
    return _sampled(link).measures(capacity, effort.level)


class _Sampled:
    """One link, with the runs that have been made at its anchors."""

    def __init__(self, link: LinkModel) -> None:
        self.link, self.services = link, _walked(link)
        self.named = {
            k: NamedTime(Deterministic(own.at_size) if own.at_size else own.size, own.percentile)
            for k, own in enumerate(self.services)
            if isinstance(own, Flows) and (own.percentile or own.at_size)
        }
        self._runs: dict[tuple[float, int], Estimates | None] = {}

    @cached_property
    def anchors(self) -> Anchors:
        link = self.link
        kept = link.interruptions.availability if link.interruptions else 1.0
        floor = load = link.load + sum(flows.load for flows in link.flows) * (1 / kept - 1)
        for _ in range(3):  # Calls take less of a smaller link, so this falls towards the root.
            modulated = modulated_link(link, floor)
            endless = modulated.link.loads @ np.isinf(modulated.link.most)
            lower = floor - (modulated.mean_capacity - endless) / kept
            if lower > floor * (1 - 1e-9) or not endless:
                floor *= bool(endless)
                break
            floor = lower
        limited = any(_refusable(link, own) for own in self.services)
        if not (limited or any(flows.subscribers for flows in link.flows)):
            load = floor
        deviation = math.sqrt(sum(f.load * min(f.peak_rate, load) for f in link.flows))
        return Anchors(floor, load, deviation, 3 if limited or self._percentiles.any() else 1)

    @cached_property
    def _percentiles(self) -> Floats:
        return np.array([getattr(own, "percentile", None) or 0.0 for own in self.services])

    @cached_property
    def _least(self) -> Floats:
        """Each measure on a link of endless capacity."""
        least = np.zeros((3, len(self.services)))
        for k, own in enumerate(self.services):
            if isinstance(own, Flows):
                least[MEAN:, k] = own.size.mean / own.peak_rate
                least[NAMED, k] *= (own.at_size or own.size.mean) / own.size.mean
        return least

    @cached_property
    def _limits(self) -> Floats:
        """The most that each measure may be."""
        limits = np.full((3, len(self.services)), math.inf)
        for target in targets(self.link):
            if (own := target.service) in self.services:
                row = {"max_blocking": BLOCKING, "max_sojourn": NAMED}.get(target.field, MEAN)
                size = own.size.mean if isinstance(own, Flows) else 0.0
                limits[row, self.services.index(own)] = (
                    size / target.limit if row == MEAN else target.limit
                )
        return limits

    def _margin(self, capacity: float) -> float:
        """The share of the capacity that the model, rather than the load, accounts for."""
        anchors = self.anchors
        spare = capacity - anchors.floor
        return min(spare, math.hypot(capacity - anchors.load, anchors.deviation)) / capacity

    def _gap(self, capacity: float) -> float:
        return max(accuracy.SAMPLED_LEAST_GAP, accuracy.SAMPLED_GAP * self._margin(capacity))

    def _run(self, capacity: float, stage: int) -> Estimates | None:
        """None if the link is overloaded."""
        if (capacity, stage) not in self._runs:
            modulated, found = modulated_link(self.link, capacity), None
            if modulated.stable:
                seed = zlib.crc32(f"{capacity:.6g} {stage}".encode())
                jumps, gap = FIRST_JUMPS * 2**stage, self._gap(capacity)
                found = sampled_sharing(modulated, self.named, jumps=jumps, gap=gap, seed=seed)
            self._runs[capacity, stage] = found
        return self._runs[capacity, stage]

    def measures(self, capacity: float, level: int) -> Measures:
        found, refinable = None, False
        if capacity > self.anchors.floor * (1 + 1e-9):
            found, refinable = self._interpolated(capacity, level)
        if (found := found or self._run(capacity, 0)) is None:
            endless = ServiceMeasures(0.0, math.inf, math.inf)
            return Measures(
                {flows.name: endless for flows in self.link.flows}, "approximate", MODEL
            )
        errors = accuracy.SAMPLED_CAUTION * found.errors / np.maximum(found.values, 1e-100)
        services = {}
        for own, (blocking, mean, time), error in zip(
            self.services, found.values.T.tolist(), errors.T.tolist(), strict=True
        ):
            blocking *= blocking > 1e-12
            measured = ServiceMeasures(blocking, blocking_error=error[BLOCKING] * bool(blocking))
            if isinstance(own, Flows):
                measured = replace(
                    measured, mean_sojourn=mean, sojourn=time, sojourn_error=max(error[MEAN:])
                )
            services[own.name] = measured
        bias = accuracy.SAMPLED_BIAS * max(self._margin(capacity), 0.0) / self._gap(capacity)
        return Measures(services, "approximate", MODEL, capacity_error=bias, refinable=refinable)

    def _interpolated(self, capacity: float, level: int) -> tuple[Estimates | None, bool]:
        """The estimates from the anchors on either side, and whether longer runs were forgone."""
        anchor, part = divmod(self.anchors.position(capacity), 1)
        low, high = _ends(self.anchors, int(anchor))
        stage = 0
        while True:
            below, above = self._run(low, stage), self._run(high, stage)
            if not (below and above):
                return None, False
            interval = Interval.between(below, above, self._least, self._percentiles)
            close = self._close(interval)
            noise = self._noise(interval, low, high)
            excess = (
                noise[MEAN:].max()
                if level and not close.any()
                else noise.max(initial=0, where=close)
            )
            if excess <= 1 or stage == LAST_STAGE:
                return interval.at(part), not (level or close.any()) and noise[MEAN:].max() > 1
            # The first run's error is itself rough, so a long way is gone in two steps.
            stage = min(stage + min(math.ceil(math.log2(1.2 * excess**2)), 4), LAST_STAGE)

    def _close(self, interval: Interval) -> np.ndarray:
        """The measures whose limits may be met first between these anchors."""
        low, high = interval.low, interval.high
        if (high.values - 2 * high.errors > self._limits).any():
            return np.zeros(self._limits.shape, dtype=bool)
        return low.values + 2 * low.errors > self._limits

    def _noise(self, interval: Interval, low: float, high: float) -> Floats:
        """Each measure's standard error between these anchors, over what is wanted."""
        middle, width = interval.at(0.5), math.log(high / low)
        left = middle.values - interval.offsets
        # A delay falls at least as fast as the spare capacity rises.
        delays = np.maximum(middle.values - self._least, 0) * (self._least > 0) + left * (
            self._least == 0
        )
        slopes = np.maximum(
            left * interval.falls / width, delays * high / (high - self.anchors.floor) / 2
        )
        wanted = np.maximum(CAPACITY_NOISE * slopes, MEASURE_NOISE * middle.values)
        return np.asarray(middle.errors / (wanted + 1e-100))


_sampled = lru_cache(maxsize=16)(_Sampled)


@lru_cache(maxsize=16)
def _ends(anchors: Anchors, anchor: int) -> tuple[float, float]:
    return anchors.capacity(anchor), anchors.capacity(anchor + 1)
