"""Trunk reservation among calls of several rates, on links too large for the full chain.

The occupancy alone is followed as a Markov chain. Calls of service k end at rate n[k](x) / h[k],
where n[k](x) is their mean number at occupancy x. It is taken from a product form whose loads are
fitted until each service's calls end as often as they are admitted. Without reservation that is
exact. Roberts' (1983) recursion, by contrast, ignores holding times and has no wide call end
inside the reserve, which can understate the blocking of narrow calls by many orders of magnitude.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from queues.arguments import Floats
from queues.chains.banded import banded_stationary
from queues.integers import SLACK, common_unit
from queues.loss.poisson import tilt

#: Multiply-adds of one banded solve, which set how fine the lattice can be.
WORK = 5e6


@dataclass(frozen=True)
class ReservedLoss:
    """Each service's blocking, and the occupancy's distribution on a lattice of step `unit`."""

    blocking: tuple[float, ...]
    values: Floats
    weights: Floats
    unit: float


def reserved_loss(
    erlangs: Sequence[float],
    rates: Sequence[float],
    holdings: Sequence[float],
    limits: Sequence[float],
) -> ReservedLoss:
    """Calls of service k are admitted while the occupancy, with them, is at most `limits[k]`.

    Each limit must be at least that service's rate.
    """
    chain = _OccupancyChain(
        *(np.array(column, dtype=float) for column in (erlangs, rates, holdings, limits))
    )
    logs = np.log(chain.fluid_loads)
    tried: list[Floats] = []
    gaps: list[Floats] = []
    for _ in range(60):
        weights, present = chain.solve(np.exp(logs))
        carried = chain.erlangs * (chain.admitted @ weights)
        if np.abs(carried - present) @ chain.rates < 1e-4 * chain.deviation:
            break
        # Anderson's mixing of the last few steps; plain iteration diverges if holding times differ.
        gap = np.clip(np.log((carried + 1e-12) / (present + 1e-12)), -2, 2) * 0.7
        tried, gaps = [*tried[-4:], logs], [*gaps[-4:], gap]
        moves, changes = np.diff(tried, axis=0), np.diff(gaps, axis=0)
        scale = np.sqrt(present + 1e-12) * chain.rates
        mix = np.linalg.lstsq((changes * scale).T, gap * scale, rcond=1e-6)[0]
        logs = logs + np.clip(gap - mix @ (moves + changes), -2, 2)
    blocking = np.clip((1 - chain.admitted) @ weights, 0, 1)
    held = weights > 1e-15
    return ReservedLoss(tuple(blocking.tolist()), chain.values[held], weights[held], chain.unit)


class _OccupancyChain:
    """The lattice of occupancies that hold mass, and the chain on it for given fitted loads."""

    def __init__(self, erlangs: Floats, rates: Floats, holdings: Floats, limits: Floats) -> None:
        self.erlangs, self.rates, self.holdings = erlangs, rates, holdings
        self.fluid_loads = _fluid_loads(erlangs, rates, limits)
        self.centre = float(self.fluid_loads @ rates)
        self.deviation = math.sqrt(self.fluid_loads @ rates**2)
        widest = float(rates.max())
        reach = 7 * self.deviation + 6 * widest
        low, high = max(0.0, self.centre - reach), min(float(limits.max()), self.centre + reach)
        finest = widest / max(4, min(128, (WORK * widest / (high - low)) ** (1 / 3)))
        exact = common_unit(rates.tolist())
        narrowest = max(finest, float(rates.min()))
        self.unit = exact if exact >= finest else narrowest / (narrowest // finest)
        on_lattice = self.unit == exact
        self.first = int(low / self.unit)
        last = int(high * (1 + SLACK) / self.unit) + (0 if on_lattice else 1)
        self.values: Floats = np.arange(self.first, last + 1, dtype=np.float64) * self.unit
        room = ((limits * (1 + SLACK) - rates)[:, None] - self.values) / self.unit
        self.admitted = 1.0 * (room >= 0) if on_lattice else np.clip(room + 0.5, 0, 1)
        self.jumps = np.round(rates / self.unit) if on_lattice else rates / self.unit

        self._size = 1 << int(2.5 * reach / self.unit).bit_length()
        turns = -2j * np.pi * np.fft.rfftfreq(self._size)
        whole, part = np.divmod(self.jumps[:, None], 1)
        self._spectra = np.exp(turns * whole) * (1 - part + part * np.exp(turns))

    def solve(self, loads: Floats) -> tuple[Floats, Floats]:
        """The stationary weights, and the mean number of each service's calls under them."""
        counts = self._counts(loads)
        size, width = len(self.values), int(self.jumps.max()) + 1
        moves = np.zeros((size, 2 * width + 1))
        flows = zip(
            self.jumps, self.admitted * self.erlangs[:, None], counts, self.holdings, strict=True
        )
        for jump, arriving, ending, holding in flows:
            whole, part = int(jump), jump % 1
            # A call narrower than a step would add too much variance, which is taken off again.
            spare = (
                0.0
                if whole
                else np.minimum(np.minimum(arriving, ending), (arriving + ending) * (1 - part) / 2)
            )
            for sign, rate in ((1, arriving), (-1, ending)):
                moves[:, width + sign * whole] += rate * (1 - part) / holding
                moves[:, width + sign * (whole + 1)] += (rate - spare) * part / holding
        # Jumps past either end of the lattice stop there.
        for inwards in (moves, moves[::-1, ::-1]):
            for place, row in enumerate(inwards[:width]):
                row[width - place] += row[: width - place].sum()
                row[: width - place] = 0
        weights = banded_stationary(moves)
        return weights, counts @ weights

    def _counts(self, loads: Floats) -> Floats:
        """The mean number of each service's calls at each occupancy, under the product form."""
        # Those means are the same at every tilt; this one puts the mass where the lattice is.
        loads = loads * np.exp(3 * self.rates / self.rates.max())
        loads = loads * np.exp(tilt(loads.tolist(), self.rates.tolist(), self.centre) * self.rates)
        spectrum = np.exp(loads @ (self._spectra - 1))
        places = (self.first + np.arange(len(self.values))) % self._size
        weights = np.fft.irfft(spectrum, self._size)[places]
        joint = loads[:, None] * np.fft.irfft(spectrum * self._spectra, self._size)[:, places]
        even = np.outer(loads, self.values / (loads @ self.rates))
        noise = 1e-13
        return np.asarray((np.maximum(joint, 0) + noise * even) / (np.maximum(weights, 0) + noise))


def _fluid_loads(erlangs: Floats, rates: Floats, limits: Floats) -> Floats:
    """Rough carried loads: each limit, from the highest down, fills what those above it leave."""
    loads = np.zeros(len(erlangs))
    for limit in sorted(set(limits.tolist()), reverse=True):
        group = limits == limit
        room = limit - loads @ rates
        slope = tilt(erlangs[group].tolist(), rates[group].tolist(), room)
        loads[group] = np.maximum(erlangs[group] * np.exp(slope * rates[group]), 1e-9)
    return loads
