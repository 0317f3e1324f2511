"""Sizes of any law under processor sharing, beside calls, interruptions, fading and bursts.

The other flows are replaced by exponential ones of an equivalent size, and a flow of the true
sizes is followed among them. docs/models/any-sizes.md gives the method and its accuracy.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING

from dimension.link.measures import Measures, named_size
from dimension.link.model import Flows, LinkModel
from dimension.solvers import accuracy
from dimension.solvers.accuracy import relative_gap
from dimension.solvers.contract import Effort, NotExact
from dimension.solvers.environment import (
    build_environment,
    can_fit_spells,
    fitted_phases,
    model_calls,
)
from dimension.solvers.sharing import modulated_sharing
from dimension.solvers.sharing.modulated_sharing import build_sharing_queue
from dimension.solvers.sharing.pooling import combine_times, named_sizes, pool_flows
from queues.distributions import Distribution, Exponential, is_exponential
from queues.inversion import Estimate

if TYPE_CHECKING:
    from queues.sharing.general.any_sizes import AnySizes

FEATURES = modulated_sharing.FEATURES

#: The most states of calls for which their exact chain enters the correction.
MAX_EXACT_CALL_STATES = 8


def accepts(link: LinkModel, capacity: float) -> bool:
    """Services that are treated alike, unless `max_flows` or a guarantee meets bursts or spells."""
    if all(is_exponential(flows.size) for flows in link.flows):
        return False
    alike = pool_flows(link, capacity)
    if alike is None or (alike[1] is not None and _has_surges(link)):
        return False
    stand_in = _build_stand_in(link, alike[0], 1.0)
    return can_fit_spells(link) and modulated_sharing.accepts(stand_in, capacity)


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """The stand-in's measures, with its delays carried over to the true sizes."""
    if effort.exact:
        raise NotExact("its sizes are not exponential, and must be approximated")
    flows, model = _build_model(link, capacity)
    size = model.equivalent.queue.size if model else flows.size.mean
    base = modulated_sharing.solve(_build_stand_in(link, flows, size), capacity, effort)
    (stand_in,) = base.services.values()
    if model is None or not stand_in.mean_sojourn or stand_in.mean_sojourn == math.inf:
        return replace(base, services={own.name: stand_in for own in link.flows})

    # The stand-in's own solve is the more accurate one, so it sets the scale of all delays.
    delay = max(stand_in.mean_sojourn / size - model.least, 0.0)
    factor, delay_error = _estimate_correction(link, capacity)
    factor *= delay / model.stand_in_delay if min(delay, model.stand_in_delay) > 0 else 1.0
    step_error = stand_in.sojourn_error * (model.least + delay) / delay if delay else 0.0
    error = delay_error + step_error + accuracy.SIZE_MIN_ERROR
    times = _CorrectedTimes(link, capacity, effort, model, factor, error)

    blocking_error = stand_in.blocking_error
    if effort.errors and stand_in.blocking and link.calls:
        larger, quick = _build_stand_in(link, flows, 2 * size), replace(effort, errors=False)
        (other,) = modulated_sharing.solve(larger, capacity, quick).services.values()
        mismatch = min(model.equivalent.mismatch, 1.0)
        change = relative_gap(stand_in.blocking, other.blocking)
        blocking_error += accuracy.SIZE_BLOCKING_ERROR_FACTOR * mismatch * change
        blocking_error += accuracy.SIZE_MIN_ERROR
    services = {
        own.name: replace(
            combine_times(times.mean(own.size), times.named(own), stand_in.blocking),
            blocking_error=blocking_error,
        )
        for own in link.flows
    }
    timed_flows = any(own.percentile for own in link.flows)
    return replace(
        base,
        services=services,
        method="approximate",
        model="Processor sharing, equivalent exponential sizes",
        refinable=base.refinable and step_error > delay_error and not timed_flows,
    )


