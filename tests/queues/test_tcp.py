import math

import numpy as np
import pytest

from queues import Deterministic, Exponential, Lognormal, TcpTransfers


def packet_by_packet(packets, round_trip, rate):
    """Each acknowledgement releases two packets, which leave one at a time at the rate."""
    arrivals, free = [], 0.0
    for number in range(packets):
        released = 0.0 if number < 10 else arrivals[(number - 10) // 2] + round_trip
        free = max(free, released) + 12_000 / rate
        arrivals.append(free)
    return 2 * round_trip + free


@pytest.mark.parametrize("packets", [1, 10, 11, 70, 71, 1000, 5000])
@pytest.mark.parametrize(("round_trip", "rate"), [(0.1, 5e7), (0.01, 1e9), (0.03, 1e7)])
def test_slow_start_against_packets(packets, round_trip, rate):
    size = packets * 12_000
    time = size / rate + TcpTransfers(round_trip, Deterministic(size), rate).added(size)
    # Whole rounds leave out the time to send one packet in each.
    assert time == pytest.approx(packet_by_packet(packets, round_trip, rate), abs=9 * 12_000 / rate)


def test_the_mean_is_the_average_over_sizes():
    tcp = TcpTransfers(0.05, Exponential(4e6), 5e7)
    sizes = -4e6 * np.log((np.arange(200_000) + 0.5) / 200_000)
    assert tcp.mean_added == pytest.approx(tcp.added(sizes).mean(), rel=1e-4)


def test_load_lengthens_the_round_trip_by_at_most_a_full_buffer():
    tcp = TcpTransfers(0.05, Exponential(4e6), 4e7)
    trips = [tcp.under_load(ideal).round_trip for ideal in (0.1, 0.11, 1.0, 1e6)]
    assert trips == sorted(trips)
    assert (trips[0], trips[-1]) == pytest.approx((0.05, 0.1))


def test_throughput_against_random_transfers():
    rng, law = np.random.default_rng(1), Lognormal(2e7, cv=1.0)
    sizes = rng.lognormal(math.log(2e7) - law.sigma**2 / 2, law.sigma, 400_000)
    per_bit = 2e-8 + rng.exponential(4e-8, sizes.size)
    tcp = TcpTransfers(0.05, law, 5e7)
    found = tcp.throughput(0.95, 1 / (2e-8 + 4e-8 * math.log(20)), 6e-8 * 2e7)
    drawn = np.quantile(sizes / (sizes * per_bit + tcp.added(sizes)), 0.05)
    assert found == pytest.approx(drawn, rel=0.01)


@pytest.mark.parametrize(
    "bad", [{"round_trip": 0}, {"peak_rate": math.nan}, {"initial_window": -1}]
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        TcpTransfers(**{"round_trip": 0.1, "sizes": Exponential(1.0)} | bad)
