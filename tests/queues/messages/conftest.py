"""Markov chains that list every state, to hold the models against."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import linalg


class Listed:
    """The states that `moves(state)`, which yields (state, rate), reaches from the first ones.

    A move to None ends the chain.
    """

    def __init__(self, firsts, moves):
        self.states, entries = list(firsts), []
        index = {state: number for number, state in enumerate(self.states)}
        for number, state in enumerate(self.states):
            for target, rate in moves(state):
                entries.append((number, number, -rate))
                if rate and target is not None:
                    if target not in index:
                        index[target] = len(self.states)
                        self.states.append(target)
                    entries.append((number, index[target], rate))
        rows, columns, rates = zip(*entries, strict=True)
        self.generator = sparse.csr_array((rates, (rows, columns)), shape=(len(index),) * 2)
        self.start = np.zeros(len(index))
        if isinstance(firsts, dict):
            self.start[: len(firsts)] = np.array(list(firsts.values())) / sum(firsts.values())

    def stationary(self):
        balance = self.generator.T.tocsc()
        chances = np.append(1, linalg.spsolve(balance[1:, 1:], -balance[1:, [0]].toarray()))
        return dict(zip(self.states, chances / chances.sum(), strict=True))

    def at(self, time):
        """The chances at this time, if the first states were given as a dict of weights."""
        chances = linalg.expm_multiply(self.generator.T * time, self.start)
        return dict(zip(self.states, chances, strict=True))

    def sf(self, time):
        return sum(self.at(time).values())

    def mean(self):
        return float(linalg.spsolve(-self.generator.T.tocsc(), self.start).sum())


@pytest.fixture
def listed():
    return Listed
