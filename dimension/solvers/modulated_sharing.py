"""One elastic service under processor sharing, alone or beside calls that it cannot block."""

import math
from functools import lru_cache

from dimension.link.features import CALLS, SHARING
from dimension.link.measures import Measures, Method, ServiceMeasures
from dimension.link.model import Flows, LinkModel
from dimension.solvers.call_environment import CallModel, call_model
from dimension.solvers.compose import flow_limit
from dimension.solvers.contract import Effort, NotExact
from queues.distributions import is_exponential
from queues.sharing.modulated.environment import Environment
from queues.sharing.modulated.queue import ModulatedSharing
from queues.sharing.processor import processor_sharing

FEATURES = SHARING | CALLS

#: Multiply-adds up to which the exact chain is solved unasked, and when it is demanded.
CHEAP_WORK, MOST_WORK = 2.5e8, 1e12
MOST_BYTES = 4e9
MOST_LEVEL = 2


def accepts(link: LinkModel, capacity: float) -> bool:
    """Exponential sizes; or any sizes where only means are asked of a fixed capacity."""
    if len(link.flows) != 1 or link.discipline != "ps" or link.interruptions:
        return False
    (flows,) = link.flows
    if link.calls and link.policy == "integrated" and (flows.min_rate or flows.reserve):
        return False
    return is_exponential(flows.size) or (not link.calls and flows.percentile is None)


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """Solve the exact chain where that is cheap, and a reduced one otherwise."""
    (flows,) = link.flows
    limit = flow_limit(link, capacity)
    if limit == 0:
        own = Measures(
            {flows.name: ServiceMeasures(1.0, math.inf, math.inf)},
            "exact",
            "Processor sharing",
            problem=f"every {flows.name} flow is refused: its min_rate and reserve do not fit "
            "in capacity minus stream_capacity",
        )
    elif not link.calls and flows.percentile is None:
        own = _fixed_capacity(flows, capacity, limit)
    else:
        own = _beside_calls(link, capacity, effort)
    return own


def _fixed_capacity(flows: Flows, capacity: float, limit: int | None) -> Measures:
    size = flows.size.mean
    count = processor_sharing(
        flows.arrival_rate, size, capacity, peak_rate=flows.peak_rate, max_flows=limit
    )
    named = count.mean_sojourn * ((flows.at_size or size) / size)
    measured = ServiceMeasures(count.blocking, count.mean_sojourn, named)
    return Measures({flows.name: measured}, "exact", "Processor sharing")


def _beside_calls(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    (flows,) = link.flows
    model = _calls(link, capacity)
    if _exact_fits(link, capacity, effort) and _exact_tagged_fits(link, capacity, effort):
        measured = _measure(link, capacity, None)
        method: Method = "exact" if measured.sojourn_error < 1e-5 else "approximate"
        return Measures({flows.name: measured}, method, "Processor sharing, full chain")

    measured = _measure(link, capacity, effort.level)
    if effort.errors and math.isfinite(measured.mean_sojourn or 0):
        # The finer solve is not exact either, so the gap to it understates the error.
        measured = measured.against(_measure(link, capacity, effort.level + 1), caution=2.5)
    return Measures(
        {flows.name: measured},
        "approximate",
        "Processor sharing, reduced chain",
        capacity_error=model.pace_error * model.deviation / capacity,
        refinable=effort.level < MOST_LEVEL,
    )


def _calls(link: LinkModel, capacity: float) -> CallModel:
    return call_model(link.calls, link.call_pool(capacity), link.load)


def _queue(link: LinkModel, capacity: float, environment: Environment) -> ModulatedSharing:
    (flows,) = link.flows
    limit = flow_limit(link, capacity)
    return ModulatedSharing(
        flows.arrival_rate, flows.size.mean, environment, flows.peak_rate, limit
    )


def _exact_fits(link: LinkModel, capacity: float, effort: Effort) -> bool:
    """Whether to solve the full chain. Raises NotExact if it is demanded and too large."""
    model = _calls(link, capacity)
    states = model.exact_states
    if states is None and effort.exact:
        raise NotExact("its calls have no chain of one dimension")
    if states is None or (states**3 * 20 > CHEAP_WORK and not effort.exact):
        return False
    first, last, endless = _queue(link, capacity, model.extremes(capacity)).levels()
    levels = last - first + 1 + (80 if endless else 0)
    # Few phases are solved as a band, where the cost of a level falls only with their square.
    work = levels * max(states**3, 100 * states**2, 5e4)
    if effort.exact and (work > MOST_WORK or 16 * levels * (states**2 + 20) > MOST_BYTES):
        raise NotExact(f"its chain has {levels:,} levels of {states:,} states, too many for memory")
    return effort.exact or work <= CHEAP_WORK


def _exact_tagged_fits(link: LinkModel, capacity: float, effort: Effort) -> bool:
    """The same for the chain of one tagged flow, which has no tail in closed form."""
    (flows,) = link.flows
    if flows.percentile is None and flows.at_size is None:
        return True
    queue = _queue(link, capacity, _calls(link, capacity).chain(None).leftover(capacity))
    if not queue.stable:
        return True
    phases = len(queue.environment.capacities)
    states = (queue.reach() - queue.levels()[0]) * phases
    if effort.exact and 100 * states * (phases + 10) > MOST_BYTES:
        raise NotExact(f"the chain of one flow has {states:,} states, too many for memory")
    # A percentile at one size takes some thirty factorisations, and the other times one or two.
    cheap = 2e5 if flows.percentile and flows.at_size else 1.5e6
    return effort.exact or states * (phases + 10) <= cheap


@lru_cache(maxsize=32)
def _measure(link: LinkModel, capacity: float, level: int | None) -> ServiceMeasures:
    """The flows' measures at a level of detail, or from the full chain for None."""
    (flows,) = link.flows
    queue = _queue(link, capacity, _calls(link, capacity).chain(level).leftover(capacity))
    resolution = None if level is None else 3**level
    count = queue.solve(resolution)
    if not queue.stable or (flows.percentile is None and flows.at_size is None):
        return ServiceMeasures(count.blocking, count.mean_sojourn, count.mean_sojourn)
    from dimension.solvers.named_sojourn import named_sojourn

    named = named_sojourn(queue.tagged(resolution), flows)
    return ServiceMeasures(
        count.blocking, count.mean_sojourn, named.value, sojourn_error=named.error
    )
