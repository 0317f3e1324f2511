"""A Markov environment: the one mechanism behind calls, interruptions, fading and bursts."""

from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from queues.arguments import (
    Floats,
    as_finite,
    as_shaped,
    require_fraction,
    require_positive,
    require_probability,
)
from queues.chains.modulating import ModulatingChain, combine_chains
from queues.chains.qbd import between_states, stationary
from queues.distributions import Distribution

if TYPE_CHECKING:
    from queues.sharing.sojourn.phases import PhaseType


class Environment:
    """A Markov chain, with the capacity that flows have and their arrival rate in each state.

    Parameters
    ----------
    generator : matrix
        The rates between states. The diagonal is ignored.
    capacities : vector
        The capacity in each state; or the share of it, for a factor of `times`.
    probabilities : vector, optional
        The stationary distribution, which is worked out unless it is given.
    arrivals : vector, optional
        The factor on the arrival rate in each state. By default 1.

    Raises
    ------
    ValueError
        If the shapes differ, a number is negative or not finite, or nothing ever arrives.

    References
    ----------
    R. Núñez Queija, Processor-Sharing Models for Integrated-Services Networks (2000), section 2.1.

    Examples
    --------
    A link of 100 that fades to a quarter, with arrivals that burst:

    >>> from queues import Exponential
    >>> fading = Environment.interruptions(Exponential(20), uptime=180, kept=0.25)
    >>> both = Environment.constant(100).times(fading).times(Environment.bursts(3, 0.2, 5))
    >>> both.capacities, both.arrivals.round(9), round(both.mean_capacity, 9)
    (array([100., 100.,  25.,  25.]), array([0.5, 3. , 0.5, 3. ]), 92.5)
    """

    chain: ModulatingChain
    capacities: Floats
    arrivals: Floats

    def __init__(
        self,
        generator: ArrayLike,
        capacities: ArrayLike,
        probabilities: Floats | None = None,
        *,
        arrivals: ArrayLike | None = None,
    ) -> None:
        rates = between_states("generator", generator)
        self.capacities = np.array(as_finite("capacities", capacities, 0), ndmin=1)
        shape = self.capacities.shape
        if rates.shape != shape * 2:
            raise ValueError("the generator needs a row and a column for each capacity")
        if probabilities is None:
            probabilities = stationary(rates)
        chances = as_shaped("probabilities", probabilities, shape, 0)
        if abs(chances.sum() - 1) > 1e-6:
            raise ValueError(f"probabilities must sum to 1, not {chances.sum()}")
        self.chain = ModulatingChain(rates, chances)
        given = np.ones(shape) if arrivals is None else arrivals
        self.arrivals = as_shaped("arrivals", given, shape, 0)
        if not self.mean_arrivals > 0:
            raise ValueError("arrivals must be above 0 in some state that recurs")

    @classmethod
    def of(cls, chain: ModulatingChain, capacities: Floats, arrivals: Floats) -> Self:
        """An environment from parts that are known to fit, which are neither checked nor copied."""
        made = cls.__new__(cls)
        made.chain, made.capacities, made.arrivals = chain, capacities, arrivals
        return made

    @classmethod
    def constant(cls, capacity: float) -> Self:
        """One state, with this capacity."""
        return cls([[0.0]], [capacity], np.ones(1))

    @classmethod
    def bursts(cls, factor: float, share: float, duration: float) -> Self:
        """Arrivals at `factor` times their mean rate for `share` of the time, and lower between.

        Bursts are exponential, of mean `duration`. State 0 is the lull, and capacities are 1.
        """
        require_positive(factor=factor, duration=duration)
        require_fraction(share=share)
        if factor * share > 1 + 1e-9:
            raise ValueError(f"factor must be at most 1 / share, {1 / share:g}, not {factor}")
        rates = [[0, share / (1 - share) / duration], [1 / duration, 0]]
        lull = max(0.0, (1 - factor * share) / (1 - share))
        return cls(rates, [1, 1], np.array([1 - share, share]), arrivals=[lull, factor])

    @classmethod
    def interruptions(
        cls, spell: "Distribution | PhaseType", uptime: float, kept: float = 0.0
    ) -> Self:
        """A capacity of 1 for exponential times of mean `uptime`, and of `kept` for each `spell`.

        A spell is exponential, Erlang or hyperexponential. State 0 is up; its phases follow.
        """
        from queues.sharing.sojourn.phases import phase_type

        require_positive(uptime=uptime)
        require_probability(kept=kept)
        phases = phase_type(spell) if isinstance(spell, Distribution) else spell
        if phases is None:
            raise ValueError(f"spell must be exponential, Erlang or hyperexponential, not {spell}")
        rates = np.zeros((len(phases.start) + 1,) * 2)
        rates[0, 1:], rates[1:, 0] = phases.start / uptime, phases.exits
        rates[1:, 1:] = phases.generator
        times = np.append(uptime, np.maximum(phases.occupation, 0.0))
        return cls(rates, [1.0] + [kept] * len(phases.start), times / times.sum())

    def times(self, other: "Environment") -> "Environment":
        """The product with an independent environment: capacities multiply, and so do arrivals.

        The pair of states (i, j) becomes state `i * len(other.capacities) + j`.
        """
        return Environment.of(
            combine_chains(self.chain, other.chain),
            np.multiply.outer(self.capacities, other.capacities).ravel(),
            np.multiply.outer(self.arrivals, other.arrivals).ravel(),
        )

    @property
    def rates(self) -> Floats:
        """The rates between states, with a zero diagonal."""
        return self.chain.rates

    @property
    def probabilities(self) -> Floats:
        """The share of time in each state."""
        return self.chain.probabilities

    @property
    def mean_capacity(self) -> float:
        """The capacity averaged over time."""
        return float(self.chain.probabilities.dot(self.capacities))

    @property
    def mean_arrivals(self) -> float:
        """The factor on the arrival rate, averaged over time."""
        return float(self.chain.probabilities.dot(self.arrivals))
