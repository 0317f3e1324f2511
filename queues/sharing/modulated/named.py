"""Processor sharing under bursts, fading or finite sources, each built in one call."""

import math

from queues.arguments import require_positive
from queues.distributions import Distribution
from queues.sharing.modulated.environment import Environment
from queues.sharing.modulated.queue import ModulatedSharing


def bursty_sharing(
    arrival_rate: float,
    size: float,
    capacity: float,
    *,
    burst: float,
    share: float,
    duration: float,
    peak_rate: float = math.inf,
    max_flows: int | None = None,
) -> ModulatedSharing:
    """Processor sharing of Markov-modulated Poisson flows with exponential sizes.

    Parameters
    ----------
    arrival_rate, size, capacity : float
        The mean arrival rate, the mean size and the capacity.
    burst, share, duration : float
        Arrivals run at `burst` times their mean rate for `share` of the time, in exponential
        spells of mean `duration`.
    peak_rate, max_flows : optional
        The most that one flow is given, and the most flows admitted.

    Returns
    -------
    ModulatedSharing
        Whose `solve()` gives means and blocking, and `tagged()` the sojourn time of one flow.

    Raises
    ------
    ValueError
        If a number is out of its range, or bursts would bring more than the whole load.

    References
    ----------
    R. Núñez Queija, Processor-Sharing Models for Integrated-Services Networks (2000), section 2.1.

    Examples
    --------
    >>> link = bursty_sharing(3.75, 16, 120, burst=2.5, share=0.1, duration=5)
    >>> round(link.solve().mean_sojourn, 6)
    0.732524
    """
    environment = Environment.constant(capacity).times(Environment.bursts(burst, share, duration))
    return ModulatedSharing(arrival_rate, size, environment, peak_rate, max_flows)


def fading_sharing(
    arrival_rate: float,
    size: float,
    capacity: float,
    *,
    spell: Distribution,
    uptime: float,
    kept: float,
    peak_rate: float = math.inf,
    max_flows: int | None = None,
) -> ModulatedSharing:
    """Processor sharing of a capacity that now and then drops, for exponential sizes.

    Parameters
    ----------
    arrival_rate, size, capacity : float
        The rate of Poisson arrivals, the mean size and the full capacity.
    spell : Exponential, Erlang or Hyperexponential
        How long a drop lasts.
    uptime : float
        The mean, exponential, time between drops.
    kept : float
        The share of the capacity that is left in a drop, from 0 to 1.
    peak_rate, max_flows : optional
        The most that one flow is given, and the most flows admitted.

    Returns
    -------
    ModulatedSharing
        Whose `solve()` gives means and blocking, and `tagged()` the sojourn time of one flow.

    Raises
    ------
    ValueError
        If a number is out of its range, or the spell has another law.

    References
    ----------
    R. Núñez Queija, Processor-Sharing Models for Integrated-Services Networks (2000), section 2.1.

    Examples
    --------
    >>> from queues import Exponential
    >>> link = fading_sharing(
    ...     3.75, 16, 160, spell=Exponential(20), uptime=600, kept=0.25, peak_rate=50
    ... )
    >>> round(link.solve().mean_sojourn, 6)
    0.61726
    """
    drops = Environment.interruptions(spell, uptime, kept)
    environment = Environment.constant(capacity).times(drops)
    return ModulatedSharing(arrival_rate, size, environment, peak_rate, max_flows)


def finite_source_sharing(
    sources: int,
    pause: float,
    size: float,
    capacity: float,
    *,
    peak_rate: float = math.inf,
    max_flows: int | None = None,
) -> ModulatedSharing:
    """Processor sharing among a finite population, each alternating between a flow and a pause.

    The means and blocking hold for any law of sizes; percentiles are for exponential ones.

    Parameters
    ----------
    sources : int
        The size of the population.
    pause : float
        The mean, exponential, time from the end of a source's flow, or its refusal, to the next.
    size, capacity : float
        The mean size and the capacity.
    peak_rate, max_flows : optional
        The most that one flow is given, and the most flows admitted.

    Returns
    -------
    ModulatedSharing
        Whose `solve()` gives means and blocking, and `tagged()` the sojourn time of one flow.

    Raises
    ------
    ValueError
        If a number is out of its range.

    References
    ----------
    R. Núñez Queija, Processor-Sharing Models for Integrated-Services Networks (2000), section 4.1.

    Examples
    --------
    Two sources: an arrival finds the other busy half of the time.

    >>> round(finite_source_sharing(2, pause=1, size=1, capacity=1).solve().mean_sojourn, 9)
    1.5
    """
    require_positive(pause=pause)
    fixed = Environment.constant(capacity)
    return ModulatedSharing(
        0.0, size, fixed, peak_rate, max_flows, sources=sources, source_rate=1 / pause
    )
