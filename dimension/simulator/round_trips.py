"""Adds TCP's round trips to a run of ideal sharing, by the rule that the solvers also use.

No packets are simulated, so a run checks the sharing of the link and not that rule.
"""

from dataclasses import replace

from dimension.link.measures import ServiceMeasures
from dimension.link.model import LinkModel
from dimension.link.tcp import over_tcp
from dimension.simulator.results import Interval, Run

_MEASURES = ("mean_sojourn", "sojourn", "throughput")


def with_round_trips(link: LinkModel, capacity: float, run: Run) -> Run:
    """The run, with the times and throughputs of services that have a `round_trip` made longer."""
    services, estimates = dict(run.measures.services), dict(run.estimates)
    for flows in link.flows:
        if not flows.round_trip:
            continue
        found = {
            m: estimates[name] for m in _MEASURES if (name := f"{flows.name}.{m}") in estimates
        }
        ideal = services[flows.name]
        services[flows.name] = value = over_tcp(flows, capacity, ideal)
        good, bad = (over_tcp(flows, capacity, _end(ideal, found, end)) for end in (False, True))
        for measure, interval in found.items():
            low, high = sorted(getattr(end, measure) for end in (good, bad))
            middle = getattr(value, measure)
            widened = Interval(middle, min(low, middle), max(high, middle), interval.trusted)
            estimates[f"{flows.name}.{measure}"] = widened
    return replace(run, measures=replace(run.measures, services=services), estimates=estimates)


def _end(ideal: ServiceMeasures, found: dict[str, Interval], bad: bool) -> ServiceMeasures:
    """The measures at the good or the bad end of each interval."""
    ends = {m: own.high if bad != (m == "throughput") else own.low for m, own in found.items()}
    return replace(
        ideal,
        mean_sojourn=ends["mean_sojourn"],
        sojourn=ends["sojourn"],
        throughput=ends.get("throughput"),
    )
