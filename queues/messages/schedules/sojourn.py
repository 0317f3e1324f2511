"""Percentiles of the sojourn time: the wait, the message's own sending, the rest of its batch."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from queues.arguments import Complexes, Floats
from queues.distributions import Deterministic, Distribution
from queues.inversion import Estimate, Transform, percentile
from queues.messages.schedules.arrivals import at_least
from queues.messages.schedules.chain import Chain
from queues.messages.schedules.equilibrium import Equilibrium, Unbounded
from queues.messages.schedules.tagged_message import TaggedMessage

_TOLERANCE = 1e-6
_MOST_IN_BATCH = 64  # Places in a batch whose fixed sojourn times are looked for.


class _TooShort(Exception):
    """The time sought is not long enough for the horizon to be forgotten."""


def sojourn_percentile(
    tagged: TaggedMessage, own: Sequence[Distribution | None], fraction: float, guess: float
) -> Estimate:
    """A percentile for a message that takes the time `own[j]` if state j sends it."""
    equilibrium, chain = tagged.equilibrium, tagged.chain
    sent = float(equilibrium.rates @ equilibrium.chain.sends)
    waits: Callable[[Complexes], Complexes] = tagged.waits
    if isinstance(equilibrium, Unbounded) and all(a.plain_arrivals for a in chain.activities):
        if chain.horizon == 1:
            waits = equilibrium.behind
        else:
            with suppress(_TooShort):
                transform = _sojourn(chain, equilibrium.behind, own, sent)
                return _long_percentile(tagged, transform, fraction, guess)
    transform = _sojourn(chain, waits, own, sent)
    places, chances = _atoms(tagged, own)
    terms = 1024 if tagged.width == 1 else 256
    jumps = places, chances / sent
    found = percentile(
        transform, fraction, guess, jumps=jumps, tolerance=_TOLERANCE, max_terms=terms
    )
    neglected = tagged.neglected * chain.rate * found.value / (1 - fraction)
    return Estimate(found.value, float(found.error + neglected))


def far_guess(equilibrium: Equilibrium, fraction: float) -> float:
    """A rough percentile under a heavy tail, where a long wait is the rest of one long activity."""
    pairs = zip(equilibrium.rates, equilibrium.chain.activities, strict=True)
    laws = [(rate, activity.duration) for rate, activity in pairs if activity.duration]
    times = max(law.mean for _, law in laws) * 1.3 ** np.arange(300)
    outlasting = sum(
        rate * (law.mean - law.partial_moment(1, times) - times * law.sf(times))
        for rate, law in laws
    )
    return float(times[np.argmax(outlasting < (1 - fraction) * (1 - equilibrium.load))])


def _sojourn(
    chain: Chain,
    waits: Callable[[Complexes], Complexes],
    own: Sequence[Distribution | None],
    sent: float,
) -> Transform:
    """The transform of the sojourn time."""

    def transform(s: Complexes) -> Complexes:
        laws = {law: 1 - law.laplace_complement(s) for law in set(own) if law}
        sending = np.array([laws[law] if law else np.ones_like(s) for law in own])
        parts = waits(s) * sending * _rest_of_batch(chain, s)
        return np.asarray(parts[chain.sends > 0].sum(axis=0) / sent)

    return transform


def _rest_of_batch(chain: Chain, s: Complexes) -> Complexes:
    """The transform of the time from the end of each activity until what is held leaves."""
    rest = np.ones((len(chain.sends), len(s)), dtype=complex)
    if chain.held.any():
        durations = 1 - chain.complements(s)
        for _ in chain.activities:
            rest = np.where(chain.releases[:, None], 1, chain.table[-1] @ (durations * rest))
    return rest


def _long_percentile(
    tagged: TaggedMessage, transform: Transform, fraction: float, guess: float
) -> Estimate:
    """A percentile by Little's distributional law, which holds for long waits under any schedule.

    So many arrive during a long wait that the queue is above the horizon when it matters.
    """
    # The largest real part allowed. It keeps the time long, and (1 - s / rate) ** horizon small.
    chain = tagged.chain
    horizon, slowest = tagged.horizon, float(chain.gains.max())
    decay = chain.rate * min(0.1 / math.sqrt(horizon), 1 / (1.5 * horizon + 6 * slowest))

    def guarded(s: Complexes) -> Complexes:
        if s.real.max() > decay:
            raise _TooShort
        return transform(s)

    found = percentile(guarded, fraction, max(guess, 8 / decay), max_terms=128)
    if not chain.looks_behind:
        return found
    # The exception is one long activity, chosen while few were behind.
    one_long = max(float(a.duration.sf(found.value / 2)) for a in chain.activities if a.duration)
    error = one_long / (1 - fraction) * horizon / (chain.rate * found.value)
    return Estimate(found.value, found.error + error)


def _atoms(tagged: TaggedMessage, own: Sequence[Distribution | None]) -> tuple[Floats, Floats]:
    """The sojourn times taken with positive chance, and how many messages a second take each.

    They belong to messages that end an idle spell, and have only fixed times ahead of them.
    """
    chain, found = tagged.chain, dict[float, float]()
    starts = tagged.equilibrium.starts(chain.horizon)
    for idle in (j for j, activity in enumerate(chain.activities) if activity.kind == "idle"):
        in_batch = at_least(np.array(chain.activities[idle].batch))[:_MOST_IN_BATCH]
        joining = np.convolve(starts[:, idle], in_batch)[: chain.buffer]
        for level in np.flatnonzero(joining):
            if fixed := _fixed_wait(chain, idle, int(level) + 1):
                wait, law = fixed[0], own[fixed[1]]
                for time, chance in zip(*(law.atoms if law else ([0.0], [1.0])), strict=True):
                    found[wait + time] = found.get(wait + time, 0) + chance * joining[level]
    times = sorted(found)
    return np.array(times), np.array([found[time] for time in times])


def _fixed_wait(chain: Chain, state: int, place: int) -> tuple[float, int] | None:
    """The wait from the end of an activity, and the state that then sends, if both are certain."""
    wait, moves = 0.0, chain.moves(place)[state]
    for _ in range(place * len(moves)):
        state = int(moves.argmax())
        activity = chain.activities[state]
        if moves[state] < 1 or activity.kind == "idle":
            break
        if activity.kind == "send" and place == 1:
            return (wait, state) if chain.releases[state] else None
        wait, place = wait + chain.means[state], place - chain.sends[state]
        moves = chain.moves(place)[state]
        varies = activity.duration and not isinstance(activity.duration, Deterministic)
        if varies or (chain.table[place:, state] != moves).any():
            break
    return None
