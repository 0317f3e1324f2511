"""The search's bounds and obstacles, where arrivals are not Poisson or the link fades."""

import math
from dataclasses import replace

import pytest

from dimension.link.model import (
    Bursts,
    Calls,
    Flows,
    Interruptions,
    LinkModel,
    Redials,
    Subscribers,
)
from dimension.search.assess import assess
from dimension.search.capacity import least_capacity
from dimension.search.headroom import headroom
from queues import Exponential

WEB = Flows("web", 4.0, Exponential(16e6), 20e6, max_sojourn=2.0)
FEW = replace(WEB, subscribers=Subscribers(8))
VIDEO = Calls("video", 6.0, 5e6, 60.0, max_blocking=0.02)
FADES = Interruptions(Exponential(2.0), 2.0, kept=0.8)
LINKS = {
    "few": LinkModel(flows=(FEW,)),
    "some few": LinkModel(flows=(replace(WEB, subscribers=Subscribers(8, 0.5)),)),
    "few callers": LinkModel((replace(VIDEO, subscribers=Subscribers(12)),), (FEW,), "integrated"),
    "fading": LinkModel(flows=(WEB,), interruptions=FADES),
    "bursts": LinkModel(flows=(replace(WEB, bursts=Bursts(3.0, 0.1, 20.0)),)),
    "redials": LinkModel((replace(VIDEO, redials=Redials(0.7, 10.0)),), (WEB,)),
    "groups": LinkModel(flows=(replace(WEB, peak_rate=math.inf, group=4.0),), discipline="fifo"),
}


@pytest.mark.parametrize("name", LINKS)
def test_the_capacity_and_the_headroom_are_where_the_verdict_turns(name):
    link = LINKS[name]
    capacity = least_capacity(link).capacity
    assert assess(link, capacity).meets_targets
    assert not any(assess(link, part * capacity).meets_targets for part in (0.999, 0.9, 0.5))
    factor = headroom(link, 1.15 * capacity)
    assert assess(link.scaled(factor), 1.15 * capacity).meets_targets
    assert not assess(link.scaled(1.003 * factor), 1.15 * capacity).meets_targets


def test_few_subscribers_can_need_less_than_their_load():
    link = LinkModel(flows=(replace(FEW, max_sojourn=8.0),))
    # Always busy, 8 flows take 8 sizes over the capacity, less the pause of 1.2 s.
    assert least_capacity(link).capacity == pytest.approx(8 * 16e6 / 9.2, rel=1e-3)


def test_few_subscribers_can_all_have_their_peak_rate():
    link = LinkModel(flows=(replace(FEW, max_sojourn=None, min_throughput=20e6),))
    assert least_capacity(link).capacity == pytest.approx(8 * 20e6, rel=1e-4)


def test_few_subscribers_cannot_outgrow_a_link_that_serves_them_all_at_once():
    assert headroom(LINKS["few"], 70e6) == math.inf


def test_fading_costs_only_the_share_that_is_lost():
    link = LinkModel(flows=(replace(WEB, max_sojourn=1e4),), interruptions=FADES)
    assert least_capacity(link).capacity == pytest.approx(64e6 / 0.9, rel=1e-3)


def test_a_check_says_when_round_trips_are_to_blame():
    link = LinkModel(flows=(replace(WEB, round_trip=0.6),))
    assert "bring the round_trip below" in assess(link, 1e9).problem
