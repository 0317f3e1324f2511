"""What a given capacity delivers, judged against the link's targets."""

import math

from dimension.link.answer import Answer
from dimension.link.measures import Measures
from dimension.link.model import LinkModel
from dimension.link.records import replace
from dimension.link.targets import Target, overloaded, targets, unhindered
from dimension.search.impossible import too_many_round_trips
from dimension.search.probe import Probe, margin_used
from dimension.search.steps import improves_steadily
from dimension.solvers.accuracy import compared
from dimension.solvers.registry import own_pool, with_stream_capacity


def assess(link: LinkModel, capacity: float, *, exact: bool = False, errors: bool = True) -> Answer:
    """Solve and judge the link. With `errors` off only the verdict is to be relied on."""
    probe = Probe(link, exact)
    if not errors:
        answer = judge(link, capacity, probe.measures(capacity))
        if answer.method == "exact" or not 0.95 < answer.ratio < 1.05:
            return answer
    probe = settled(probe, capacity)
    return judge(link, capacity, full_measures(probe, capacity))


def settled(probe: Probe, capacity: float) -> Probe:
    """The probe with enough detail for this capacity, by the rule that the search follows."""
    while (measures := probe.measures(capacity, errors=True)).refinable:
        worst = max(_contested(probe.link, capacity), key=lambda t: t.ratio(measures), default=None)
        error = max(  # a rare refusal is not worth more work, unless a target turns on it
            own.error if own.blocking > 1e-4 else own.sojourn_error
            for own in measures.services.values()
        )
        enough = error < (0.1 if measures.method == "simulated" else 0.01)
        if worst and abs(worst.ratio(measures) - 1) <= 3 * worst.error(measures):
            in_capacity = probe.capacity_error(capacity, worst, if_small=True)
            enough = in_capacity <= probe.tolerated(measures)
        if enough:
            break
        probe = probe.finer()
    return probe


def full_measures(probe: Probe, capacity: float) -> Measures:
    """The measures, with any error known in terms of capacity added to each service's own."""
    measures = probe.measures(capacity, errors=True)
    if not measures.capacity_error:
        return measures
    link, scale = probe.link, 1.0
    if _nearly_unhindered(link, measures):  # no capacity could move the measures further
        other = {**measures.services, **{flows.name: unhindered(flows) for flows in link.flows}}
    else:
        there, distance = probe.shifted(capacity, measures.capacity_error)
        other, scale = {**there.services}, measures.capacity_error / distance
    return replace(measures, services=compared(measures.services, other, scale))


def _nearly_unhindered(link: LinkModel, measures: Measures) -> bool:
    """Whether only flows' times depend on the capacity, and they are almost the best possible."""
    if not link.flows or link.max_flows or not improves_steadily(link):
        return False
    return all(
        (measures.services[flows.name].mean_sojourn or math.inf)
        < 1.0001 * (unhindered(flows).mean_sojourn or 0.0)
        and not (flows.percentile or flows.at_size or flows.throughput_percentile)
        for flows in link.flows
    )


def judge(link: LinkModel, capacity: float, measures: Measures) -> Answer:
    """Hold measures against the link's targets. An overloaded link misses, targets or not."""
    ratios = {target: target.ratio(measures) for target in _contested(link, capacity)}
    nearest = max(ratios, key=lambda target: margin_used(target, ratios[target]), default=None)
    binding, ratio = nearest.name if nearest else None, max(ratios.values(), default=0.0)
    problem = measures.problem
    if swamped := overloaded(measures):
        problem = problem or (
            f"overloaded: {' and '.join(swamped)} traffic arrives faster than it can be sent"
        )
        if ratio < math.inf:
            binding, ratio = f"{swamped[0]}.stability", math.inf
    if ratio > 1:
        problem = problem or too_many_round_trips(link)
    unproven = [
        target
        for target in ratios
        if measures.unseen_tail and (target.service in link.flows or not link.calls_stand_alone)
    ]
    too_close = [
        target
        for target in ratios
        if target.within_error(measures) or (target in unproven and ratios[target] <= 1)
    ]
    return Answer(
        link=link,
        capacity=capacity,
        stream_capacity=with_stream_capacity(link, capacity).call_pool(capacity),
        measures=measures,
        meets_targets=ratio <= 1 and not unproven,
        binding=binding,
        ratio=ratio,
        method=measures.method,
        error=max((service.error for service in measures.services.values()), default=0.0),
        problem=problem,
        too_close=tuple(too_close),
    )


def _contested(link: LinkModel, capacity: float) -> list[Target]:
    """The targets that can bind: a default stream capacity meets the calls' own while it fits."""
    every = targets(link)
    pool = own_pool(link)
    if link.stream_capacity is None and pool is not None and pool < capacity:
        return [target for target in every if target.service in link.flows] or every
    return every
