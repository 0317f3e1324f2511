"""Weights under which a sample of states obeys the true chain's balance equations.

In equilibrium, E[(G f)(X)] = 0 for the generator G and any function f. The sample is reweighted,
by a combination of the polynomials of the first and second degree in the counts and the
environment, until that holds for each of them. This is the method of control variates from
approximate solutions of Poisson's equation (Henderson and Glynn, 2002). As G is the generator of
the true link, it removes most of the bias of a cheaper walk as well as most of its noise. With no
peak rates the mean counts come out exact from any sample: the equations are then those of
Fayolle, Mitrani and Iasnogorodski.
"""

import math

import numpy as np

from queues.arguments import Floats
from queues.sharing.multiclass.sampled.walks import WALKS, Sample

#: Added to the diagonal, relatively, so that an equation that the sample cannot meet is dropped.
_REGULARISATION = 1e-7


class Balanced:
    """Means over a sample, with standard errors from leaving out one walk at a time."""

    def __init__(self, sample: Sample, *, corrected: bool = True) -> None:
        values, drifts = (
            _polynomials(sample) if corrected else (np.ones((1, len(sample.stays))),) * 2
        )
        self._weighted = _by_walk(values * (sample.stays / sample.stays.sum()))
        equations = _and_without_each(_by_walk(drifts) @ self._weighted.mT)
        equations += _REGULARISATION * np.diag(equations[0].diagonal()) + 1e-200 * np.eye(
            len(values)
        )
        self._coefficients = np.linalg.solve(equations, np.eye(len(values))[:, :1])

    @property
    def weights(self) -> Floats:
        """The weight of each state. They sum to 1, and a few may be negative."""
        return np.asarray(self._coefficients[0].T @ self._weighted).ravel()

    def ratios(self, tops: Floats, bottoms: Floats) -> tuple[Floats, Floats]:
        """The ratio of the means of each column of the two, and its standard error."""
        top, bottom = self._means(tops), self._means(bottoms)
        ratios = np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)
        return ratios[0], ratios[1:].std(axis=0) * math.sqrt(WALKS - 1)

    def _means(self, columns: Floats) -> Floats:
        sums = _and_without_each(self._weighted @ columns.reshape(WALKS, -1, columns.shape[1]))
        return np.asarray((self._coefficients * sums).sum(axis=1))


def _by_walk(rows: Floats) -> Floats:
    return rows.reshape(len(rows), WALKS, -1).swapaxes(0, 1)


def _and_without_each(terms: Floats) -> Floats:
    """The sum over all walks, and then the sums that leave out each."""
    total = terms.sum(axis=0, keepdims=True)
    return np.concatenate([total, total - terms])


def _polynomials(sample: Sample) -> tuple[Floats, Floats]:
    """The polynomials (rows) in each state, and the generator applied to them.

    The first row of both is 1, which makes the first equation say that the weights sum to 1.
    """
    generator, outer = sample.modulated.generator, _environment_variables(sample)
    centred = (sample.counts - sample.counts.mean(axis=0)).T
    variables = np.concatenate([centred, outer[:, sample.states]])
    moving = np.concatenate(
        [(sample.births - sample.deaths).T, (outer @ generator.T)[:, sample.states]]
    )
    size, services = len(variables), len(centred)
    values, drifts = np.ones((2, (size + 1) * (size + 2) // 2, len(sample.stays)))
    values[1 : size + 1], drifts[1 : size + 1] = variables, moving
    row = size + 1
    for k in range(size):
        rows = slice(row, row := row + size - k)
        np.multiply(variables[k], variables[k:], out=values[rows])
        if k < services:
            drifts[rows] = variables[k] * moving[k:] + moving[k] * variables[k:]
            drifts[rows.start] += sample.births[:, k] + sample.deaths[:, k]
        else:
            products = outer[k - services] * outer[k - services :]
            drifts[rows] = (products @ generator.T)[:, sample.states]
    return values, drifts


def _environment_variables(sample: Sample) -> Floats:
    """Distinct functions of the environment (rows): the capacity and arrivals still to come."""
    surpluses = sample.modulated.surpluses.T
    scales = np.abs(surpluses).max(axis=1)
    return np.unique((surpluses[scales > 0] / scales[scales > 0, None]).round(9), axis=0)
