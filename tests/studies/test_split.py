"""The split of end-to-end targets, against splits that are known to be best."""

import math

import numpy as np
import pytest

import dimension
import queues
from dimension import Elastic, Stream


def test_delay_is_split_as_the_square_root_rule_says(network):
    # One link shares two paths, so its spare capacity does double duty (Kleinrock's assignment).
    web = Elastic(name="web", size="1 MB", max_sojourn="1 s")
    demands = {name: {"load": {"web": "1 Mb/s"}} for name in ("AC", "AD", "AE", "AF")}
    plan = network({name: {} for name in ("AB", "BC", "BD", "BE", "BF")}, demands, [web])
    result = dimension.size(plan, end_to_end=True)
    spare = (result.links.capacity_bps - result.links.load_bps) / 8e6
    assert spare.sum() == pytest.approx((1 + math.sqrt(4)) ** 2, rel=3e-3)
    assert result.demands.meets_targets.all() and "split unevenly" in result.notes[0]


def line(network, capacities=(None, None), **settings):
    call = Stream(name="call", rate="1 Mb/s", holding="1 min", max_blocking="2%")
    loads = {"AB": "5000 Erl", "AC": "20 Erl"}
    links = {name: {"capacity": c} for name, c in zip(("AB", "BC"), capacities, strict=True)}
    return network(links, {n: {"load": {"call": e}} for n, e in loads.items()}, [call], **settings)


def test_the_large_link_gets_most_of_the_blocking_and_check_passes_it(network):
    sized = dimension.size(line(network), end_to_end=True)
    totals = [
        queues.erlang_b_circuits(5020, share) + queues.erlang_b_circuits(20, 0.02 - share)
        for share in np.linspace(0.01, 0.0199, 100).tolist()
    ]
    assert sized.links.capacity_bps.sum() / 1e6 <= min(totals) + 3 < totals[0] - 40
    built = line(network, [f"{capacity} b/s" for capacity in sized.links.capacity_bps])
    assert dimension.check(built, end_to_end=True).meets_targets


def test_with_prices_the_split_avoids_the_dearer_port(network):
    # An even split needs 30 circuits for 20 Erl, and 1.7% of the 2% needs 29.
    settings = {"ports": "29 Mb/s, 10 Gb/s", "prices": "10, 1000"}
    sized = dimension.size(line(network, **settings), end_to_end=True)
    assert sized.links.price.tolist() == [1000, 10] and sized.demands.meets_targets.all()
