"""The chain of a link's calls, at the detail that its flows need, kept between capacities."""

import math
from functools import lru_cache

import numpy as np

from dimension.link.model import Calls
from dimension.solvers import accuracy
from dimension.solvers.loss import admissible, reserves_differ
from queues.integers import SLACK, fitting
from queues.sharing.modulated.calls import occupancy, two_scale_chain
from queues.sharing.modulated.environment import Environment
from queues.sharing.modulated.reduction import CallChain, CallGroup, reduced_calls

#: States of the reduced chain at level 0. Merged services cannot use the accuracy that one can.
STATES_OF_ONE, STATES_OF_SEVERAL = 12, 8
#: Slow and fast calls are kept apart where merging them could move the capacity by this fraction.
MERGING_TOLERANCE = 2e-3


class CallModel:
    """Calls in one pool, on a link of about `scale` bits a second.

    `timing_error` is the error in capacity, in units of the occupancy's `deviation`, that comes
    from merging holding times. More states do not lower it. `exact_states` is the size of the
    exact chain, if there is one.
    """

    def __init__(self, calls: tuple[Calls, ...], pool: float, scale: float) -> None:
        self._pool = pool
        self._group = group = CallGroup(
            tuple(service.erlangs for service in calls),
            tuple(service.rate for service in calls),
            tuple(service.holding for service in calls),
        )
        self._chains: dict[int | None, CallChain] = {}
        favoured = reserves_differ(calls)
        if favoured:
            from dimension.solvers import trunk_reservation

            loss = trunk_reservation.occupancy(calls, pool)
            self._values, self._weights = loss.values, loss.weights
        elif calls:
            self._pool -= calls[0].reserve
            self._values, self._weights = occupancy(group, self._pool)
        else:
            self._values, self._weights = np.zeros(1), np.ones(1)
        self._reduction = reduced_calls(self._values, self._weights, group)
        self._mean = float(self._weights @ self._values)
        self.deviation = math.sqrt(self._weights @ (self._values - self._mean) ** 2)
        alike = len({(service.rate, service.holding) for service in calls}) <= 1
        self.exact_states = len(self._values) if alike else None
        self.timing_error, self._two_scales = 0.0, False
        if not alike:
            per_variance = accuracy.MERGED_HOLDING / sum(group.variances)
            error = per_variance * group.misplaced_variance
            self._two_scales = error * self.deviation > MERGING_TOLERANCE * scale and not favoured
            if self._two_scales:
                left = sum(part.misplaced_variance for part in group.split())
                error = accuracy.TWO_SCALES_REMAINDER * error + per_variance * left
            floor = accuracy.MERGED_RESERVES if favoured else accuracy.MERGED_RATES
            self.timing_error = error + floor
        self.pace_error = self.timing_error

    def chain(self, level: int | None) -> CallChain:
        """The reduced chain at this level of detail; the exact one for None."""
        if level not in self._chains:
            first = STATES_OF_ONE if self.exact_states else STATES_OF_SEVERAL
            states = len(self._values) if level is None else first * 2**level
            self._chains[level] = (
                two_scale_chain(self._group, self._pool, self._mean, 3 * states)
                if self._two_scales
                else self._reduction.chain(states)
            )
        return self._chains[level]

    def leftover(self, capacity: float, level: int | None) -> Environment:
        """What the calls leave of this capacity."""
        return self.chain(level).leftover(capacity)


@lru_cache(maxsize=16)
def call_model(calls: tuple[Calls, ...], pool: float, scale: float) -> CallModel:
    """The model of the calls that fit in this pool."""
    calls = admissible(calls, pool)
    if len({(service.rate, service.reserve) for service in calls}) == 1:
        rate, reserve = calls[0].rate, calls[0].reserve
        pool = reserve + fitting(pool - reserve + pool * SLACK, rate) * rate
    # Calls never notice a pool beyond this, so all larger ones share a model.
    ample = sum(c.reserve + c.rate * (c.erlangs + 10 * math.sqrt(c.erlangs) + 14) for c in calls)
    return _cached(calls, min(pool, ample), scale)


_cached = lru_cache(maxsize=8)(CallModel)
