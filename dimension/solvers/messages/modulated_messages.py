"""Messages of any sizes in an environment: bursts, calls, interruptions and fading.

They may come in groups and be sent again at once. With room for any number they may have ranks;
with a finite population or buffer they are sent in order of arrival.
"""

import math
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from dimension.link.features import CALL_TRAFFIC, CALLS, MESSAGES, parse_features
from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import Flows, LinkModel
from dimension.solvers import accuracy, environment
from dimension.solvers.accuracy import Services, add_gap_errors, label_measures
from dimension.solvers.contract import Effort
from dimension.solvers.environment import correct_spell_fit, fitted_phases, model_calls
from dimension.solvers.messages.message_link import (
    explain_heavy_tail,
    explain_overload,
    in_arrival_order,
)
from queues.arguments import Floats
from queues.distributions import is_exponential
from queues.inversion import Estimate
from queues.messages.modulated.finite import FiniteQueue, buffered_queue, finite_source_queue
from queues.messages.modulated.queue import ModulatedQueue, modulated_queue
from queues.messages.modulated.stream import MessageStream
from queues.mixture import Mixture
from queues.sharing.modulated.environment import Environment
from queues.sharing.modulated.queue import ModulatedSharing
from queues.sharing.processor import FlowCount

FEATURES = (
    MESSAGES
    | CALLS
    | CALL_TRAFFIC
    | parse_features(
        "interruptions interruptions.kept max_flows vacations vacations.schedule=exhaustive"
    )
    | parse_features(
        "flows.bursts flows.subscribers flows.group flows.retransmit flows.retransmit_at_once"
    )
)

#: Multiply-adds up to which the full chain is solved unasked, and up to which any is solved.
_CHEAP_WORK, _MAX_WORK = 1e8, 8e9
#: A queue of bounded length whose unlikely lengths leave a larger error is simulated.
_MAX_TRUNCATION_ERROR = 0.01
_MAX_LEVEL = 2
#: The longest queue whose every length is followed, where the length is a Markov chain.
_MAX_LENGTHS = 20_000
#: States less likely than this are left out.
_NEGLIGIBLE_PROBABILITY = 1e-25


def accepts(link: LinkModel, capacity: float) -> bool:
    """Whether these features go together, and the environment is small enough."""
    alone = len(link.flows) == 1
    # Where a failure rejoins does not change the mean of a service that has the link to itself.
    if any(
        f.retransmit and not f.retransmit_at_once and (f.percentile or f.at_size or not alone)
        for f in link.flows
    ):
        return False
    fades = link.calls or (link.interruptions and link.interruptions.kept)
    if fades and len({min(f.peak_rate, capacity) for f in link.flows}) > 1:
        return False
    if link.vacations and (link.calls or link.interruptions or link.discipline == "preemptive"):
        return False
    if sum(bool(f.bursts) for f in link.flows) > 8 or not environment.can_fit_spells(link):
        return False
    if _estimate_work(link, capacity, 1) > _MAX_WORK:
        return False
    return not _is_bounded(link) or _supports_bounded_queue(link, capacity)


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """Solve with the calls' full chain where that is cheap, and a reduced one otherwise."""
    calls, phases = model_calls(link, capacity), fitted_phases(link)

    def measure(level: int | None) -> Services:
        fitted = partial(_measure_level, link, capacity, level)
        found = correct_spell_fit(link, fitted, phases)
        if effort.errors and level is None:  # Another unit of work shows the rounding errors.
            other = correct_spell_fit(link, partial(fitted, unit=3.0), phases)
            return add_gap_errors(found, other, accuracy.ROUNDING_ERROR_FACTOR)
        return found

    if link.calls or phases:
        work = _estimate_work(link, capacity, None)
        obstacle = "its calls have no chain of one dimension, or too many states"
        if phases:
            obstacle = "its spells must be fitted by phases"
        affordable = [
            n for n in range(_MAX_LEVEL + 1) if _estimate_work(link, capacity, n + 1) <= _MAX_WORK
        ]
        max_level = max(affordable, default=0) if link.calls else 0
        level = min(effort.level, max_level)
        merging = calls.timing_error + accuracy.MESSAGE_MERGED_CALLS_ERROR * calls.merges_services
        found = accuracy.solve_full_or_reduced(
            measure,
            _name_model(link),
            replace(effort, level=level),
            cheap=work <= _CHEAP_WORK,
            obstacle=obstacle if phases or work > 10 * _MAX_WORK else None,
            error_factor=accuracy.MESSAGE_CHAIN_ERROR_FACTOR,
            max_level=max_level,
            capacity_error=merging * calls.deviation / capacity,
        )
        if effort.errors:
            each = partial(_measure_level, link, capacity, level)
            services = environment.add_spell_fit_errors(link, each, found.services)
            found = replace(found, services=services)
    else:
        found = label_measures(measure(None), _name_model(link), effort)
    if all(own.mean_sojourn != math.inf for own in found.services.values()):
        return found
    queue = _build_queue(link, capacity, 0, phases, 1.0)
    heavy_tail = isinstance(queue, ModulatedQueue) and all(queue.stable)
    problem = explain_heavy_tail(link) if heavy_tail else explain_overload(link)
    return replace(found, heavy_tail=heavy_tail, problem=problem)


