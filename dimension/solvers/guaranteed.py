"""One elastic service with a guarantee or a reserve, in one pool with calls, at any size."""

from dataclasses import replace

from dimension.link.measures import Measures
from dimension.link.model import LinkModel
from dimension.solvers.classes import markovian
from dimension.solvers.contract import Effort
from dimension.solvers.several import coarse_measures

#: With one stream service the chain has two dimensions, in which finer steps are affordable.
MOST_LEVEL = 2


def accepts(link: LinkModel, capacity: float) -> bool:
    """Links on which calls can block the flows of a single elastic service."""
    if not (link.calls and link.policy == "integrated" and len(link.flows) == 1):
        return False
    return markovian(link) and bool(link.flows[0].min_rate or link.flows[0].reserve)


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """Solve the coarse chain of calls and flows."""
    model = "Processor sharing with guarantees, coarse chain of calls and flows"
    measures = coarse_measures(link, capacity, effort, model)
    return replace(measures, refinable=len(link.calls) == 1 and effort.level < MOST_LEVEL)
