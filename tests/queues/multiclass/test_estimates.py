"""One corrected sample against closed forms and exact chains."""

import numpy as np
import pytest

from queues import Deterministic, Environment, Exponential, ModulatedSharing, processor_sharing
from queues.loss.multirate import multirate_loss
from queues.sharing.multiclass.discriminatory import discriminatory_sharing
from queues.sharing.multiclass.exact import exact_sharing
from queues.sharing.multiclass.model import Service, SharedLink
from queues.sharing.multiclass.sampled.estimates import (
    BLOCKING,
    MEAN,
    NAMED,
    PER_SIZE,
    NamedTime,
    sampled_sharing,
)
from queues.sharing.multiclass.sampled.modulated_link import ModulatedLink
from queues.sharing.multiclass.sampled.walks import Walks


def sampled(link, named=None, supplies=(), bursts=None, jumps=300_000, **options):
    modulated = ModulatedLink(link, [Environment.constant(link.capacity), *supplies], bursts or {})
    return sampled_sharing(modulated, named or {}, jumps=jumps, **{"gap": 4} | options)


def agrees(found, place, expected, within):
    """Right to `within`, and to four of its own standard errors, which are no larger."""
    assert found.values[place] == pytest.approx(expected, rel=within)
    assert np.all(np.abs(found.values[place] - expected) <= 4 * found.errors[place])
    assert np.all(found.errors[place] <= within * found.values[place])


@pytest.mark.parametrize("load", [0.6, 0.95, 0.9999])
def test_without_peak_rates_even_a_short_run_gives_the_closed_form(load):
    sizes, weights = [1, 3, 10, 30, 100], [8, 1, 4, 2, 1]
    arrivals = [load / 5 / size for size in sizes]
    services = (Service(a, s, weight=w) for a, s, w in zip(arrivals, sizes, weights, strict=True))
    found = sampled(SharedLink(1, tuple(services)), jumps=20_000).values[MEAN]
    assert found == pytest.approx(discriminatory_sharing(arrivals, sizes, weights, 1), rel=0.01)


@pytest.mark.parametrize("count", [10, 1e3, 1e6])
def test_services_that_differ_only_in_size_have_the_delay_of_the_product_form(count):
    capacity = count + count**0.5
    link = SharedLink(capacity, tuple(Service(count / 3 / size, size, 1) for size in (1, 30, 900)))
    delay = processor_sharing(count, 1, capacity, peak_rate=1).mean_sojourn - 1
    assert sampled(link).values[MEAN] / link.sizes - 1 == pytest.approx([delay] * 3, rel=0.12)


TIERS = SharedLink(100, (Service(0.35, 100, 60, weight=8), Service(35, 1, 10)))


def test_weights_and_sizes_far_apart_agree_with_the_full_chain():
    agrees(sampled(TIERS, gap=8), MEAN, exact_sharing(TIERS).mean_sojourn, 0.02)


def test_slow_flows_that_crowd_out_quick_ones_are_not_averaged_away():
    link = SharedLink(50, (Service(0.05, 400, 10, weight=10), Service(4, 4, 30)))
    found = sampled(link, jumps=1e6).values[MEAN]
    assert found == pytest.approx(exact_sharing(link).mean_sojourn, rel=0.04)


def test_named_times_agree_with_the_full_chain():
    link = SharedLink(135, (Service(6.25, 8, 10), Service(1.25, 40, 50, weight=2)))
    asked = {
        (NAMED, 0): NamedTime(Deterministic(30)),
        (NAMED, 1): NamedTime(Exponential(40), 0.95),
        (PER_SIZE, 1): NamedTime(Deterministic(40), 0.9),
    }
    found, exact = sampled(link, asked), exact_sharing(link)
    agrees(found, (NAMED, 0), exact.tagged(0, 30).mean_at_size(30).value, 0.01)
    chain = exact.tagged(1, 40)
    agrees(found, (NAMED, 1), chain.percentile(0.95, Exponential(40)).value, 0.03)
    agrees(found, (PER_SIZE, 1), chain.percentile_at_size(0.9, 40).value / 40, 0.03)


