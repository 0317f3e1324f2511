"""Which services a walk may slow down."""

import pytest

from queues import Environment, Exponential
from queues.sharing.multiclass.model import Service, SharedLink
from queues.sharing.multiclass.sampled.modulated_link import ModulatedLink
from queues.sharing.multiclass.sampled.time_scales import speeds


def modulated(*services, supplies=()):
    return ModulatedLink(SharedLink(1e4, services), [Environment.constant(1e4), *supplies], {})


def test_a_wide_gap_is_narrowed_and_a_narrow_one_kept():
    link = modulated(Service(1, 1000, 10), Service(1, 1, 10), Service(1, 2000, 10))
    assert speeds(link, 5)[0] == pytest.approx([1, 5 / 1000, 1], rel=1e-3)


def test_a_heavy_weight_brings_a_slow_service_closer():
    link = modulated(Service(0.1, 1e4, 100, weight=10), Service(1, 1, 10))
    assert speeds(link, 5)[0] == pytest.approx([1, 5 / 1000], rel=1e-3)


def test_a_slow_service_that_does_not_yield_counts_as_closer():
    link = modulated(Service(1, 1000, 10), Service(1, 1, 20))
    assert speeds(link, 5)[0] == pytest.approx([1, 5 / 500])


def test_nothing_is_slowed_in_an_outage():
    outages = Environment.interruptions(Exponential(100), 1e4)
    up, down = speeds(modulated(Service(1, 1000, 10), Service(1, 1, 10), supplies=[outages]), 5)
    assert (up < 0.1).all() and (down == 1).all()
