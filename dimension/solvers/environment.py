"""Everything that varies the capacity or the arrivals of a link's flows, as one environment."""

import math
from functools import lru_cache

from dimension.link.model import Bursts, Interruptions, LinkModel
from dimension.solvers.call_environment import CallModel, call_model
from queues.sharing.modulated.environment import Environment

#: The phases fitted to spells that have none of their own, without calls and beside them.
PHASES, PHASES_BESIDE_CALLS = 24, 8
#: How far a fit may miss the spells' second moment, and for a percentile their distribution.
WORST_MOMENT, WORST_SHAPE = 0.05, 0.005


def environment(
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
    calls = calls_of(link, capacity).chain(level)
    found = (calls.quicker if quicker else calls).leftover(capacity)
    if link.interruptions:
        found = found.times(_spells(link.interruptions, phases or fitted_phases(link)))
    return found.times(_bursts(bursts)) if (bursts := link.flows[0].bursts) else found


def calls_of(link: LinkModel, capacity: float) -> CallModel:
    """The model of the link's calls."""
    return _calls_in(link, link.call_pool(capacity))


@lru_cache(maxsize=16)
def _calls_in(link: LinkModel, pool: float) -> CallModel:
    return call_model(link.calls, pool, link.load)


def fitted_phases(link: LinkModel) -> int:
    """How many phases are fitted to the link's spells; 0 if it has none, or they need no fit."""
    if link.interruptions is None:
        return 0
    from queues.sharing.sojourn.phases import count_phases

    most = PHASES_BESIDE_CALLS if link.calls else PHASES
    return 0 if count_phases(link.interruptions.spell) <= 5 * most // 3 else most


def spells_fit(link: LinkModel) -> bool:
    """Whether phases stand for the link's spells closely enough for the measures asked."""
    if link.interruptions is None or not (phases := fitted_phases(link)):
        return True
    from queues.sharing.sojourn.phases import moment_misfit, shape_misfit

    spell = link.interruptions.spell
    if spell.moment(2) == math.inf or abs(moment_misfit(spell, PHASES)) > WORST_MOMENT:
        return False
    means = all(flows.percentile is None for flows in link.flows)
    return means or shape_misfit(spell, phases) <= WORST_SHAPE


@lru_cache(maxsize=32)
def _spells(breaks: Interruptions, phases: int) -> Environment:
    from queues.sharing.sojourn.phases import fit_phases

    spell = fit_phases(breaks.spell, phases) if phases else breaks.spell
    return Environment.interruptions(spell, breaks.uptime, breaks.kept)


@lru_cache(maxsize=32)
def _bursts(bursts: Bursts) -> Environment:
    return Environment.bursts(bursts.factor, bursts.share, bursts.duration)
