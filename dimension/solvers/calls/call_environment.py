"""The Markov chain of the capacity that calls hold, exact or reduced, for the flows beside them."""

import math
from functools import lru_cache

import numpy as np

from dimension.link.features import features
from dimension.link.model import Calls, LinkModel
from dimension.solvers import accuracy
from dimension.solvers.calls.product_form import FEATURES, admissible_calls, reserves_differ
from queues.caching import cached_property
from queues.integers import SLACK, fitting
from queues.sharing.modulated.calls import exact_chain, occupancy, two_scale_chain
from queues.sharing.modulated.environment import Environment
from queues.sharing.modulated.reduction import CallChain, CallGroup, Reduction, reduced_calls

#: States of the reduced chain at level 0. Merged services cannot use the accuracy that one can.
BIRTH_DEATH_STATES, MERGED_STATES = 12, 8
#: Slow and fast calls are kept apart where merging them could move the capacity by this fraction.
MERGING_TOLERANCE = 2e-3
#: The largest exact chain that is built where the occupancy alone is not Markov: of Poisson calls,
#: whose reduction is the more accurate, and of any others.
MAX_POISSON_STATES, MAX_EXACT_STATES = 100, 400


class CallModel:
    """Calls in one pool, on a link of about `scale` bits a second.

    A reduced chain moves at nearly the right speed, and more states do not bring it nearer. That
    error is within about `timing_error` deviations of the occupancy in capacity, and more
    closely `speed_error_factor` times the effect of doubling the chain's speed.
    """

    def __init__(self, calls: tuple[Calls, ...], pool: float, scale: float) -> None:
        self._pool, self._chains = pool, dict[int, CallChain]()
        self._group = group = CallGroup(
            tuple(service.erlangs for service in calls),
            tuple(service.rate for service in calls),
            tuple(service.holding for service in calls),
        )
        product_form = _are_poisson(calls) and not reserves_differ(calls)
        values, weights, swings = np.zeros(1), np.ones(1), group
        if not product_form:
            from dimension.solvers.calls import call_traffic

            self._held = held = call_traffic.occupancy(calls, pool)
            values, weights, swings = held.values, held.weights, CallGroup.of_swings(held.swings)
        elif calls:
            self._pool -= calls[0].reserve
            values, weights = occupancy(group, self._pool)
        self._mean = float(weights @ values)
        self.deviation = math.sqrt(weights @ (values - self._mean) ** 2)
        surging = any(c.bursts or c.peakedness > 1 for c in calls)
        self._reduction = (
            Reduction(values, weights, swings.holding)
            if surging
            else reduced_calls(values, weights, group)
        )
        on_a_grid = len(values) > 1 and (values[-1] - values[0]) / len(values) > group.rates[0]
        self._markov = _is_birth_death(calls) and not on_a_grid
        self._product_form, self._two_scales = product_form, False
        self.timing_error = self.speed_error_factor = 0.0
        if not self._markov:
            misplaced = swings.misplaced_variance / sum(swings.variances)
            if product_form and 2 * misplaced * self.deviation > MERGING_TOLERANCE * scale:
                left = sum(part.misplaced_variance for part in group.split()) / sum(group.variances)
                misplaced, self._two_scales = left, True
            self.speed_error_factor = accuracy.CALL_SPEED_ERROR_FACTOR
            self.speed_error_factor += accuracy.MERGED_CALLS_ERROR_FACTOR * misplaced
            self.speed_error_factor += accuracy.BURSTY_CALLS_ERROR_FACTOR * surging
            self.timing_error = accuracy.CALL_SPEED_EFFECT_BOUND * self.speed_error_factor

    @property
    def exact_states(self) -> int | None:
        """The size of the calls' exact chain, if there is one."""
        if self._markov:
            return len(self._reduction.values)
        return None if self._joint_chain is None else len(self._joint_chain.occupancy)

    @property
    def merges_services(self) -> bool:
        """Whether a reduced chain stands for several counts that are not solved to confirm it."""
        return not self._markov and (self._product_form or self._joint_chain is None)

    @cached_property
    def _joint_chain(self) -> CallChain | None:
        if self._product_form:
            return exact_chain(self._group, self._pool, MAX_POISSON_STATES)
        if (found := self._held.chain(MAX_EXACT_STATES)) is None:
            return None
        rates, values, chances = found
        return CallChain(values, chances, rates * chances[:, None])

    def chain(self, level: int | None) -> CallChain:
        """The reduced chain at this level of detail; the exact one for None."""
        if level is None:
            return self._exact_chain
        if level not in self._chains:
            states = int((BIRTH_DEATH_STATES if self._markov else MERGED_STATES) * 2**level)
            self._chains[level] = (
                two_scale_chain(self._group, self._pool, self._mean, 3 * states)
                if self._two_scales
                else self._reduction.chain(states)
            )
        return self._chains[level]

    @cached_property
    def _exact_chain(self) -> CallChain:
        if self._markov:
            return self._reduction.chain(len(self._reduction.values))
        assert self._joint_chain is not None
        return self._joint_chain

    def leftover(self, capacity: float, level: int | None) -> Environment:
        """What the calls leave of this capacity."""
        return self.chain(level).leftover(capacity)


def call_model(calls: tuple[Calls, ...], pool: float, scale: float) -> CallModel:
    """The model of the calls that fit in this pool."""
    calls = admissible_calls(calls, pool)
    if not _are_poisson(calls):
        return _cached_model(calls, pool, scale)
    if len({(service.rate, service.reserve) for service in calls}) == 1:
        rate, reserve = calls[0].rate, calls[0].reserve
        pool = reserve + fitting(pool - reserve + pool * SLACK, rate) * rate
    # Calls never notice a pool beyond this, so all larger ones share a model.
    ample = sum(c.reserve + c.rate * (c.erlangs + 10 * math.sqrt(c.erlangs) + 14) for c in calls)
    return _cached_model(calls, min(pool, ample), scale)


def _is_birth_death(calls: tuple[Calls, ...]) -> bool:
    """Whether the count of calls present is by itself a Markov chain."""
    if _are_poisson(calls):
        return len({(service.rate, service.holding) for service in calls}) <= 1
    return len(calls) == 1 and features(LinkModel(calls)) - FEATURES == {"calls.subscribers"}


@lru_cache(maxsize=16)
def _are_poisson(calls: tuple[Calls, ...]) -> bool:
    return features(LinkModel(calls)) <= FEATURES


_cached_model = lru_cache(maxsize=8)(CallModel)