@dataclass(frozen=True)
class _CorrectedTimes:
    """Sojourn times whose delays are the model's times `factor`, within `delay_error`."""

    link: LinkModel
    capacity: float
    effort: Effort
    model: "AnySizes"
    factor: float
    delay_error: float

    def mean(self, sizes: Distribution) -> Estimate:
        delay, least = self.factor * self.model.delay(sizes), self.model.least
        return Estimate((least + delay) * sizes.mean, self.delay_error * delay / (least + delay))

    def named(self, flows: Flows) -> Estimate:
        if flows.percentile is None:
            return self.mean(named_sizes(flows))
        found, least = self._percentile(flows, 0), named_size(flows) * self.model.least
        delay = self.factor * max(found.value - least, 0.0)
        error = found.error + self.delay_error * delay / (least + delay)
        if self.effort.errors:
            finer, slower = self._percentile(flows, 1), self._percentile(flows, 0, stretch=2.0)
            error += accuracy.REDUCED_CHAIN_ERROR_FACTOR * relative_gap(found.value, finer.value)
            error += accuracy.SIZE_PERCENTILE_ERROR_FACTOR * relative_gap(found.value, slower.value)
        return Estimate(least + delay, error)

    def _percentile(self, flows: Flows, finer: int, stretch: float = 1.0) -> Estimate:
        assert flows.percentile is not None
        states = build_environment(self.link, self.capacity, finer)
        resolution = (2.0 if self.model.floods else 1.0) * 2**finer
        sizes = named_sizes(flows)
        return self.model.percentile(flows.percentile, sizes, states, resolution, stretch)


@lru_cache(maxsize=8)
def _build_model(link: LinkModel, capacity: float) -> tuple[Flows, "AnySizes | None"]:
    """The pooled flows and their model; None for that if no flow would ever finish."""
    from queues.sharing.general.any_sizes import AnySizes

    alike = pool_flows(link, capacity)
    assert alike is not None
    flows, limit = alike
    if limit == 0:
        return flows, None
    queue = build_sharing_queue(replace(link, flows=(flows,)), capacity, 0, fitted_phases(link))
    return flows, AnySizes(queue, flows.size, _has_surges(link)) if queue.stable else None


@lru_cache(maxsize=8)
def _estimate_correction(link: LinkModel, capacity: float) -> tuple[float, float]:
    """A factor on the model's delays, and their relative error after it."""
    from queues.sharing.general.two_sizes import two_states

    model, calls = _build_model(link, capacity)[1], model_calls(link, capacity)
    assert model is not None
    error = accuracy.SIZE_MISMATCH_ERROR_FACTOR * model.equivalent.mismatch * model.modulated_share
    few = (calls.exact_states or math.inf) <= MAX_EXACT_CALL_STATES
    if not model.modulated_share or model.queue.max_flows or not (few or model.floods):
        return 1.0, error
    simple = calls.leftover(capacity, None if few else 0)
    if model.floods:
        alone = LinkModel(flows=(replace(link.flows[0], bursts=None),))
        spells = build_environment(replace(alone, interruptions=link.interruptions), 1.0, 0)
        bursts = build_environment(LinkModel(flows=link.flows), 1.0, 0)
        simple = two_states(simple).times(two_states(spells)).times(bursts)
    factor, unexplained = model.correction(simple)
    error += accuracy.SIZE_CORRECTION_ERROR_FACTOR * abs(math.log(factor))
    return factor, error * unexplained + accuracy.SIZE_CORRECTION_MIN_ERROR * model.modulated_share


def _has_surges(link: LinkModel) -> bool:
    """Whether bursts or interruptions pile flows up far faster than calls alone would."""
    return bool(link.interruptions or link.flows[0].bursts)


def _build_stand_in(link: LinkModel, flows: Flows, size: float) -> LinkModel:
    """The link with these flows' load in exponential flows of this size, and no named time."""
    flows = replace(flows, size=Exponential(size), arrival_rate=flows.load / size)
    return replace(link, flows=(replace(flows, percentile=None, at_size=None),))