def _is_bounded(link: LinkModel) -> bool:
    return link.max_flows is not None or any(f.subscribers for f in link.flows)


def _max_queue_length(link: LinkModel) -> float:
    """The most messages that can be present."""
    counts = [flows.subscribers.count for flows in link.flows if flows.subscribers]
    return min([link.max_flows or math.inf, *counts])


def _has_markov_length(link: LinkModel) -> bool:
    """Whether only means are asked of single, exponential messages in a bounded queue.

    Their number then rises and falls as it would under processor sharing, whose chain is quicker.
    """
    flows, *others = link.flows
    plain = not (others or flows.percentile or flows.at_size) and flows.group == 1
    return plain and is_exponential(flows.size) and _max_queue_length(link) <= _MAX_LENGTHS


def _supports_bounded_queue(link: LinkModel, capacity: float) -> bool:
    """One service, or several plain Poisson ones in arrival order, on few enough lengths."""
    special = any(f.bursts or f.subscribers or f.retransmit or f.group > 1 for f in link.flows)
    if link.vacations or (len(link.flows) > 1 and (special or not in_arrival_order(link))):
        return False
    if link.flows[0].subscribers and link.flows[0].group > 1:
        return False
    queue = _build_queue(link, capacity, 0, fitted_phases(link), 1.0)
    return not isinstance(queue, FiniteQueue) or queue.error <= _MAX_TRUNCATION_ERROR


def _estimate_work(link: LinkModel, capacity: float, level: int | None) -> float:
    """About how many multiply-adds one solve takes, with the calls at this level of detail."""
    calls, percentiles = model_calls(link, capacity), sum(bool(f.percentile) for f in link.flows)
    occupancies = (
        calls.exact_states if level is None else len(calls.leftover(capacity, level).capacities)
    )
    if occupancies is None:
        return math.inf
    speeds = occupancies
    if link.interruptions:
        speeds *= len(environment.build_spells(link.interruptions, fitted_phases(link)).capacities)
    states = speeds * 2.0 ** sum(bool(f.bursts) for f in link.flows)
    if _has_markov_length(link):
        return _max_queue_length(link) * states**3
    if _is_bounded(link):
        return 3 * (states * min(_max_queue_length(link), 24)) ** 3 + 200 * percentiles * speeds**4
    ranks = 1 if in_arrival_order(link) else len({f.priority for f in link.flows})
    tails = speeds * (states**3 + speeds**3) if ranks == 1 else 5 * states**4
    return 15 * ranks * states**4 + 100 * percentiles * tails


def _build_states(
    link: LinkModel, capacity: float, level: int | None, phases: int
) -> tuple[Floats, Floats, list[Floats]]:
    """The environment's generator and capacities, and each service's factors on its arrivals."""
    steady = replace(link, flows=(replace(link.flows[0], bursts=None),))
    whole = environment.build_environment(steady, capacity, level, phases)
    factors: list[Floats] = []
    for flows in link.flows:
        count, own = len(whole.capacities), np.ones(1)
        if bursts := flows.bursts:
            spells = Environment.bursts(bursts.factor, bursts.share, bursts.duration)
            whole, own = whole.times(spells), spells.arrivals
        factors = [*(np.repeat(each, len(own)) for each in factors), np.tile(own, count)]
    seen = whole.probabilities > _NEGLIGIBLE_PROBABILITY
    return whole.rates[np.ix_(seen, seen)], whole.capacities[seen], [f[seen] for f in factors]


def _work_per_bit(link: LinkModel, flows: Flows, capacity: float, unit: float) -> float:
    """The work in one bit of a service: more where its peak rate is below the others'."""
    fastest = min(capacity, max(f.peak_rate for f in link.flows))
    return unit * fastest / min(capacity, flows.peak_rate)


