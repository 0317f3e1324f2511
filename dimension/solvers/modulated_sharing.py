"""One elastic service under processor sharing, in an environment that it does not affect.

The environment is any mix of calls, interruptions, fading and bursts, and the flows may come from
a finite population. Sizes are exponential, unless only means are asked of a constant environment.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

from dimension.link.features import CALLS, SHARING, named
from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import LinkModel
from dimension.solvers import accuracy
from dimension.solvers.accuracy import Services, compared, extrapolated
from dimension.solvers.compose import flow_limit
from dimension.solvers.contract import Effort
from dimension.solvers.driver import exact_or_reduced
from dimension.solvers.environment import calls_of, environment, fitted_phases, spells_fit
from queues.distributions import is_exponential
from queues.sharing.modulated.queue import ModulatedSharing
from queues.sharing.processor import processor_sharing

FEATURES = (
    SHARING
    | CALLS
    | named("interruptions interruptions.kept")
    | named("flows.bursts flows.subscribers flows.subscribers.share")
)

MODEL = "Processor sharing"
#: Multiply-adds up to which the full chain is solved unasked, and when it is demanded.
CHEAP_WORK, MOST_WORK = 2.5e8, 1e12
MOST_BYTES = 4e9
MOST_LEVEL = 2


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
    return _insensitive(link) or (is_exponential(flows.size) and spells_fit(link))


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
    if limit is None and _ample(link, capacity):
        size = flows.at_size or (flows.size.quantile(flows.percentile) if flows.percentile else 0)
        times = (
            float(bits) / flows.peak_rate for bits in (flows.size.mean, size or flows.size.mean)
        )
        return Measures({flows.name: ServiceMeasures(0.0, *times)}, "exact", MODEL)
    if _insensitive(link) and not flows.subscribers:
        count = processor_sharing(
            flows.arrival_rate,
            flows.size.mean,
            capacity,
            peak_rate=flows.peak_rate,
            max_flows=limit,
        )
        return Measures(_proportional(link, count.blocking, count.mean_sojourn), "exact", MODEL)

    calls, phases = calls_of(link, capacity), fitted_phases(link)
    cheap, obstacle = _full_chain(link, capacity, effort)
    found = exact_or_reduced(
        lambda level: _measure(link, capacity, level, phases),
        f"{MODEL} with interruptions" if link.interruptions else MODEL,
        effort,
        cheap=cheap,
        obstacle=obstacle,
        caution=accuracy.MODULATED_CAUTION,
        most_level=MOST_LEVEL,
        capacity_error=calls.timing_error * calls.deviation / capacity,
    )
    if effort.errors and not cheap and not effort.exact and (phases or _mixed(link)):
        return replace(found, services=_with_model_errors(link, capacity, effort, found.services))
    return found


def _ample(link: LinkModel, capacity: float) -> bool:
    """Whether flows have their peak rate but for a chance of 1e-9, however many calls there are."""
    flows, bursts = link.flows[0], link.flows[0].bursts
    typical = flows.erlangs * (max(bursts.factor, bursts.lull_factor) if bursts else 1)
    needed = flows.peak_rate * (typical + 6 * math.sqrt(typical) + 12)
    return not link.interruptions and needed < capacity - link.call_pool(capacity)


def _insensitive(link: LinkModel) -> bool:
    """Whether only means are asked of a constant environment, where the law of sizes is idle."""
    flows = link.flows[0]
    return not (link.calls or link.interruptions or flows.bursts or flows.percentile)


def _mixed(link: LinkModel) -> bool:
    """Whether subscribers and a Poisson part must be counted apart for an exact answer."""
    subscribers = link.flows[0].subscribers
    return subscribers is not None and subscribers.share < 1 and not _insensitive(link)


def modulated_queue(
    link: LinkModel, capacity: float, level: int | None, phases: int, kind: Any = ModulatedSharing
) -> ModulatedSharing:
    """The link as `queues` describes it, with all its flows as one service of the first's terms."""
    flows, sources = link.flows[0], {}
    rate, size = sum(f.arrival_rate for f in link.flows), flows.size.mean
    if few := flows.subscribers:
        activity, rate = few.activity(flows.erlangs), rate * (1 - few.share)
        pause = size / flows.peak_rate * (1 - activity) / activity
        sources = {"sources": few.count, "source_rate": 1 / pause}
    states, limit = environment(link, capacity, level, phases), flow_limit(link, capacity)
    queue: ModulatedSharing = kind(rate, size, states, flows.peak_rate, limit, **sources)
    return queue


