"""Weights under which a sample of states obeys the true chain's balance equations.

In equilibrium, E[(G f)(X)] = 0 for the generator G and any function f. The sample is reweighted,
by a combination of low polynomials in the counts, the backlog and the environment, until that
holds for each of them. This is the method of control variates from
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
_REGULARISATION = 1e-11


class Balanced:
    """Means over a sample, with standard errors from leaving out one walk at a time."""

    def __init__(self, sample: Sample, *, corrected: bool = True) -> None:
        values, drifts = _functions(sample) if corrected else (np.ones((1, len(sample.stays))),) * 2
        self._weighted = _by_walk(values * (sample.stays / sample.stays.sum()))
        equations = _and_without_each(_by_walk(drifts) @ self._weighted.mT)
        diagonal = equations[0].diagonal().copy()
        idle = diagonal == 0  # functions that never leave zero, or never drift: they get no weight
        equations[:, idle] = 0
        equations += np.diag(np.where(idle, 1.0, _REGULARISATION * diagonal))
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


def _functions(sample: Sample) -> tuple[Floats, Floats]:
    """The functions (rows) in each state, and the generator applied to them.

    The first row of both is 1, which makes the first equation say that the weights sum to 1.
    """
    variables, moving, covariances = _count_variables(sample)
    outlooks, generator = sample.modulated.outlooks, sample.modulated.generator
    size, parts = len(variables), len(outlooks)
    alone, paired = (size + 1) * (size + 2) // 2, 2 * size + 1
    rows = alone + parts * paired + parts * (parts + 1) // 2
    values, drifts = np.empty((2, rows, len(sample.stays)))
    values[0], values[1 : size + 1], drifts[0], drifts[1 : size + 1] = 1, variables, 0, moving
    end = size + 1
    for k in range(size):
        block = slice(end, end := end + size - k)
        np.multiply(variables[k], variables[k:], out=values[block])
        np.multiply(variables[k], moving[k:], out=drifts[block])
        drifts[block] += moving[k] * variables[k:]
        drifts[block][: len(covariances[k])] += covariances[k]
    for j, outlook in enumerate(outlooks):
        # With the variables, and with the products of the backlog, which come next.
        block, here = slice(end, end := end + paired), outlook[sample.states]
        np.multiply(here, values[:paired], out=values[block])
        np.multiply(here, drifts[:paired], out=drifts[block])
        drifts[block] += (generator @ outlook)[sample.states] * values[:paired]
        block, products = slice(end, end := end + parts - j), outlook * outlooks[j:]
        values[block] = products[:, sample.states]
        drifts[block] = (products @ generator.T)[:, sample.states]
    drifts[0] = 1
    return values, drifts


def _count_variables(sample: Sample) -> tuple[Floats, Floats, list[Floats]]:
    """The backlog and the counts (rows), their drifts, and the rates of their covariances.

    The backlog is the work beyond that at which the link begins to be full. The covariances of each
    variable are with itself and those after it, as far as they are not zero.
    """
    link = sample.modulated.link
    counts, births, deaths = sample.counts.T, sample.births.T, sample.deaths.T
    unhindered = link.settled_counts(link.peaks)
    filling = unhindered * max(1.0, sample.modulated.mean_capacity / float(unhindered @ link.peaks))
    works = link.sizes / (sample.modulated.usual_loads @ link.sizes / link.capacity)
    excess = works @ counts - works @ filling
    backlog = np.maximum(excess, 0)
    rises = np.maximum(excess + works[:, None], 0) - backlog
    falls = backlog - np.maximum(excess - works[:, None], 0)
    gains, losses = births * rises, deaths * falls
    variables = np.vstack([backlog, counts - counts.mean(axis=1, keepdims=True)])
    moving = np.vstack([(gains - losses).sum(axis=0), births - deaths])
    first = np.vstack([(gains * rises + losses * falls).sum(axis=0), gains + losses])
    return variables, moving, [first, *(births + deaths)[:, None]]
