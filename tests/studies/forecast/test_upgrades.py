"""The cheapest sequence of upgrades, against trying every sequence."""

import math
from datetime import date
from functools import cache

import numpy as np
import pytest

import dimension

RATES, MONTHS = (20, 50, 200), 36


def least_cost(loads, installed, prices, monthly, discount, lead, spares):
    """Try any number of ports of any rate in every month. A link that is enough never shrinks."""

    def holds(rate, count, month):
        return count > spares and loads[month] / (count - spares) + 8 <= rate

    @cache
    def cost(month, rate, count):
        if month > MONTHS:
            return 0.0
        paid, leased = ((1 + discount) ** (-m / 12) for m in (max(0, month - lead), month))
        best = math.inf
        for at, new in enumerate(RATES):
            fewest = next(n for n in range(1, 999) if holds(new, n, month))
            for ports in {*range(fewest, fewest + 3), *([count] if new == rate else [])}:
                shrinks = new * fewest < rate * count and holds(rate, count, month) and new != rate
                if holds(new, ports, month) and not shrinks and (new != rate or ports >= count):
                    bought = ports - count if new == rate else ports
                    now = (
                        paid * bought * prices[at] + (month < MONTHS) * leased * ports * monthly[at]
                    )
                    best = min(best, now + cost(month + 1, new, ports))
        return best

    return cost(0, *installed)


@pytest.mark.parametrize("seed", range(12))
def test_the_sequence_costs_what_brute_force_finds(web_link, seed):
    rng = np.random.default_rng(seed)
    load, growth = rng.uniform(15, 70), rng.uniform(0.2, 0.9) if seed % 6 else -0.2
    prices = (np.power(RATES, 0.8) * rng.uniform(5, 15, 3)).tolist()
    monthly = (np.sqrt(RATES) * rng.uniform(1, 3, 3) * (seed % 2)).tolist()
    discount, lead, spares = (0, 0.12)[seed % 4 > 1], seed % 3 * 2, int(seed % 5 == 0)
    installed = (int(rng.choice(RATES[:2])), int(rng.integers(2, 5))) if seed % 7 else (0, 0)
    settings = {
        "ports": [f"{rate} Mb/s" for rate in RATES],
        "prices": prices,
        "monthly_prices": monthly,
    }
    settings |= {"discount_rate": discount, "lead_time": f"{lead} months", "spare_members": spares}
    capacity = "{1}x{0} Mb/s".format(*installed) if installed[0] else None
    orders = dimension.forecast(
        web_link(load, settings, capacity=capacity), start=date(2030, 1, 1), years=3, growth=growth
    ).orders

    lease = np.full(MONTHS, monthly[RATES.index(installed[0])] * installed[1] if capacity else 0.0)
    worth, total = (1 + discount) ** (-np.arange(MONTHS + 1) / 12), 0.0
    for order in orders.sort_values("needed_by").itertuples():
        month = 12 * (order.needed_by.year - 2030) + order.needed_by.month - 1
        lease[month:] = order.monthly_price
        total += order.price * worth[max(0, month - lead)]
    loads = load * (1 + growth) ** (np.arange(MONTHS + 1) / 12)
    expected = least_cost(loads, installed, prices, monthly, discount, lead, spares)
    assert total + lease @ worth[:-1] == pytest.approx(expected)


@pytest.mark.parametrize(("years", "actions"), [(1, ["add 1x100 Mb/s"]), (4, ["new 1 Gb/s"])])
def test_a_member_now_or_the_next_speed(web_link, years, actions):
    plan = web_link(80, {"ports": "100 Mb/s, 1 Gb/s", "prices": "10, 35"}, capacity="100 Mb/s")
    assert dimension.forecast(plan, years=years, growth="80%").orders.action.tolist() == actions
