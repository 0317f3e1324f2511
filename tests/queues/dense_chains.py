"""Markov chains written out as dense matrices, to hold the solvers against."""

import numpy as np
from scipy.linalg import block_diag, null_space


def brute_force(rates):
    rates = rates - np.diag(np.diag(rates))
    vector = null_space((rates - np.diag(rates.sum(axis=1))).T)[:, 0]
    return vector / vector.sum()


def joined(up, within, down):
    rates = block_diag(*within)
    edges = np.cumsum([0] + [len(block) for block in within])
    for n, (rise, fall) in enumerate(zip(up, down, strict=True)):
        here, above = slice(*edges[n : n + 2]), slice(*edges[n + 1 : n + 3])
        rates[here, above], rates[above, here] = rise, fall
    return rates


def calls(erlangs, circuits, holding):
    arrivals = np.diag(np.full(circuits, erlangs / holding), 1)
    return arrivals + np.diag(np.arange(1, circuits + 1) / holding, -1)
