"""One elastic service under processor sharing, in an environment that it does not affect.

The environment is any mix of calls, interruptions, fading and bursts, and the flows may come from
a finite population. Sizes are exponential, unless only means are asked of a constant environment.
"""

import math
from functools import lru_cache, partial
from typing import Any, Literal, TypeAlias

from dimension.link.measures import NEGLIGIBLE_BLOCKING, Measures, ServiceMeasures, named_size
from dimension.link.model import LinkModel, replace
from dimension.solvers import accuracy, environment
from dimension.solvers.accuracy import Services, add_gap_errors, extrapolate, relative_gap
from dimension.solvers.contract import MODULATED_FEATURES, Effort
from dimension.solvers.environment import can_fit_spells, fitted_phases, model_calls
from dimension.solvers.sharing.pooling import count_flows, flow_limit, named_sojourn
from queues.distributions import is_exponential
from queues.sharing.modulated.queue import ModulatedSharing

FEATURES = MODULATED_FEATURES

MODEL = "Processor sharing"
#: Multiply-adds up to which the full chain is solved unasked, and when it is demanded.
CHEAP_WORK, MAX_WORK = 2.5e8, 1e12
#: Those up to which it costs a search less than the reduced chain and then one solve of it would.
ROUGH_WORK = 5e6
MAX_BYTES = 4e9
MAX_LEVEL = 2
#: A bound on the error in capacity that is not worth two more solves to narrow.
NEGLIGIBLE_ERROR = 2e-3

#: The link as it is, or changed to show an error: with `quicker` calls, or `Depleted` sources.
Variant: TypeAlias = Literal["", "quicker", "depleted"]


def accepts(link: LinkModel, capacity: float) -> bool:
    """One service; or under interruptions, several Poisson ones that differ only in their load."""
    flows = link.flows[0]
    if len(link.flows) > 1:
        terms = {(f.size, f.peak_rate, f.min_rate, f.reserve, f.weight) for f in link.flows}
        poisson = not any(f.bursts or f.subscribers for f in link.flows)
        if not (link.interruptions and poisson and len(terms) == 1):
            return False
    if link.calls and link.policy == "integrated" and (flows.min_rate or flows.reserve):
        return False
    return _is_insensitive(link) or (is_exponential(flows.size) and can_fit_spells(link))


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """Solve the full chain where that is cheap, and a reduced one otherwise."""
    flows, limit = link.flows[0], flow_limit(link, capacity)
    if limit == 0:
        problem = (
            f"every {' and '.join(f.name for f in link.flows)} flow is refused: "
            "its min_rate and reserve do not fit in capacity minus stream_capacity"
        )
        refused = {f.name: ServiceMeasures(1.0, math.inf, math.inf) for f in link.flows}
        return Measures(refused, "exact", MODEL, problem=problem)
    if limit is None and _is_ample(link, capacity):
        times = flows.size.mean / flows.peak_rate, named_size(flows) / flows.peak_rate
        return Measures({flows.name: ServiceMeasures(0.0, *times)}, "exact", MODEL)
    if _is_insensitive(link) and not flows.subscribers:
        count = count_flows(flows, capacity, limit)
        return Measures(_scale_by_size(link, count.blocking, count.mean_sojourn), "exact", MODEL)

    phases = fitted_phases(link)

    def measure(level: int | None, variant: Variant = "") -> Services:
        return environment.correct_spell_fit(
            link, lambda n: _measure_level(link, capacity, level, n, variant), phases
        )

    cheap, obstacle = _assess_full_chain(link, capacity, effort)
    found = accuracy.solve_full_or_reduced(
        measure,
        f"{MODEL} with interruptions" if link.interruptions else MODEL,
        effort,
        cheap=cheap,
        obstacle=obstacle,
        error_factor=accuracy.REDUCED_CHAIN_ERROR_FACTOR,
        max_level=MAX_LEVEL,
    )
    if cheap or effort.exact:
        return found
    services = found.services
    if effort.errors:
        fitted = partial(_measure_level, link, capacity, effort.level, variant="")
        services = environment.add_spell_fit_errors(link, fitted, services)
        if _has_mixed_population(link):
            services = _add_population_error(link, services, measure(effort.level, "depleted"))
    timing = _estimate_speed_error(link, capacity, effort, phases)
    return replace(found, services=services, capacity_error=timing)


