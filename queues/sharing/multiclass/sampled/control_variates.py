"""Weights under which a sample of states obeys the true chain's balance equations.

In equilibrium, E[(G f)(X)] = 0 for the generator G and any function f. The sample is reweighted,
by a combination of low polynomials in the counts, the backlog and the environment, until that
holds for each of them. This is the method of control variates from
approximate solutions of Poisson's equation (Henderson and Glynn, 2002). As G is the generator of
the true link, it removes most of the bias of a cheaper walk as well as most of its noise. With no
peak rates the mean counts come out exact from any sample: the equations are then those of
Fayolle, Mitrani and Iasnogorodski. Many services have more products than a sample can fit, so
those of like time scales are then pooled.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from queues.arguments import Floats, Integers
from queues.sharing.multiclass.sampled.walks import WALKS, Sample

#: Added to the diagonal, relatively, so that an equation that the sample cannot meet is dropped.
_REGULARISATION = 1e-11
#: The same for a mean that is matched, where few states tell the functions apart.
_MATCHING_RIDGE = 1e-4
#: So many services are never pooled.
FEW_SERVICES = 7
#: What a sample must have for each product of two counts: records, and calls' holding times.
_RECORDS_A_PRODUCT, _HOLDINGS_A_PRODUCT = 12, 4


@dataclass(frozen=True, eq=False)
class Weights:
    """The weight of each state: from all the walks, and then with each left out in turn (rows).

    A few may be negative.
    """

    rows: Floats

    def ratios(self, tops: Floats, bottoms: Floats) -> tuple[Floats, Floats]:
        """The ratio of the means of each column of the two, and its standard error."""
        top, bottom = self.rows @ tops, self.rows @ bottoms
        ratios = np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)
        return ratios[0], ratios[1:].std(axis=0) * math.sqrt(WALKS - 1)


def plain_weights(sample: Sample) -> Weights:
    """The share of the time that each state stands for."""
    kept = np.repeat(1 - np.eye(WALKS + 1, WALKS, -1), len(sample.stays) // WALKS, axis=1)
    return Weights(kept * (sample.stays / sample.stays.sum()))


def balanced_weights(sample: Sample) -> Weights:
    """Those shares, corrected so that the balance equations hold."""
    values, drifts = _functions(sample)
    plain = plain_weights(sample).rows
    drifts *= plain[0]
    equations = _and_without_each(_by_walk(drifts) @ _by_walk(values).mT)
    diagonal = equations[0].diagonal().copy()
    idle = diagonal == 0  # functions that never leave zero, or never drift: they get no weight
    equations[:, idle] = 0
    equations += np.diag(np.where(idle, 1.0, _REGULARISATION * diagonal))
    coefficients = np.linalg.solve(equations, np.eye(len(values))[:, :1])
    return Weights(plain * (coefficients[..., 0] @ values))


def matched_weights(sample: Sample, weights: Weights, rows: Integers) -> Weights:
    """Weights under which some `rows` of a sample are as crowded as the whole of it is.

    Balance equations would be too noisy on so few states, so the means of a few functions are
    matched instead, by regression.
    """
    hindered = np.maximum(sample.hindered.sum(axis=1), 0)
    powers = hindered ** np.array([[0], [0.5], [1], [2]])
    values = np.vstack([powers, sample.modulated.outlooks[:, sample.states]])
    few, plain = values[:, rows], plain_weights(sample.part(rows)).rows
    equations = _and_without_each(_by_walk(few * plain[0]) @ _by_walk(few).mT)
    diagonal = equations[0].diagonal()
    equations += np.diag(np.where(diagonal, _MATCHING_RIDGE * diagonal, 1.0))
    coefficients = np.linalg.solve(equations, (weights.rows @ values.T)[..., None])
    return Weights(plain * (coefficients[..., 0] @ few))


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
    pools = _pool_counts(sample)
    variables = np.vstack([backlog, pools @ (counts - counts.mean(axis=1, keepdims=True))])
    moving = np.vstack([(gains - losses).sum(axis=0), pools @ (births - deaths)])
    first = np.vstack([(gains * rises + losses * falls).sum(axis=0), pools @ (gains + losses)])
    return variables, moving, [first, *(pools**2 @ (births + deaths))[:, None]]


def _pool_counts(sample: Sample) -> Floats:
    """The weight of each count (columns) in as many sums of work as the sample can fit."""
    link = sample.modulated.link
    stays, calls = link.sizes / sample.modulated.usual_rates, np.flatnonzero(link.streams)
    products = len(sample.stays) / _RECORDS_A_PRODUCT
    if len(calls):  # Their slow swings fill the link, and a run sees few of those.
        products = min(products, sample.stays.sum() / stays[calls].max() / _HOLDINGS_A_PRODUCT)
    most = max(int(math.sqrt(2 * products)), FEW_SERVICES)
    flows = np.flatnonzero(~link.streams)
    groups = _group_alike(np.log(stays), calls, max(most - len(flows), most // 4))
    groups += _group_alike(np.log(stays), flows, most - len(groups))
    pools = np.zeros((len(groups), len(stays)))
    for pool, group in zip(pools, sorted(groups), strict=True):
        pool[group] = link.sizes[group] / link.sizes[group].max()
    return pools


def _group_alike(values: Floats, members: Integers, most: int) -> list[list[int]]:
    """The members in at most so many groups. Those whose values span the least are joined first."""
    groups = [[k] for k in sorted(members.tolist(), key=lambda k: values[k])]
    while len(groups) > most:
        at = int(np.argmin([values[two[-1]] - values[one[0]] for one, two in pairwise(groups)]))
        groups[at : at + 2] = [groups[at] + groups[at + 1]]
    return groups
