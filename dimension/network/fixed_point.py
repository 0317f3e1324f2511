"""The Erlang fixed point: the blocking of calls on every arc of a network.

Arcs are taken to block independently. The load of a service on an arc is then what its paths
offer, thinned by the blocking on their other arcs, and the arc's blocking is that of a single link
under those reduced loads.
"""

from collections.abc import Callable, Sequence

import numpy as np

from dimension.link.answer import Answer
from dimension.link.model import replace
from dimension.network.routes import Routes
from dimension.solvers.contract import Effort
from dimension.solvers.registry import solve, solve_calls
from queues.arguments import Floats

MOST_ROUNDS = 500
_OVERLOADED = 0.05
_RELATIVE, _ABSOLUTE = 1e-8, 1e-12
_MEMORY = 5
_NO_ERRORS = Effort(errors=False)


def reduced_load_blocking(
    routes: Routes,
    offered: Floats,
    own: Floats,
    arcs: Sequence[Answer | None],
    services: Sequence[str],
) -> tuple[Floats, bool]:
    """The blocking of each service on each arc, and whether the iteration converged.

    `arcs` are the answers under the unthinned loads. Flows keep the blocking that they have there,
    and so does everything on a simulated link, whose noise would never settle.
    """
    column = {name: index for index, name in enumerate(services)}
    start = np.zeros_like(own)
    thinned = {}
    for arc, answer in enumerate(arcs):
        if answer is None or answer.measures is None:
            continue
        for name, measured in answer.measures.services.items():
            start[arc, column[name]] = measured.blocking
        streams = [column[stream.name] for stream in answer.link.calls]
        if answer.method != "simulated" and (start[arc, streams] > _ABSOLUTE).any():
            thinned[arc] = answer

    whole = np.maximum(own + routes.carry(offered), np.finfo(float).tiny)

    def substitute(blocking: Floats) -> Floats:
        kept, result = (own + routes.carry(offered, blocking)) / whole, start.copy()
        for arc, answer in thinned.items():
            shares = dict(zip(services, kept[arc].tolist(), strict=True))
            for name, refused in _call_blocking(answer, shares).items():
                result[arc, column[name]] = refused
        return result

    # On a path of n overloaded links, each corrects for the same excess, so n times over.
    hops = routes.largest_sum((start > _OVERLOADED).astype(float)).max()
    return _find_fixed_point(substitute, start, 1 / max(1.0, hops))


def _call_blocking(answer: Answer, shares: dict[str, float]) -> dict[str, float]:
    """The blocking of a link's calls under these shares of their loads, its settings unchanged."""
    assert answer.capacity is not None
    streams = tuple(
        replace(stream, erlangs=stream.erlangs * max(shares[stream.name], _ABSOLUTE))
        for stream in answer.link.calls
    )
    link = replace(answer.link, calls=streams, stream_capacity=answer.stream_capacity)
    if link.calls_stand_alone:
        measured = solve_calls(streams, link.call_pool(answer.capacity), _NO_ERRORS).services
    else:
        measured = solve(link, answer.capacity, _NO_ERRORS).services
    return {stream.name: measured[stream.name].blocking for stream in streams}


def _find_fixed_point(
    substitute: Callable[[Floats], Floats], start: Floats, damping: float
) -> tuple[Floats, bool]:
    """A fixed point of `substitute`, by Anderson acceleration.

    Plain substitution oscillates under heavy load. Each step here goes to the mix of the last few
    results whose residuals come nearest to cancelling. It mixes logarithms of the shares passed, in
    which overloaded links in a row are nearly linear, and goes a share `damping` of the way.
    """
    guess = start
    results: list[Floats] = []
    residuals: list[Floats] = []
    for _ in range(MOST_ROUNDS):
        result = substitute(guess)
        if (np.abs(result - guess) <= _RELATIVE * result + _ABSOLUTE).all():
            return result, True
        after, before = (-np.log1p(-np.minimum(b, 1 - _ABSOLUTE)).ravel() for b in (result, guess))
        results = [*results[-_MEMORY:], before + damping * (after - before)]
        residuals = [*residuals[-_MEMORY:], after - before]
        weights = np.linalg.lstsq(np.diff(residuals, axis=0).T, residuals[-1], rcond=1e-12)[0]
        mixed = results[-1] - weights @ np.diff(results, axis=0)
        guess = -np.expm1(-np.maximum(mixed, 0.0)).reshape(start.shape)
    return result, False
