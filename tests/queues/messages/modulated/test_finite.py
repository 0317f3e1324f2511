"""Finite sources and buffers, against Takács's formula, the embedded chain and listed states."""

import numpy as np
import pytest
from pytest import approx
from scipy import special

from queues import (
    Deterministic,
    Erlang,
    Exponential,
    Lognormal,
    MessageStream,
    Pareto,
    buffered_queue,
    finite_source_queue,
    modulated_queue,
    vacation_queue,
)

CYCLE = [[0, 0.3, 0.1], [0, 0, 0.8], [2.0, 0, 0]]


def takacs(sources, rate, law):
    """The mean sojourn time in the M/G/1//N queue."""
    j = np.arange(1, sources)
    lost = law.laplace_complement(j * rate).real
    logs = np.cumsum(np.log((sources - j) / j * lost / np.maximum(1 - lost, 1e-300)))
    return sources * law.mean + np.expm1(-special.logsumexp([0, *logs])) / rate


@pytest.mark.parametrize("law", [Deterministic(1.0), Lognormal(1.0, 2), Pareto(1.0, 1.5)])
@pytest.mark.parametrize(("sources", "load"), [(1, 0.5), (20, 0.3), (20, 1.0), (60, 50.0)])
def test_the_mean_is_that_of_takacs(law, sources, load):
    queue = finite_source_queue(sources, MessageStream(load / sources, law))
    assert queue.error < 1e-6 and queue.blocking == 0
    assert queue.mean_sojourn() == approx(takacs(sources, load / sources, law), rel=1e-7)


@pytest.mark.parametrize(("sources", "load"), [(100_000, 0.7), (300, 1.0), (100_000, 1000.0)])
def test_many_sources_are_followed_only_where_they_are_likely(sources, load):
    queue = finite_source_queue(float(sources), MessageStream(load / sources, Erlang(1.0, 2)))
    assert queue.mean_sojourn() == approx(takacs(sources, load / sources, Erlang(1.0, 2)), rel=1e-7)


def test_the_error_covers_what_a_heavy_tail_leaves_out():
    law = Pareto(1.0, 1.2)
    queue = finite_source_queue(150, MessageStream(0.5 / 150, law))
    assert queue.mean_sojourn() == approx(takacs(150, 0.5 / 150, law), rel=queue.error + 1e-9)


@pytest.mark.parametrize("speeds", [(1, 1, 1), (1.5, 0.3, 0.8), (1.5, 0.6, 0)])
@pytest.mark.parametrize(("sources", "buffer", "group"), [(6, 6, 1), (9, 4, 1), (None, 7, 2.5)])
def test_an_environment_matches_a_chain(line_chain, speeds, sources, buffer, group):
    stream = MessageStream([0.1, 0.7, 0.2], Exponential(0.8), group=group, retransmit=0.2)
    chain = line_chain([stream], CYCLE, speeds, buffer, sources=sources)
    chances, tagged = chain.chances, chain.tagged
    queue = (
        finite_source_queue(sources, stream, CYCLE, speeds, buffer=buffer)
        if sources
        else buffered_queue(buffer, stream, CYCLE, speeds)
    )
    offered = sum(
        chance * stream.arrival_rate[state] * (sources - len(line) if sources else 1)
        for (state, line), chance in chances.items()
    )
    sent = sum(chance * speeds[state] for (state, line), chance in chances.items() if line)
    assert (queue.throughput, queue.blocking) == approx((sent, 1 - sent / offered), abs=1e-10)
    assert queue.mean_sojourn() == approx(tagged(0).mean(), rel=1e-9)
    assert tagged(0).sf(queue.sojourn_percentile(0.99).value) == approx(0.01, rel=1e-6)


@pytest.mark.parametrize("law", [Deterministic(1.0), Lognormal(1.0, 2)])
@pytest.mark.parametrize("rate", [0.8, 1.6])
def test_a_plain_buffer_matches_the_chain_embedded_at_departures(law, rate):
    ours = buffered_queue(8, MessageStream(rate, law))
    theirs = vacation_queue(rate, law, None, "n-policy", limit=1, buffer=8)
    assert (ours.blocking, ours.mean_sojourn()) == approx((theirs.blocking, theirs.mean_sojourn))
    found, expected = ours.sojourn_percentile(0.9), theirs.sojourn_percentile(0.9)
    assert found.value == approx(expected.value, rel=found.error + expected.error)


def test_a_buffer_that_never_fills_leaves_the_unbounded_queue():
    stream, speeds = MessageStream([0.1, 0.7, 0.2], Erlang(0.8, 3), retransmit=0.1), (1.5, 0.6, 0)
    ours, theirs = (
        buffered_queue(10**6, stream, CYCLE, speeds),
        modulated_queue([stream], CYCLE, speeds),
    )
    assert ours.mean_sojourn(at_size=2.0) == approx(theirs.mean_sojourn(at_size=2.0), rel=1e-8)
    late = theirs.sojourn_percentile(0.95, at_size=2.0).value
    assert ours.sojourn_percentile(0.95, at_size=2.0).value == approx(late, rel=1e-5)


def test_sources_send_no_groups():
    with pytest.raises(ValueError, match="no groups"):
        finite_source_queue(3, MessageStream(0.1, Exponential(1.0), group=2))
