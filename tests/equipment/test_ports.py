"""What is bought, at what price."""

from itertools import product

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import dimension
from dimension import InputError
from dimension.equipment.ports import capacity_with_error
from dimension.link.answer import Answer
from dimension.link.model import LinkModel
from dimension.plan.prices import Prices
from dimension.plan.values import Capacity

PORTS = {"ports": "100 Mb/s, 1 Gb/s"}


@pytest.mark.parametrize("seed", range(10))
def test_the_cheapest_bundle_of_any_speed(web_link, seed):
    rng = np.random.default_rng(seed)
    rates, load, spares = [25, 10, 400, 100], rng.uniform(5, 900), seed % 3
    prices, monthly = np.sqrt(rates) * rng.uniform(1, 9, (2, 4)) * [[60], [seed % 2]]
    settings = {
        "ports": [f"{r} Mb/s" for r in rates],
        "prices": prices.tolist(),
        "monthly_prices": monthly.tolist(),
    }
    plan = web_link(load, settings | {"discount_rate": "10%"}, spare_members=spares, price_factor=2)
    months = (1.1 ** (-np.arange(60) / 12)).sum()
    _, at, count = min(
        ((n + spares) * (prices[at] + months * monthly[at]), at, n + spares)
        for at, n in product(range(4), range(1, 500))
        if load / n + 8 <= rates[at]
    )
    link = dimension.size(plan).links.iloc[0]
    assert (link.port_count, link.port_bps) == (count, count * rates[at] * 1e6)
    assert (link.price, link.monthly_price) == pytest.approx(
        2 * count * np.array([prices[at], monthly[at]])
    )
    assert link.capacity_bps == pytest.approx((load + 8) * 1e6, rel=1e-4)


@pytest.mark.parametrize("study", [dimension.size, dimension.check])
@pytest.mark.parametrize(
    ("capacity", "prices", "step"),
    [
        ("4x100 Mb/s", "9, 30", "add 1x100 Mb/s"),
        ("4x100 Mb/s", "40, 30", "new 1 Gb/s"),
        ("4x100 Mb/s", None, "add 1x100 Mb/s"),
        ("400 Mb/s", "9, 30", "new 1 Gb/s"),
        ("100 Mb/s", None, "new 1 Gb/s"),
    ],
)
def test_the_next_step_from_what_is_installed(web_link, study, capacity, prices, step):
    plan = web_link(400, PORTS | {"prices": prices}, capacity=capacity)
    assert study(plan).links.upgrade[0] == step


def test_a_port_is_chosen_for_the_capacity_plus_its_error():
    def answer(method):
        return Answer(LinkModel(), 100.0, None, None, True, None, 1.0, method, 0.02)

    assert (capacity_with_error(answer("approximate")), capacity_with_error(answer("exact"))) == (
        102,
        100,
    )


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"prices": "9"}, "prices: has 1 for the 2 ports"),
        ({"monthly_prices": "9, -1"}, "monthly_prices: '-1' is negative"),
        ({"prices": "€9, £30"}, "mixes EUR and GBP"),
        (
            {"prices": "€9, €30", "monthly_prices": "$1, $2"},
            "monthly_prices: is in \\$, and the plan in EUR",
        ),
        ({"prices": "1.200, 6.000"}, "could be thousands or a decimal"),
        ({"prices": "9, ask"}, "'ask' is not a price"),
    ],
)
def test_bad_prices_are_named(web_link, settings, words):
    with pytest.raises(InputError, match=words):
        web_link(1, PORTS | settings)


def test_prices_as_people_write_them():
    assert Prices.read("$1,200; $6k; 1 500,50; 1.234,5") == (1200, 6000, 1500.5, 1234.5)
    typed = ["900,6000", "5,20,90,400", "900,600", "12,50"]
    assert [*map(Prices.read, typed)] == [(900, 6000), (5, 20, 90, 400), (900_600,), (12.5,)]


@example([1.125])
@given(st.lists(st.floats(0, 1e12), min_size=1, max_size=5))
def test_prices_read_back(amounts):
    assert Prices.read(str(Prices.read(amounts))) == pytest.approx(amounts)


@given(st.integers(1, 1024), st.sampled_from([1e6, 2.5e9, 1e11]))
def test_bundles_read_back(members, rate):
    read = Capacity.read(str(Capacity.bundle(members, rate)))
    assert (read.members, read.member_rate) == (members, rate)