def _build_stream(link: LinkModel, flows: Flows, stretch: float, factors: Floats) -> MessageStream:
    return MessageStream(
        flows.arrival_rate * factors,
        flows.size.scaled(stretch),
        rank=1 if link.discipline == "fifo" else flows.priority,
        group=flows.group,
        retransmit=flows.retransmit,
    )


@lru_cache(maxsize=8)
def _build_queue(
    link: LinkModel, capacity: float, level: int | None, phases: int, unit: float
) -> ModulatedQueue | FiniteQueue | FlowCount:
    generator, capacities, factors = _build_states(link, capacity, level, phases)
    speeds = unit * np.minimum(capacities, max(f.peak_rate for f in link.flows))
    streams = [
        _build_stream(link, flows, _work_per_bit(link, flows, capacity, unit), own)
        for flows, own in zip(link.flows, factors, strict=True)
    ]
    if not _is_bounded(link):
        away = link.vacations.length if link.vacations else None
        preemptive = link.discipline == "preemptive"
        return modulated_queue(streams, generator, speeds, preemptive=preemptive, vacation=away)
    flows = link.flows[0]
    poisson, sources, each = flows.arrival_rate, 0, 0.0
    if few := flows.subscribers:
        activity, poisson, sources = few.activity(flows.erlangs), 0.0, few.count
        each = flows.peak_rate / flows.size.mean * activity / (1 - activity)
    if _has_markov_length(link):
        size, states = streams[0].message.mean, Environment(generator, speeds, arrivals=factors[0])
        return ModulatedSharing(
            poisson, size, states, max_flows=link.max_flows, sources=sources, source_rate=each
        ).solve()
    if sources:
        one = replace(streams[0], arrival_rate=each * factors[0])
        return finite_source_queue(sources, one, generator, speeds, buffer=link.max_flows)
    rates = [f.arrival_rate for f in link.flows]
    sizes = Mixture.of(zip(rates, (stream.size for stream in streams), strict=True))
    pooled = replace(streams[0], arrival_rate=sum(rates) * factors[0], size=sizes)
    return buffered_queue(link.max_flows or 1, pooled, generator, speeds)


@lru_cache(maxsize=32)
def _measure_level(
    link: LinkModel, capacity: float, level: int | None, phases: int, unit: float = 1.0
) -> Services:
    """The measures with the calls reduced to `level`, or exact for None. Work is in `unit`s."""
    queue, found = _build_queue(link, capacity, level if link.calls else 0, phases, unit), {}
    for index, flows in enumerate(link.flows):
        stretch = _work_per_bit(link, flows, capacity, unit)
        size, fraction = flows.at_size and flows.at_size * stretch, flows.percentile
        if isinstance(queue, ModulatedQueue):
            blocking, error, mean = 0.0, 0.0, queue.mean_sojourn(index)
            time = Estimate(queue.mean_sojourn(index, at_size=size) if size else mean)
            if fraction:
                time = queue.sojourn_percentile(fraction, index, at_size=size)
        elif isinstance(queue, FlowCount):
            blocking, error, mean = queue.blocking, 0.0, queue.mean_sojourn
            time = Estimate(mean)
        else:
            stream = _build_stream(link, flows, stretch, np.ones(1))
            blocking, error, own = queue.blocking, queue.error, stream.own(size)
            mean = queue.mean_sojourn_of(stream.message)
            time = (
                queue.percentile_of(fraction, own)
                if fraction
                else Estimate(queue.mean_sojourn_of(own), error)
            )
        found[flows.name] = ServiceMeasures(
            blocking, mean, time.value, blocking_error=error, sojourn_error=time.error
        )
    return found


def _name_model(link: LinkModel) -> str:
    """The queue's name in Kendall's notation, and what else it has."""
    flows = link.flows
    name = "MMPP/G/1" if any(f.bursts for f in flows) else "M/G/1"
    name += "//N" if any(f.subscribers for f in flows) else "/N" if link.max_flows else ""
    kind = {"priority": " priority", "preemptive": " preemptive-resume"}.get(link.discipline, "")
    breaks = link.interruptions
    extras = {
        "groups": any(f.group > 1 for f in flows),
        "retransmission": any(f.retransmit for f in flows),
        "vacations": link.vacations,
        "fading" if breaks and breaks.kept else "interruptions": breaks,
    }
    present = " and ".join(word for word, used in extras.items() if used)
    return f"{name}{kind} queue" + (f" with {present}" if present else "")
