"""The one place that picks the solver for a link."""

from importlib import import_module
from typing import cast

from dimension.link.measures import Measures
from dimension.link.model import LinkModel
from dimension.solvers import calls
from dimension.solvers.contract import Effort, Solver
from dimension.solvers.segregated import solve_apart

#: Solver modules, best first. They are imported only when reached, as some are slow to load.
SHARING = ("sharing", "phased", "interrupted", "ranked", "full_chain", "guaranteed", "several")
MESSAGES = ("messages", "deadlines", "priority")


def solve(link: LinkModel, capacity: float, effort: Effort = Effort()) -> Measures:
    """What the link delivers at this capacity."""
    link = calls.with_stream_capacity(link, capacity)
    if not link.flows:
        return calls.solve(link, capacity, effort)
    if link.policy == "segregated":
        return solve_apart(link, capacity, effort, solve)
    return _solver(link, capacity, effort).solve(link, capacity, effort)


def _solver(link: LinkModel, capacity: float, effort: Effort) -> Solver:
    for name in MESSAGES if link.sends_messages else SHARING:
        try:
            solver = _load(name)
        except ModuleNotFoundError:
            continue
        if solver.accepts(link, capacity):
            return solver
    return _load("simulated")


def _load(name: str) -> Solver:
    return cast(Solver, import_module(f"dimension.solvers.{name}"))