def test_a_service_too_rare_to_be_seen_still_gets_its_time():
    link = SharedLink(100, (Service(1e-9, 50, 80, weight=3), Service(35, 2, 20)))
    agrees(sampled(link), (MEAN, 0), exact_sharing(link).tagged(0, 50).mean(Exponential(50)), 0.02)


def test_refusals_agree_with_the_full_chain():
    services = Service.calls(30, 1, 20, reserve=2), Service(3, 10, 8, min_rate=3)
    link = SharedLink(72, services)
    agrees(sampled(link, jumps=1e6), BLOCKING, exact_sharing(link).blocking, 0.08)


def test_subscribers_offered_more_than_the_link_agree_with_the_full_chain():
    web = Service(0, 2, 20, weight=2, sources=30, source_rate=1)
    link = SharedLink(100, (web, Service(0, 100, 50, sources=30, source_rate=0.03)))
    agrees(sampled(link), MEAN, exact_sharing(link).mean_sojourn, 0.01)


def test_long_fades_beside_calls_agree_with_the_modulated_queue():
    fades = Environment.interruptions(Exponential(20), 400, kept=0.3)
    calls = Environment([[0, 0.01], [0.01, 0]], [1.0, 0.85])
    queue = ModulatedSharing(30, 2, Environment.constant(100).times(calls).times(fades), 20)
    link = SharedLink(100, (Service(10, 2, 20), Service(20, 2, 20)))
    agrees(sampled(link, supplies=[calls, fades]), MEAN, [queue.solve().mean_sojourn] * 2, 0.04)


def test_bursts_raise_the_arrivals_of_their_own_service_only():
    bursts = Environment.bursts(3, 0.1, 5)
    both = Environment([[0, 1 / 45], [0.2, 0]], [100, 100], arrivals=(bursts.arrivals + 1) / 2)
    link = SharedLink(100, (Service(15, 2, 20), Service(15, 2, 20)))
    times = sampled(link, bursts={1: bursts}).values[MEAN]
    together = ModulatedSharing(30, 2, both, 20).solve().mean_sojourn
    assert times.mean() == pytest.approx(together, rel=0.02)
    assert times[1] > 1.2 * times[0]


def test_many_services_that_differ_only_in_size_have_the_delay_of_the_product_form():
    link = SharedLink(44, tuple(Service(1 / size, size, 1) for size in np.geomspace(1, 4, 40)))
    time = processor_sharing(40, 1, 44, peak_rate=1).mean_sojourn
    found = sampled(link, jumps=100_000)
    assert found.values[MEAN] / link.sizes == pytest.approx([time] * 40, rel=0.05)


def test_many_limits_do_not_cut_a_run_short():
    rates = range(1, 17)
    link = SharedLink(1400, tuple(Service.calls(10, rate, 1) for rate in rates))
    true = multirate_loss([10] * 16, list(rates), 1400).blocking
    agrees(sampled(link, jumps=1e6), BLOCKING, np.array(true), 0.15)


def test_flows_that_are_followed_together_agree_with_the_full_chain():
    link = SharedLink(135, (Service(6.25, 8, 20), Service(4, 16, 20.1)))
    asked = {(NAMED, k): NamedTime(Exponential(size), 0.95) for k, size in enumerate((8, 16))}
    found, exact = sampled(link, asked), exact_sharing(link)
    for (row, k), time in asked.items():
        true = exact.tagged(k, time.sizes.mean).percentile(0.95, time.sizes).value
        agrees(found, (row, k), true, 0.03)


def test_only_flows_of_about_the_same_rate_stand_in_for_each_other():
    few = Service(0, 8, 20, sources=5, source_rate=0.1)
    services = Service(4, 8, 20), Service(4, 8, 20, weight=4), Service(4, 8, 20.1), few
    steady = ModulatedLink(SharedLink(110, services), [Environment.constant(110)], {})
    walks = Walks(steady, 4, 0.25, 0)
    groups = walks.group_alike(walks.sample(50_000, 2000), [0, 1, 2, 3], [8] * 4)
    assert groups == [[0, 2], [1], [3]]


def test_a_seed_gives_one_answer():
    one, same, other = (sampled(TIERS, jumps=20_000, seed=seed).values for seed in (1, 1, 2))
    assert (one == same).all() and (one != other).any()
