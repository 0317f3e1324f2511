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
from dimension.solvers import accuracy, modulated_sharing
from dimension.solvers.accuracy import gap
from dimension.solvers.contract import Effort, NotExact
from dimension.solvers.environment import calls_of, environment, fitted_phases, spells_fit
from dimension.solvers.modulated_sharing import modulated_queue
from dimension.solvers.pooling import named_sizes, pooled, timed
from queues.distributions import Distribution, Exponential, is_exponential
from queues.inversion import Estimate

if TYPE_CHECKING:
    from queues.sharing.general.any_sizes import AnySizes

FEATURES = modulated_sharing.FEATURES

#: The most states of calls for which their exact chain enters the correction.
FEW_CALL_STATES = 8


def accepts(link: LinkModel, capacity: float) -> bool:
    """Services that are treated alike. A limit on flows must not meet sudden floods of them."""
    if all(is_exponential(flows.size) for flows in link.flows):
        return False
    if (alike := pooled(link, capacity)) is None or (alike[1] is not None and _floods(link)):
        return False
    return spells_fit(link) and modulated_sharing.accepts(_stand_in(link, alike[0], 1.0), capacity)


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """The stand-in's measures, with its delays carried over to the true sizes."""
    if effort.exact:
        raise NotExact("its sizes are not exponential, and must be approximated")
    flows, model = _model(link, capacity)
    size = model.equivalent.queue.size if model else flows.size.mean
    base = modulated_sharing.solve(_stand_in(link, flows, size), capacity, effort)
    (stand_in,) = base.services.values()
    if model is None or not stand_in.mean_sojourn or stand_in.mean_sojourn == math.inf:
        return replace(base, services={own.name: stand_in for own in link.flows})

    # The stand-in's own solve is the more accurate one, so it sets the scale of all delays.
    delay = max(stand_in.mean_sojourn / size - model.least, 0.0)
    factor, doubt = _correction(link, capacity)
    factor *= delay / model.stand_in_delay if min(delay, model.stand_in_delay) > 0 else 1.0
    step_error = stand_in.sojourn_error * (model.least + delay) / delay if delay else 0.0
    times = _Times(link, capacity, effort, model, factor, doubt + step_error + accuracy.SIZES_LEAST)

    blocking_error = stand_in.blocking_error
    if effort.errors and stand_in.blocking and link.calls:
        (other,) = modulated_sharing.solve(
            _stand_in(link, flows, 2 * size), capacity, replace(effort, errors=False)
        ).services.values()
        mismatch = min(model.equivalent.mismatch, 1.0)
        change = gap(stand_in.blocking, other.blocking)
        blocking_error += accuracy.SIZES_BLOCKING * mismatch * change + accuracy.SIZES_LEAST
    services = {
        own.name: replace(
            timed(times.mean(own.size), times.named(own), stand_in.blocking),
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
        refinable=base.refinable and step_error > doubt and not timed_flows,
    )


@dataclass(frozen=True)
class _Times:
    """The times of one link. Its model's delays are out by `factor`, give or take `doubt`."""

    link: LinkModel
    capacity: float
    effort: Effort
    model: "AnySizes"
    factor: float
    doubt: float

    def mean(self, sizes: Distribution) -> Estimate:
        delay, least = self.factor * self.model.delay(sizes), self.model.least
        return Estimate((least + delay) * sizes.mean, self.doubt * delay / (least + delay))

    def named(self, flows: Flows) -> Estimate:
        if flows.percentile is None:
            return self.mean(named_sizes(flows))
        found, least = self._percentile(flows, 0), named_size(flows) * self.model.least
        delay = self.factor * max(found.value - least, 0.0)
        error = found.error + self.doubt * delay / (least + delay)
        if self.effort.errors:
            error += accuracy.MODULATED_CAUTION * gap(found.value, self._percentile(flows, 1).value)
            slower = self._percentile(flows, 0, stretch=2.0)
            error += accuracy.SIZES_PERCENTILE * gap(found.value, slower.value)
        return Estimate(least + delay, error)

    def _percentile(self, flows: Flows, finer: int, stretch: float = 1.0) -> Estimate:
        assert flows.percentile is not None
        states = environment(self.link, self.capacity, finer)
        resolution = (2.0 if self.model.floods else 1.0) * 2**finer
        sizes = named_sizes(flows)
        return self.model.percentile(flows.percentile, sizes, states, resolution, stretch)


@lru_cache(maxsize=8)
def _model(link: LinkModel, capacity: float) -> tuple[Flows, "AnySizes | None"]:
    """The pooled flows and their model; None for that if no flow would ever finish."""
    from queues.sharing.general.any_sizes import AnySizes

    alike = pooled(link, capacity)
    assert alike is not None
    flows, limit = alike
    if limit == 0:
        return flows, None
    queue = modulated_queue(replace(link, flows=(flows,)), capacity, 0, fitted_phases(link))
    return flows, AnySizes(queue, flows.size, _floods(link)) if queue.stable else None


@lru_cache(maxsize=8)
def _correction(link: LinkModel, capacity: float) -> tuple[float, float]:
    """A factor on the model's delays, and their relative error after it."""
    from queues.sharing.general.two_sizes import two_states

    model, calls = _model(link, capacity)[1], calls_of(link, capacity)
    assert model is not None
    error = accuracy.SIZES_MISMATCH * model.equivalent.mismatch * model.modulated_share
    few = (calls.exact_states or math.inf) <= FEW_CALL_STATES
    if not model.modulated_share or model.queue.max_flows or not (few or model.floods):
        return 1.0, error
    simple = calls.leftover(capacity, None if few else 0)
    if model.floods:
        flows = replace(link.flows[0], bursts=None)
        spells = environment(LinkModel(flows=(flows,), interruptions=link.interruptions), 1.0, 0)
        bursts = environment(LinkModel(flows=link.flows), 1.0, 0)
        simple = two_states(simple).times(two_states(spells)).times(bursts)
    factor, unexplained = model.correction(simple)
    error += accuracy.SIZES_CORRECTION * abs(math.log(factor))
    return factor, error * unexplained + accuracy.SIZES_FLOOR * model.modulated_share


def _floods(link: LinkModel) -> bool:
    """Whether flows can pile up far faster than calls alone would make them."""
    return bool(link.interruptions or link.flows[0].bursts)


def _stand_in(link: LinkModel, flows: Flows, size: float) -> LinkModel:
    """The link with these flows' load in exponential flows of this size, and no named time."""
    plain = replace(flows, percentile=None, at_size=None)
    return replace(
        link, flows=(replace(plain, size=Exponential(size), arrival_rate=flows.load / size),)
    )
