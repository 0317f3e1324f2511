"""The burst fields, fitted to arrivals that were drawn with known ones."""

import numpy as np
import pandas as pd
import pytest

from dimension import busy_hour, plan_from_frames


def counts(factor, share, duration, step):
    """Two days of flows in each step, 20 a second on average under a daily profile."""
    random, seconds = np.random.default_rng(4), np.arange(2 * 86_400)
    spells = random.exponential([duration * (1 - share) / share, duration], (20_000, 2))
    bursting = spells.ravel().cumsum().searchsorted(seconds) % 2
    rate = np.where(bursting, factor, (1 - share * factor) / (1 - share))
    rate *= 20 * (1 + 0.3 * np.sin(2 * np.pi * seconds / 86_400))
    times = pd.date_range("2025-03-13", periods=seconds.size // step, freq=f"{step}s")
    return pd.Series(random.poisson(rate.reshape(-1, step).sum(axis=1)), times, name="a (MB)")


@pytest.mark.parametrize("known", [(3, 0.1, 30, 10), (2, 0.3, 120, 60), (5, 0.05, 10, 5)])
def test_known_bursts_are_found(known):
    table = busy_hour(counts(*known), bursts=True)
    [web] = plan_from_frames(table, services=pd.DataFrame(table.attrs["services"])).services
    assert web.burst == pytest.approx(known[0], rel=0.15)
    assert (web.burst_share, web.burst_duration) == pytest.approx(known[1:3], rel=0.3)


def test_poisson_arrivals_have_none():
    table = busy_hour(counts(1, 0.1, 30, 10), bursts=True)
    assert "services" not in table.attrs and "no bursts" in str(table.attrs["notes"])
