"""Ports and their prices, wherever a plan can have them."""

import pandas
import pytest

from dimension import InputError, plan_from_frames, read_plan

LINKS = [["link", "web (Mb/s)"], ["a", 5]]
TABLE = [["Port (Gb/s)", "Price (EUR)", "Monthly price"], [10, "6,000", 250], [1, 900, 40.5]]


def offer(plan):
    return plan.ports, plan.prices, plan.monthly_prices, plan.currency


@pytest.mark.parametrize(
    "sheets",
    [
        {"ports": TABLE},
        {"Ports": [["Price list"], [], *([*row, "vendor"] for row in TABLE)]},
        {"settings": TABLE},
        {"settings": [["usable", "90%"], [], *TABLE, [], ["lead time", "1 month"]]},
        {"settings": [["usable", *TABLE[0]], ["90%", *TABLE[1]], [None, *TABLE[2]]]},
        {"settings": list(map(list, zip(*TABLE, strict=True)))},
        {
            "settings": [
                ["ports", "10G, 1G"],
                ["prices", "€6k; €900"],
                ["monthly_prices", "250, 40.5"],
            ]
        },
        {
            "ports": [
                ["speed", "price (k€)", "lease", "currency"],
                ["10G", 6, 250, "eur"],
                ["1G", 0.9, 40.5, "EUR"],
            ]
        },
    ],
)
def test_each_price_stays_with_its_port(save, sheets):
    plan = read_plan(save("a.xlsx", {"links": LINKS, **sheets}))
    assert offer(plan) == ((1e9, 10e9), (900, 6000), (40.5, 250), "EUR")


def test_in_toml(save):
    text = 'prices = [6000, 900]\nports = ["10G", "1G"]\n[[link]]\nname = "a"'
    assert offer(read_plan(save("a.toml", text))) == ((1e9, 10e9), (900, 6000), None, None)


def test_in_a_frame():
    links, ports = (pandas.DataFrame(rows[1:], columns=rows[0]) for rows in (LINKS, TABLE))
    assert offer(plan_from_frames(links, ports=ports))[1:] == ((900, 6000), (40.5, 250), "EUR")
    ports.loc[1, "Price (EUR)"] = -1
    with pytest.raises(InputError, match=r"the ports DataFrame, row 1: price: .* negative"):
        plan_from_frames(links, ports=ports)


@pytest.mark.parametrize("sheet", ["ports", "settings"])
@pytest.mark.parametrize(
    ("row", "words"),
    [
        (["10G", -5], "cell B3: price: '-5' is negative"),
        (["10G", None], "cell B3: price: is missing"),
        (["10G", "$5"], "cell B3: price: mixes EUR and $"),
        (["10G", "ask"], "cell B3: price: 'ask' is not a price"),
        (["1000M", 5], "cell A3: port: 1 Gb/s is there twice"),
    ],
)
def test_a_bad_price_is_placed(save, faults, sheet, row, words):
    [fault] = faults(
        save("a.xlsx", {"links": LINKS, sheet: [["port", "price"], ["1G", "€1"], row]})
    )
    assert words in fault