def _full_chain(link: LinkModel, capacity: float, effort: Effort) -> tuple[bool, str | None]:
    """Whether the full chain is cheap, and what stands in its way if it is demanded."""
    states = calls_of(link, capacity).exact_states
    if states is None:
        return False, "its calls have no chain of one dimension"
    if fitted_phases(link):
        return False, "its spells must be fitted by phases"
    if 20 * states**3 > (MOST_WORK if effort.exact else CHEAP_WORK):
        return False, f"its calls have {states:,} states, too many for memory"
    queue = modulated_queue(link, capacity, None, 0)
    work, memory = queue.cost()
    if _mixed(link) and queue.stable:
        from queues.sharing.modulated.mixed import CountedApart

        work = CountedApart(queue).work
        work, memory = work / 4**effort.level, work / 20
    cheap = work <= CHEAP_WORK
    timed = [f for f in link.flows if f.percentile or f.at_size]
    if timed and (cheap or effort.exact) and queue.stable and not _insensitive(link):
        # The chain of one flow has no tail in closed form. A percentile at one size takes some
        # thirty factorisations of it, and the other times one or two.
        phases = len(queue.environment.capacities)
        entries = (queue.reach() - queue.range.first) * phases * (phases + 10)
        cheap &= entries <= (2e5 if any(f.percentile and f.at_size for f in timed) else 1.5e6)
        memory = max(memory, 100 * entries)
    if work > MOST_WORK or memory > MOST_BYTES:
        return False, "its chain has too many states for memory"
    return cheap, None


@lru_cache(maxsize=32)
def _measure(
    link: LinkModel, capacity: float, level: int | None, phases: int, kind: Any = ModulatedSharing
) -> Services:
    """The measures at a level of detail, or from the full chain for None."""
    found = _levels(link, modulated_queue(link, capacity, level, phases, kind), level)
    if power := _excess_variance(link, phases):
        rough = _levels(link, modulated_queue(link, capacity, level, phases // 2, kind), level)
        return extrapolated(found, rough, power)
    return found


def _levels(link: LinkModel, queue: ModulatedSharing, level: int | None) -> Services:
    if level is None and _mixed(link) and queue.stable:
        from queues.sharing.modulated.mixed import CountedApart

        return _read(link, CountedApart(queue))
    if level is None:
        return _read(link, queue)
    if not (link.interruptions or link.flows[0].bursts):
        return _read(link, queue, 3**level)
    # Flows pile up and drain quickly, and coarse levels then add variance, which is taken out.
    return extrapolated(_read(link, queue, 2**level), _read(link, queue, 2**level, 2.0), 1.0)


def _read(link: LinkModel, chain: Any, *detail: float) -> Services:
    """Each service's measures, from `chain.solve(*detail)` and `chain.tagged(*detail)`."""
    count = chain.solve(*detail)
    timed = [f for f in link.flows if f.percentile or f.at_size]
    services = _proportional(link, count.blocking, count.mean_sojourn)
    if timed and count.mean_sojourn < math.inf and not _insensitive(link):
        from dimension.solvers.named_sojourn import named_sojourn

        tagged = chain.tagged(*detail)
        for flows in timed:
            time = named_sojourn(tagged, flows)
            own = replace(services[flows.name], sojourn=time.value, sojourn_error=time.error)
            services[flows.name] = own
    return services


def _proportional(link: LinkModel, blocking: float, mean: float) -> dict[str, ServiceMeasures]:
    """The measures, were the mean time at one size in proportion to that size."""
    return {
        f.name: ServiceMeasures(blocking, mean, mean * ((f.at_size or f.size.mean) / f.size.mean))
        for f in link.flows
    }


def _excess_variance(link: LinkModel, phases: int) -> float:
    """The power that extrapolates away the excess variance of a fit to nearly fixed spells."""
    if not (phases and link.interruptions):
        return 0.0
    from queues.sharing.sojourn.phases import moment_misfit

    near, far = (moment_misfit(link.interruptions.spell, n) for n in (phases, phases // 2))
    return near / (far - near) if far > 1.5 * near > 0.01 else 0.0


def _with_model_errors(
    link: LinkModel, capacity: float, effort: Effort, services: Services
) -> Services:
    """The measures, with the errors of fitting spells and of counting all flows as one."""
    breaks, phases = link.interruptions, fitted_phases(link)
    if breaks and phases:
        from queues.sharing.sojourn.phases import moment_misfit

        rough = _measure(link, capacity, effort.level, phases // 2)
        floor = abs(moment_misfit(breaks.spell, phases)) + accuracy.FITTED_SPELLS_FLOOR
        floor *= not _excess_variance(link, phases)
        services = compared(services, rough, accuracy.FITTED_SPELLS_CAUTION, floor)
    if _mixed(link):
        from queues.sharing.modulated.mixed import Depleted

        caution = accuracy.MIXED_POPULATION_CAUTION
        caution += accuracy.MIXED_BURSTS_CAUTION * bool(link.flows[0].bursts)
        caution += accuracy.MIXED_OUTAGE_CAUTION * (1 - breaks.kept if breaks else 0)
        depleted = _measure(link, capacity, effort.level, phases, Depleted)
        services = compared(services, depleted, caution)
    return services
