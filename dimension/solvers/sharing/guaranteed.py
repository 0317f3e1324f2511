"""One elastic service with a guarantee or a reserve, in one pool with calls, at any size."""

from dataclasses import replace

from dimension.link.features import CALLS, SHARING
from dimension.link.measures import Measures
from dimension.link.model import LinkModel
from dimension.solvers.contract import Effort
from dimension.solvers.sharing.coarse_chain import solve_coarse_chain
from dimension.solvers.sharing.multiclass_link import is_markovian

FEATURES = SHARING | CALLS

#: The finest steps with one stream service, and with more in a pool that holds few of the widest.
MAX_LEVEL, MAX_SMALL_POOL_LEVEL = 2, 1


def accepts(link: LinkModel, capacity: float) -> bool:
    """Links on which calls can block the flows of a single elastic service."""
    if not (link.calls and link.policy == "integrated" and len(link.flows) == 1):
        return False
    return is_markovian(link) and bool(link.flows[0].min_rate or link.flows[0].reserve)


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """Solve the coarse chain of calls and flows."""
    model = "Processor sharing with guarantees, coarse chain of calls and flows"
    measures = solve_coarse_chain(link, capacity, effort, model)
    small = max(link.flows[0].min_rate, *(c.rate for c in link.calls)) > capacity / 50
    most = MAX_LEVEL if len(link.calls) == 1 else MAX_SMALL_POOL_LEVEL * small
    return replace(measures, refinable=effort.level < most)
