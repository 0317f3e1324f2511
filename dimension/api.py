"""The questions that a script can ask of a plan."""

from concurrent.futures import Executor

from dimension.plan.plan import Plan
from dimension.results import Result
from dimension.studies import check as checking
from dimension.studies import size as sizing
from dimension.studies.survey import Survey
from dimension.workers.spread import Progress


def size(
    plan: Plan,
    *,
    utilisation: float = 0.7,
    exact: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Result:
    """The least capacity at which each link meets every target, and the port to buy."""
    survey = Survey(plan, exact=exact, executor=executor, progress=progress)
    return Result(sizing.size(survey, utilisation=utilisation))


def check(
    plan: Plan,
    *,
    utilisation: float = 0.7,
    exact: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Result:
    """What the installed capacity delivers, and how much more load it can take."""
    survey = Survey(plan, exact=exact, executor=executor, progress=progress)
    return Result(checking.check(survey, utilisation=utilisation))
