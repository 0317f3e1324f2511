"""The named calls for bursts and fading, against chains written out state by state."""

import numpy as np
import pytest
from scipy.linalg import null_space

import queues

SIZE, PEAK, MOST = 2.0, 3.0, 12


def by_chain(switches, arrivals, capacities):
    """The blocking and the mean sojourn time, with the flows and two phases as the state."""
    flows = np.arange(MOST + 1)
    rates = np.kron(np.eye(MOST + 1), switches) + np.kron(np.eye(MOST + 1, k=1), np.diag(arrivals))
    rates += np.diag(np.minimum.outer(flows[1:] * PEAK, capacities).ravel() / SIZE, -2)
    weights = null_space((rates - np.diag(rates.sum(axis=1))).T)[:, 0].reshape(-1, 2)
    attempts = weights @ arrivals
    return attempts[-1] / attempts.sum(), flows @ weights.sum(axis=1) / attempts[:-1].sum()


def test_bursts():
    link = queues.bursty_sharing(
        3, SIZE, 8, burst=3, share=0.2, duration=5, peak_rate=PEAK, max_flows=MOST
    ).solve()
    expected = by_chain([[0, 1 / 20], [1 / 5, 0]], [1.5, 9.0], [8, 8])
    assert (link.blocking, link.mean_sojourn) == pytest.approx(expected, rel=1e-9)


def test_fading():
    spell = queues.Exponential(4)
    link = queues.fading_sharing(
        3, SIZE, 8, spell=spell, uptime=30, kept=0.25, peak_rate=PEAK, max_flows=MOST
    ).solve()
    expected = by_chain([[0, 1 / 30], [1 / 4, 0]], [3.0, 3.0], [8, 2])
    assert (link.blocking, link.mean_sojourn) == pytest.approx(expected, rel=1e-9)
