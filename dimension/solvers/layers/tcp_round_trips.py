"""`round_trip`: TCP's handshake and slow start, as a layer over any solver's measures."""

from dataclasses import replace

from dimension.link.measures import Measures, add_round_trips
from dimension.link.model import LinkModel
from dimension.solvers.accuracy import TCP_ERROR, time_gap
from dimension.solvers.contract import Effort, Solve


def accepts(link: LinkModel, capacity: float) -> bool:
    """Every link."""
    return True


def solve(link: LinkModel, capacity: float, effort: Effort, inner: Solve) -> Measures:
    """Solve ideal sharing, exactly if that is demanded, and add the round trips."""
    flows = tuple(replace(service, round_trip=0.0) for service in link.flows)
    ideal = inner(replace(link, flows=flows), capacity, effort)
    services, simulated = dict(ideal.services), ideal.method == "simulated"
    # More detail is of no use where the model of TCP is the larger error of every service.
    refinable = simulated or not effort.errors
    for service in link.flows:
        own = services[service.name]
        real = add_round_trips(service, capacity, own)
        added = time_gap(real, own)
        # A simulation's errors are confidence intervals, to whose bad end a search sizes.
        error = 0.0 if simulated else TCP_ERROR * added
        refinable |= real.error >= error
        services[service.name] = replace(real, sojourn_error=real.sojourn_error + error)
    return replace(
        ideal,
        services=services,
        method="simulated" if simulated else "approximate",
        model=f"{ideal.model}, with TCP's round trips",
        refinable=ideal.refinable and refinable,
    )
