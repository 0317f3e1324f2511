"""Processor sharing on a link without calls that is interrupted, with exponential sizes.

Where one flow can take the whole link and none is refused, the spells may follow any law. Otherwise
they are phases of a Markov chain, fitted if need be.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from dimension.link.features import SHARING, named
from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Flows, Interruptions, LinkModel
from dimension.solvers.contract import Effort, NotExact
from dimension.solvers.pooling import labelled, pooled, timed
from queues.arguments import Floats
from queues.distributions import Distribution, Erlang, Hyperexponential, is_exponential
from queues.inversion import Estimate
from queues.sharing.general.interruptions import InterruptedSharing
from queues.sharing.modulated.environment import Environment
from queues.sharing.modulated.queue import ModulatedSharing
from queues.sharing.sojourn.phases import PhaseType, fit_phases, phase_type

FEATURES = SHARING | named("interruptions")

MODEL = "Processor sharing with interruptions"
PHASES = 24
#: How far a fit may miss the spells' second moment, and for a percentile their distribution.
WORST_MOMENT, WORST_SHAPE = 0.05, 0.005
#: States times band width up to which the full chain is solved unasked, and when it is demanded.
CHEAP_WORK, MOST_WORK = 3e5, 3e7
MOST_LEVEL = 2


def accepts(link: LinkModel, capacity: float) -> bool:
    """Services that are treated alike and have the same exponential sizes."""
    if link.discipline != "ps" or link.interruptions is None:
        return False
    alike = pooled(link, capacity)
    if alike is None or alike[1] == 0:
        return False
    (flows, limit), spell = alike, link.interruptions.spell
    if _unbounded(link, capacity, limit):
        return True
    if not is_exponential(flows.size):
        return False
    if (flows.peak_rate >= capacity and limit is None) or _has_phases(spell):
        return True
    if spell.moment(2) == math.inf or abs(_miss(spell, PHASES)) > WORST_MOMENT:
        return False
    return all(f.percentile is None for f in link.flows) or _distance(spell) <= WORST_SHAPE


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """Use the closed forms and transforms where they hold, and a chain otherwise."""
    alike, breaks = pooled(link, capacity), link.interruptions
    assert alike is not None and breaks is not None
    flows, limit = alike
    if _unbounded(link, capacity, limit):
        endless = ServiceMeasures(0.0, math.inf, math.inf)
        measures = Measures({f.name: endless for f in link.flows}, "exact", MODEL)
    elif flows.peak_rate >= capacity and limit is None:
        queue = InterruptedSharing(
            flows.arrival_rate, flows.size.mean, capacity, breaks.spell, breaks.uptime
        )
        measures = labelled({f.name: _any_spells(queue, f) for f in link.flows}, MODEL, effort)
    else:
        return _Chains(link, capacity).measures(effort)
    if breaks.spell.moment(2) < math.inf or _overloaded(link, capacity):
        return measures
    problem = (
        "the mean sojourn time is infinite at any capacity, because the interruptions have no "
        "finite variance; ask for a percentile, or use a pareto alpha above 2"
    )
    return replace(measures, problem=problem, heavy_tail=True)


def _overloaded(link: LinkModel, capacity: float) -> bool:
    assert link.interruptions is not None
    stretch = 1 + link.interruptions.spell.mean / link.interruptions.uptime
    return link.load * stretch >= capacity * (1 - 1e-12)


def _unbounded(link: LinkModel, capacity: float, limit: int | None) -> bool:
    """Whether every time asked for is infinite, which needs no assumption about sizes."""
    assert link.interruptions is not None
    means = all(f.percentile is None for f in link.flows)
    heavy = link.interruptions.spell.moment(2) == math.inf
    return limit is None and (_overloaded(link, capacity) or (heavy and means))


def _any_spells(queue: InterruptedSharing, flows: Flows) -> ServiceMeasures:
    mean = Estimate(queue.solve().mean_sojourn)
    if flows.percentile is None:
        return timed(mean, mean if flows.at_size is None else queue.mean_at_size(flows.at_size))
    if flows.at_size is None:
        return timed(mean, queue.percentile(flows.percentile))
    return timed(mean, queue.percentile_at_size(flows.percentile, flows.at_size))


def _has_phases(spell: Distribution) -> bool:
    return isinstance(spell, Hyperexponential) or (isinstance(spell, Erlang) and spell.k <= 40)


def _miss(spell: Distribution, phases: int) -> float:
    return fit_phases(spell, phases).second_moment / spell.moment(2) - 1


@lru_cache(maxsize=32)
def _distance(spell: Distribution) -> float:
    times = spell.quantile(np.linspace(0.01, 0.999, 50))
    return float(np.abs(fit_phases(spell, PHASES).sf(times) - spell.sf(times)).max())


def _environment(breaks: Interruptions, spell: PhaseType, capacity: float) -> Environment:
    """The link up, then each phase of a spell."""
    rates = np.zeros((len(spell.start) + 1,) * 2)
    rates[0, 1:], rates[1:, 0], rates[1:, 1:] = (
        spell.start / breaks.uptime,
        spell.exits,
        spell.generator,
    )
    times = np.append(breaks.uptime, spell.occupation)
    return Environment(rates, capacity * np.eye(len(rates))[0], times / times.sum())


class _Chains:
    """Chains for one link. Their values are blocking, the mean, then each service's named time."""

    def __init__(self, link: LinkModel, capacity: float) -> None:
        alike = pooled(link, capacity)
        assert alike is not None and link.interruptions is not None
        self.flows, self.limit = alike
        self.services, self.breaks, self.capacity = link.flows, link.interruptions, capacity

    def measures(self, effort: Effort) -> Measures:
        spell, fitted = self.breaks.spell, not _has_phases(self.breaks.spell)
        if fitted and effort.exact:
            raise NotExact(
                "with a peak rate or a limit on flows, its spells must be fitted by phases"
            )
        # Coarse levels blur the steady rise during a spell, so few phases are given finer ones.
        coarsest = 4.0 if len(self._queue(PHASES).environment.capacities) <= 6 else 1.0
        resolution = None if self._full_chain_fits(effort) else coarsest * 2**effort.level
        values, errors = self._values(PHASES, resolution)
        if not fitted and resolution is None:
            return labelled(self._services(values, errors), f"{MODEL}, full chain", effort)

        if resolution is not None and effort.errors:
            errors += 2.5 * _gap(values, self._values(PHASES, 2 * resolution)[0])
        # A nearly fixed spell is fitted with too much variance, so the fits are extrapolated.
        if fitted and _miss(spell, PHASES // 2) > 1.5 * _miss(spell, PHASES) > 0.01:
            middle = self._values(PHASES // 2, resolution)[0]
            values = self._extrapolated(values, middle, PHASES)
            if effort.errors:
                rough = self._values(PHASES // 4, resolution)[0]
                errors += 2.5 * _gap(values, self._extrapolated(middle, rough, PHASES // 2))
        elif fitted and effort.errors:
            rough = self._values(PHASES // 2, resolution)[0]
            errors += 2.5 * _gap(values, rough) + abs(_miss(spell, PHASES)) + 1e-3
        return Measures(
            self._services(values, errors),
            "approximate",
            f"{MODEL}, {'phase-type fit of the spells' if fitted else 'reduced chain'}",
            refinable=resolution is not None and effort.level < MOST_LEVEL,
        )

    def _queue(self, phases: int) -> ModulatedSharing:
        spell, flows = self.breaks.spell, self.flows
        chain = phase_type(spell) if _has_phases(spell) else fit_phases(spell, phases)
        assert chain is not None
        environment = _environment(self.breaks, chain, self.capacity)
        return ModulatedSharing(
            flows.arrival_rate, flows.size.mean, environment, flows.peak_rate, self.limit
        )

    def _full_chain_fits(self, effort: Effort) -> bool:
        queue = self._queue(PHASES)
        first, last, _ = queue.levels()
        if any(f.percentile or f.at_size for f in self.services):
            last = queue.reach()
        phases = len(queue.environment.capacities)
        work = (last - first) * phases * (phases + 10)
        if effort.exact and work > MOST_WORK:
            raise NotExact(f"its chain has {last - first:,} levels, too many for memory")
        return effort.exact or work <= CHEAP_WORK

    def _values(self, phases: int, resolution: float | None) -> tuple[Floats, Floats]:
        """The values, and their numerical errors."""
        from dimension.solvers.named_sojourn import named_sojourn

        queue = self._queue(phases)
        count = queue.solve(resolution)
        found = [Estimate(count.blocking), mean := Estimate(count.mean_sojourn)]
        for flows in self.services:
            asked = queue.stable and (flows.percentile or flows.at_size)
            found.append(named_sojourn(queue.tagged(resolution), flows) if asked else mean)
        return np.array([each.value for each in found]), np.array([each.error for each in found])

    def _extrapolated(self, fine: Floats, coarse: Floats, phases: int) -> Floats:
        """The values if the fit had the right variance. Ratios keep them positive."""
        near, far = (_miss(self.breaks.spell, count) for count in (phases, phases // 2))
        usable = (coarse > 0) & np.isfinite(coarse)
        ratios = np.divide(fine, coarse, out=np.ones_like(fine), where=usable)
        return np.asarray(fine * ratios ** (near / (far - near)))

    def _services(self, values: Floats, errors: Floats) -> dict[str, ServiceMeasures]:
        (blocking, mean, *times), (blocking_error, mean_error, *others) = (
            values.tolist(),
            errors.tolist(),
        )
        return {
            flows.name: ServiceMeasures(
                min(blocking, 1.0),
                mean,
                time,
                blocking_error=blocking_error,
                sojourn_error=max(mean_error, error),
            )
            for flows, time, error in zip(self.services, times, others, strict=True)
        }


def _gap(values: Floats, others: Floats) -> Floats:
    """Relative differences; zero where either is zero or infinite."""
    low, high = np.minimum(values, others), np.maximum(values, others)
    return 1 - np.divide(low, high, out=np.ones_like(low), where=(low > 0) & np.isfinite(high))
