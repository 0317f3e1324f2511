"""Calls, interruptions, fading and bursts as one Markov environment, with phase-type spells."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import TypeAlias

from dimension.link.model import Bursts, Interruptions, LinkModel
from dimension.solvers import accuracy
from dimension.solvers.accuracy import Services, add_gap_errors, extrapolate
from dimension.solvers.calls.call_environment import CallModel, call_model
from queues.sharing.modulated.environment import Environment

#: A link's measures, given the number of phases that are fitted to its spells.
PhaseSolve: TypeAlias = Callable[[int], Services]

#: The phases fitted to spells that have none of their own, without calls and beside them.
SPELL_PHASES, SPELL_PHASES_BESIDE_CALLS = 24, 8
#: How far a fit may miss the spells' second moment, and for a percentile their distribution.
MAX_MOMENT_MISFIT, MAX_SHAPE_MISFIT = 0.05, 0.005


def build_environment(
    link: LinkModel,
    capacity: float,
    level: int | None,
    phases: int | None = None,
    *,
    quicker: bool = False,
) -> Environment:
    """What calls and interruptions leave to flows, with the bursts of the first elastic service.

    The calls are reduced to this `level` of detail, or for None are their exact chain. Spells are
    fitted with this many `phases`, by default `fitted_phases`. With `quicker` the calls come and go
    at twice their speed.
    """
    if level is not None and fitted_phases(link):
        level -= 1  # the phases multiply the states, and their own error is the larger
    calls = model_calls(link, capacity).chain(level)
    found = (calls.quicker if quicker else calls).leftover(capacity)
    if link.interruptions:
        found = found.times(build_spells(link.interruptions, phases or fitted_phases(link)))
    return found.times(_burst_environment(bursts)) if (bursts := link.flows[0].bursts) else found


def model_calls(link: LinkModel, capacity: float) -> CallModel:
    """The chain of the link's calls, in the pool that they have at this capacity."""
    return _cached_call_model(link, link.call_pool(capacity))


@lru_cache(maxsize=16)
def _cached_call_model(link: LinkModel, pool: float) -> CallModel:
    return call_model(link.calls, pool, link.load)


def fitted_phases(link: LinkModel) -> int:
    """How many phases are fitted to the link's spells; 0 if it has none, or they need no fit."""
    if link.interruptions is None:
        return 0
    from queues.sharing.sojourn.phases import count_phases

    most = SPELL_PHASES_BESIDE_CALLS if link.calls else SPELL_PHASES
    return 0 if count_phases(link.interruptions.spell) <= 5 * most // 3 else most


def can_fit_spells(link: LinkModel) -> bool:
    """Whether phases stand for the link's spells closely enough for the measures asked."""
    if link.interruptions is None or not (phases := fitted_phases(link)):
        return True
    from queues.sharing.sojourn.phases import moment_misfit, shape_misfit

    spell = link.interruptions.spell
    if spell.moment(2) == math.inf or abs(moment_misfit(spell, SPELL_PHASES)) > MAX_MOMENT_MISFIT:
        return False
    means = all(flows.percentile is None for flows in link.flows)
    return means or shape_misfit(spell, phases) <= MAX_SHAPE_MISFIT


@lru_cache(maxsize=32)
def build_spells(breaks: Interruptions, phases: int) -> Environment:
    """The share of capacity that interruptions leave, with spells fitted by `phases` if not 0."""
    from queues.sharing.sojourn.phases import fit_phases

    spell = fit_phases(breaks.spell, phases) if phases else breaks.spell
    return Environment.interruptions(spell, breaks.uptime, breaks.kept)


@lru_cache(maxsize=32)
def _burst_environment(bursts: Bursts) -> Environment:
    return Environment.bursts(bursts.factor, bursts.share, bursts.duration)


def correct_spell_fit(link: LinkModel, measure: PhaseSolve, phases: int) -> Services:
    """`measure(phases)`, less the effect of the variance that a fit adds to nearly fixed spells."""
    power = _extrapolation_power(link, phases)
    return extrapolate(measure(phases), measure(phases // 2), power) if power else measure(phases)


def add_spell_fit_errors(link: LinkModel, measure: PhaseSolve, own: Services) -> Services:
    """The measures `own`, with errors raised by their gap to those with half as many phases."""
    if not (link.interruptions and (phases := fitted_phases(link))):
        return own
    from queues.sharing.sojourn.phases import moment_misfit

    floor = abs(moment_misfit(link.interruptions.spell, phases)) + accuracy.SPELL_FIT_MIN_ERROR
    floor *= not _extrapolation_power(link, phases)
    rough = correct_spell_fit(link, measure, phases // 2)
    return add_gap_errors(own, rough, accuracy.SPELL_FIT_ERROR_FACTOR, floor)


def _extrapolation_power(link: LinkModel, phases: int) -> float:
    """Richardson's power that removes the variance which the fit adds; 0 if it adds little."""
    if not (phases and link.interruptions):
        return 0.0
    from queues.sharing.sojourn.phases import moment_misfit

    near, far = (moment_misfit(link.interruptions.spell, n) for n in (phases, phases // 2))
    return near / (far - near) if far > 1.5 * near > 0.01 else 0.0
