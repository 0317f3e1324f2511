"""The sharing disciplines against tiny time steps, on the very same calls, flows and spells."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

from dimension.link.model import Calls, Flows, Interruptions, LinkModel
from dimension.simulator.engine.arrivals import handle_call_event, switch_interruption
from dimension.simulator.engine.build import CallState, build_world, seed_world
from dimension.simulator.engine.draws import draw, exponential
from dimension.simulator.engine.event_loop import compile_loop
from queues.distributions import Deterministic, Exponential, Lognormal

CAPACITY, HORIZON, STEP = 10.0, 30.0, 1e-3


@dataclass
class Transfer:
    service: Flows
    size: float
    sent: float = 0.0


def by_level(present, rate):
    def rates(level):
        services = (flow.service for flow in present)
        return [min(max(s.weight * level, s.min_rate), s.peak_rate) for s in services]

    low, high = 0.0, CAPACITY / min((f.service.weight for f in present), default=1)
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (middle, high) if sum(rates(middle)) <= rate else (low, middle)
    return rates(low)


def by_rank(present, rate, key):
    present.sort(key=key)
    rates = []
    for flow in present:
        rates.append(min(flow.service.peak_rate, rate))
        rate -= rates[-1]
    return rates


def started(link, seed):
    world = build_world(link, CAPACITY)
    seed_world(world, link, (seed, 1), CallState([2], [0], [False]))
    return world


def stepped(link, seed):
    """Each service's flows present, integrated over time."""
    world = started(link, seed)
    state, present, presence, shares = world.link, [], dict.fromkeys(link.flows, 0.0), {}
    clocks = [0.0]
    for now in np.arange(STEP / 2, HORIZON, STEP).tolist():
        while min(clocks) < now:
            while world.calls[0].next_event < now:
                state.now = world.calls[0].next_event
                handle_call_event(world, 0)
            while state.next_switch < now:
                state.now = state.next_switch
                switch_interruption(state, world.points)
            for own, service in zip(world.services, link.flows, strict=True):
                while own.next_arrival < now:
                    own.next_arrival += exponential(own.arrivals) / own.arrival_rate
                    present.append(Transfer(service, float(draw(own.sizes, world.points))))
            clocks = [float(own.next_arrival) for own in world.services]
            clocks += [float(world.calls[0].next_event), float(state.next_switch)]
            rate = float(state.left) * (link.interruptions.kept if state.interrupted else 1)
        if link.discipline == "fb":
            rates = by_rank(present, rate, lambda flow: flow.sent)
        elif link.discipline == "srpt":
            rates = by_rank(present, rate, lambda flow: flow.size - flow.sent)
        else:
            key = (rate, *(flow.service.name for flow in present))
            if key not in shares:
                shares[key] = by_level(present, rate) if rate else [0.0] * len(present)
            rates = shares[key]
        for flow, share in zip(present, rates, strict=True):
            flow.sent += share * STEP
            presence[flow.service] += STEP
        present = [flow for flow in present if flow.sent < flow.size]
    return list(presence.values())


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("discipline", ["ps", "fb", "srpt"])
def test_flows_stay_as_long_as_under_tiny_time_steps(discipline, seed):
    shaped = {"weight": 0.1, "min_rate": 0.3} if discipline == "ps" else {}
    link = LinkModel(
        calls=(Calls("voice", erlangs=2, rate=1.0, holding=1.0),),
        flows=(
            Flows("slow", 0.8, Exponential(2.0), peak_rate=1.1, **shaped),
            Flows("fair", 0.7, Lognormal(4.0, 1.0), peak_rate=3.7),
            Flows("fast", 0.5, Deterministic(5.0), peak_rate=(math.inf, 6.0)[seed]),
        ),
        stream_capacity=4.0,
        discipline=discipline,
        interruptions=Interruptions(Deterministic(0.5), uptime=6.0, kept=(0.0, 0.6)[seed]),
    )
    world = started(link, seed)
    assert compile_loop(discipline)(world, started(link, seed), HORIZON, 1)
    tallies = np.asarray(world.tallies)[:3]
    assert not tallies["refused"].any()
    with np.errstate(over="ignore"):
        assert tallies["presence"] == pytest.approx(stepped(link, seed), rel=0.01)