def _is_ample(link: LinkModel, capacity: float) -> bool:
    """Whether flows have their peak rate but for a chance of 1e-9, however many calls there are."""
    flows, bursts = link.flows[0], link.flows[0].bursts
    typical = flows.erlangs * (max(bursts.factor, bursts.lull_factor) if bursts else 1)
    needed = flows.peak_rate * (typical + 6 * math.sqrt(typical) + 12)
    return not link.interruptions and needed < capacity - link.call_pool(capacity)


def _is_insensitive(link: LinkModel) -> bool:
    """Whether only means are asked of a constant environment, where any sizes give the same."""
    flows = link.flows[0]
    return not (link.calls or link.interruptions or flows.bursts or flows.percentile)


def _has_mixed_population(link: LinkModel) -> bool:
    """Whether subscribers and a Poisson part must be counted apart for an exact answer."""
    subscribers = link.flows[0].subscribers
    return subscribers is not None and subscribers.share < 1 and not _is_insensitive(link)


def build_sharing_queue(
    link: LinkModel, capacity: float, level: int | None, phases: int, variant: Variant = ""
) -> ModulatedSharing:
    """The link as `queues` describes it, with all its flows as one service of the first's terms."""
    flows, count, each = link.flows[0], 0, 0.0
    rate, size = sum(f.arrival_rate for f in link.flows), flows.size.mean
    if few := flows.subscribers:
        activity, rate = few.activity(flows.erlangs), rate * (1 - few.share)
        count, each = few.count, flows.peak_rate / size * activity / (1 - activity)
    kind = ModulatedSharing
    if variant == "depleted":
        from queues.sharing.modulated.mixed import Depleted

        kind = Depleted
    limit, quicker = flow_limit(link, capacity), variant == "quicker"
    states = environment.build_environment(link, capacity, level, phases, quicker=quicker)
    return kind(rate, size, states, flows.peak_rate, limit, sources=count, source_rate=each)


def _assess_full_chain(link: LinkModel, capacity: float, effort: Effort) -> tuple[bool, str | None]:
    """Whether the full chain is cheap, and what stands in its way if it is demanded."""
    states = model_calls(link, capacity).exact_states
    if states is None:
        return False, "its calls have no chain of one dimension"
    if fitted_phases(link):
        return False, "its spells must be fitted by phases"
    if 20 * states**3 > (MAX_WORK if effort.exact else CHEAP_WORK):
        return False, f"its calls have {states:,} states, too many for memory"
    queue = build_sharing_queue(link, capacity, None, 0)
    work, memory = queue.cost()
    if _has_mixed_population(link) and queue.stable:
        from queues.sharing.modulated.mixed import CountedApart

        work = CountedApart(queue).work
        work, memory = work / 4**effort.level, work / 20
    cheap = work <= (ROUGH_WORK if effort.rough else CHEAP_WORK)
    timed = [f for f in link.flows if f.percentile or f.at_size]
    if timed and (cheap or effort.exact) and queue.stable and not _is_insensitive(link):
        # The chain of one flow has no tail in closed form. A percentile at one size takes some
        # thirty factorisations of it, and the other times one or two.
        phases = len(queue.environment.capacities)
        entries = (queue.reach() - queue.range.first) * phases * (phases + 10)
        cheap &= entries <= (2e5 if any(f.percentile and f.at_size for f in timed) else 1.5e6)
        memory = max(memory, 100 * entries)
    if work > MAX_WORK or memory > MAX_BYTES:
        return False, "its chain has too many states for memory"
    return cheap, None


