"""The solver of last resort: any link, by a simulation of fixed length.

The seed and the simulated time depend on neither the capacity nor the clock, so a search sees the
same calls and flows at every capacity, and the same answer every time.
"""

import math
from dataclasses import replace

from dimension import simulator
from dimension.link.measures import Measures, ServiceMeasures
from dimension.link.model import LinkModel
from dimension.solvers.contract import Effort, NotExact

FEATURES = simulator.FEATURES

#: Not the default of `simulate`, whose check of an answer is then independent of it.
_SEED = 1_000_003

#: Events at level 0, and how many times more a link with slow or rare episodes may have.
_EVENTS = 2_000_000
_MAX_EVENTS_FACTOR = 6

#: Each level runs four times as long. Sizes of infinite variance gain too little from the last.
_MAX_LEVEL, _MAX_HEAVY_TAIL_LEVEL = 2, 1


def accepts(link: LinkModel, capacity: float) -> bool:
    """Every link can be simulated."""
    return True


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """Simulated measures, whose errors are the half-widths of 95% confidence intervals."""
    if effort.exact:
        raise NotExact("no exact model covers this link, so it can only be simulated")
    heavy = any(flows.size.moment(2) == math.inf for flows in link.flows)
    top = _MAX_HEAVY_TAIL_LEVEL if heavy else _MAX_LEVEL
    seconds = _run_length(link, min(effort.level, top))
    # Calls that flows cannot block are left to the loss models, as noise would miss their targets.
    calls = not _solves_calls_apart(link)
    run = simulator.simulate_for(link, capacity, seconds, seed=_SEED, calls=calls)
    measures = replace(run.measures, refinable=effort.level < top)
    return _bound_unseen_blocking(link, measures, run)


def _solves_calls_apart(link: LinkModel) -> bool:
    return bool(link.flows) and link.calls_stand_alone


def _run_length(link: LinkModel, level: int) -> float:
    """The seconds that each replication runs."""
    replications = simulator.count_replications(link)
    plain = _EVENTS / replications / simulator.event_rate(link)
    wanted = [simulator.settling_time(link), 2 * simulator.slowest_cycle(link)]
    if arrivals := sum(service.arrival_rate for service in link.flows):
        wanted.append(_EVENTS / 10 / replications / arrivals)  # where other events crowd flows out
    counted = [(service.arrival_rate, service.max_blocking) for service in link.flows]
    if not _solves_calls_apart(link):
        counted += [(s.erlangs / s.holding, s.max_blocking) for s in link.calls]
    # Enough arrivals to see a few hundred refusals at each target.
    wanted += [300 / (rate * limit * replications) for rate, limit in counted if rate and limit]
    return max(plain * 4.0**level, min(max(wanted), _MAX_EVENTS_FACTOR * plain) * 2.0**level)


def _bound_unseen_blocking(link: LinkModel, measures: Measures, run: simulator.Run) -> Measures:
    """Where seeing no refusal proves too little, report half the upper bound rather than 0."""
    services: dict[str, ServiceMeasures] = dict(measures.services)
    problem = measures.problem
    for service in link.flows if _solves_calls_apart(link) else link.services:
        found = run.estimates[f"{service.name}.blocking"]
        if found.value == 0 and found.high > (service.max_blocking or 0.5):
            unsure = replace(services[service.name], blocking=found.high / 2, blocking_error=1.0)
            services[service.name] = unsure
            problem = problem or (
                f"simulation can show only that {service.name} is refused less often than "
                f"{found.high:.1g}, so it cannot vouch for any lower max_blocking"
            )
    return replace(measures, services=services, problem=problem)
