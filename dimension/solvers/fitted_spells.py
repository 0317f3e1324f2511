"""Measures under interruptions whose spells are fitted by phases, and the error of that fit."""

from collections.abc import Callable

from dimension.link.model import LinkModel
from dimension.solvers import accuracy
from dimension.solvers.accuracy import Services, compared, extrapolated
from dimension.solvers.environment import fitted_phases


def corrected(link: LinkModel, measure: Callable[[int], Services], phases: int) -> Services:
    """`measure(phases)`, less the effect of the variance that a fit adds to nearly fixed spells."""
    power = _excess_variance(link, phases)
    return extrapolated(measure(phases), measure(phases // 2), power) if power else measure(phases)


def with_fit_errors(link: LinkModel, measure: Callable[[int], Services], own: Services) -> Services:
    """The measures `own`, with errors raised by their gap to those with half as many phases."""
    if not (link.interruptions and (phases := fitted_phases(link))):
        return own
    from queues.sharing.sojourn.phases import moment_misfit

    floor = abs(moment_misfit(link.interruptions.spell, phases)) + accuracy.FITTED_SPELLS_FLOOR
    floor *= not _excess_variance(link, phases)
    rough = corrected(link, measure, phases // 2)
    return compared(own, rough, accuracy.FITTED_SPELLS_CAUTION, floor)


def _excess_variance(link: LinkModel, phases: int) -> float:
    """The power that extrapolates the excess variance away; 0 if the fit has next to none."""
    if not (phases and link.interruptions):
        return 0.0
    from queues.sharing.sojourn.phases import moment_misfit

    near, far = (moment_misfit(link.interruptions.spell, n) for n in (phases, phases // 2))
    return near / (far - near) if far > 1.5 * near > 0.01 else 0.0