@lru_cache(maxsize=32)
def _measure_level(
    link: LinkModel, capacity: float, level: int | None, phases: int, variant: Variant
) -> Services:
    """The measures at a level of detail, or from the full chain for None."""
    queue = build_sharing_queue(link, capacity, level, phases, variant)
    if level is None and _has_mixed_population(link) and queue.stable:
        from queues.sharing.modulated.mixed import CountedApart

        return _measure_chain(link, CountedApart(queue))
    if level is None:
        return _measure_chain(link, queue)
    if not (link.interruptions or any(service.bursts for service in link.services)):
        return _measure_chain(link, queue, 3**level)
    # Flows pile up and drain quickly, and coarse levels then add variance, which is taken out.
    noisier = _measure_chain(link, queue, 2**level, 2.0)
    return extrapolate(_measure_chain(link, queue, 2**level), noisier, 1.0)


def _measure_chain(link: LinkModel, chain: Any, *detail: float) -> Services:
    """Each service's measures, from `chain.solve(*detail)` and `chain.tagged(*detail)`."""
    count = chain.solve(*detail)
    timed = [f for f in link.flows if f.percentile or f.at_size]
    services = _scale_by_size(link, count.blocking, count.mean_sojourn)
    if timed and count.mean_sojourn < math.inf and not _is_insensitive(link):
        tagged = chain.tagged(*detail)
        # Near full load coarse levels stretch all of a flow's delays alike, as its mean shows.
        scale = count.mean_sojourn / tagged.mean(timed[0].size) if detail else 1.0
        for flows in timed:
            time, least = named_sojourn(tagged, flows), named_size(flows) / flows.peak_rate
            value = least + (time.value - least) * scale
            own = replace(services[flows.name], sojourn=value, sojourn_error=time.error)
            services[flows.name] = own
    return services


def _scale_by_size(link: LinkModel, blocking: float, mean: float) -> dict[str, ServiceMeasures]:
    """The measures, were the mean time at one size in proportion to that size."""
    return {
        f.name: ServiceMeasures(blocking, mean, mean * ((f.at_size or f.size.mean) / f.size.mean))
        for f in link.flows
    }


def _estimate_speed_error(link: LinkModel, capacity: float, effort: Effort, phases: int) -> float:
    """The error in capacity from the speed of the calls' reduced chain."""
    calls = model_calls(link, capacity)
    bound = calls.timing_error * calls.deviation / capacity
    if bound < NEGLIGIBLE_ERROR or not effort.errors:
        return bound
    name = link.flows[0].name
    here, quicker, wider = (
        _measure_level(link, capacity * factor, 0, phases, variant)[name]
        for factor, variant in ((1, ""), (1, "quicker"), (1 + NEGLIGIBLE_ERROR, ""))
    )
    measures = ["mean_sojourn", "sojourn"] + ["blocking"] * (here.blocking > NEGLIGIBLE_BLOCKING)
    effects = [
        NEGLIGIBLE_ERROR * relative_gap(getattr(here, n), getattr(quicker, n)) / slope
        for n in measures
        if (slope := relative_gap(getattr(here, n), getattr(wider, n))) > 1e-7
    ]
    return calls.speed_error_factor * max(effects) if effects else bound


def _add_population_error(link: LinkModel, own: Services, depleted: Services) -> Services:
    """The measures, with the error of counting subscribers and Poisson flows as one."""
    error_factor, breaks = accuracy.MIXED_POPULATION_ERROR_FACTOR, link.interruptions
    error_factor += accuracy.MIXED_BURSTS_ERROR_FACTOR * bool(link.flows[0].bursts)
    error_factor += accuracy.MIXED_OUTAGE_ERROR_FACTOR * (1 - breaks.kept if breaks else 0)
    return add_gap_errors(own, depleted, error_factor)
