"""The one place that picks the solver for a link."""

import math
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from typing import cast

from dimension.link.measures import Measures
from dimension.link.model import LinkModel
from dimension.solvers import loss
from dimension.solvers.compose import solve_apart
from dimension.solvers.contract import Effort, NotExact, Solver

#: Solver modules, best first. They are imported only when reached, as some are slow to load.
SHARING = (
    "modulated_sharing",
    "mg1_sharing",
    "interrupted",
    "fb_srpt",
    "full_chain",
    "guaranteed",
    "multiclass_sharing",
)
MESSAGES = ("vacations", "deadlines", "priority")
#: With so few mixes of calls, the full chain is tried before they are reduced to one dimension.
FEW_CALL_STATES = 80


def solve(link: LinkModel, capacity: float, effort: Effort = Effort()) -> Measures:
    """What the link delivers at this capacity."""
    link = loss.with_stream_capacity(link, capacity)
    if not link.flows:
        return loss.solve(link, capacity, effort)
    if link.policy == "segregated":
        return solve_apart(link, capacity, effort, solve)
    refusal = None
    for solver in _candidates(link, capacity, effort):
        try:
            return solver.solve(link, capacity, effort)
        except NotExact as error:
            refusal = error
    if refusal:
        raise refusal
    return _load("simulation").solve(link, capacity, effort)


def _candidates(link: LinkModel, capacity: float, effort: Effort) -> Iterator[Solver]:
    names: tuple[str, ...] = MESSAGES if link.sends_messages else SHARING
    if len(link.calls) > 1 and _call_states(link, capacity) <= FEW_CALL_STATES:
        names = ("full_chain", *names)
    for name in names:
        if (solver := _load(name)).accepts(link, capacity):
            yield solver
    if effort.exact:
        from dimension.solvers import full_chain

        if full_chain.models(link):
            yield full_chain


def _call_states(link: LinkModel, capacity: float) -> float:
    """About how many mixes of calls occur."""
    pool = link.call_pool(capacity)
    return math.prod(1 + min(pool / c.rate, 6 + c.erlangs + 6 * c.erlangs**0.5) for c in link.calls)


@cache
def _load(name: str) -> Solver:
    return cast(Solver, import_module(f"dimension.solvers.{name}"))
