"""Several elastic services, alone or beside calls, on a link too large for the full chain."""

from dimension.link.measures import Measures
from dimension.link.model import LinkModel
from dimension.solvers.classes import markovian, measures_of, shared_link
from dimension.solvers.contract import Effort
from queues.sharing.coarse import coarse_sharing


def accepts(link: LinkModel, capacity: float) -> bool:
    """Every link under processor sharing with exponential sizes and no interruptions."""
    return markovian(link)


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """Solve the coarse chain."""
    found = coarse_sharing(shared_link(link, capacity))
    return measures_of(link, found, "Processor sharing, coarse chain of several services")
