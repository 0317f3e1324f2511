"""How solvers and the simulator report calls whose redials pile up without end."""

import math
from collections.abc import Sequence

from dimension.link.measures import ServiceMeasures

#: Every first attempt is refused, and the wait for a line has no bound, which counts as overload.
ENDLESS_WAIT = ServiceMeasures(blocking=1.0, mean_sojourn=math.inf, sojourn=math.inf)


def endless_redials(services: Sequence[str]) -> str:
    """The problem, with its fix."""
    return (
        f"overloaded: with a redial of 100%, {' and '.join(services)} callers never give up, and "
        "bring more than can be carried, so they pile up without end; lower redial below 100%, or "
        "give calls more capacity"
    )
