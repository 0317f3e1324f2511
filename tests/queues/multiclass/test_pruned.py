"""The pruned chain against a closed form, and against a whole box built state by state."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.linalg import spsolve

from queues.integers import most_integer
from queues.sharing.multiclass.discriminatory import discriminatory_sharing
from queues.sharing.multiclass.model import Service, SharedLink
from queues.sharing.multiclass.pruned import pruned_sharing


def solve_box(capacity, services, most):
    """The mean times, from every state with up to `most` flows of each service."""
    peaks, weights, sizes = (
        np.array([getattr(s, name) for s in services]) for name in ("peak_rate", "weight", "size")
    )
    states = list(product(*(range(n + 1) for n in most)))
    places, moves, deaths = {state: at for at, state in enumerate(states)}, {}, []
    for at, counts in enumerate(map(np.array, states)):
        level = 1e9
        if counts @ peaks > capacity:
            level = brentq(
                lambda x, n=counts: n @ np.minimum(peaks, x * weights) - capacity, 0, 1e9
            )
        deaths.append(counts * np.minimum(peaks, level * weights) / sizes)
        for k, (own, step) in enumerate(zip(services, np.eye(len(most), dtype=int), strict=True)):
            births = own.arrival_rate + own.source_rate * max(own.sources - counts[k], 0)
            for there, rate in ((counts + step, births), (counts - step, deaths[-1][k])):
                if tuple(there) in places:
                    moves[places[tuple(there)], at] = rate
                    moves[at, at] = moves.get((at, at), 0) - rate
    balance = sparse.csc_array((list(moves.values()), tuple(zip(*moves, strict=True))))
    chances = np.append(1, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray().ravel()))
    return chances @ states / (chances @ deaths)


@pytest.mark.parametrize("tolerance", [5e-6, 3e-3])
@pytest.mark.parametrize(
    ("services", "most"),
    [
        ([Service(1, 1, 1), Service(0.2, 4, 5), Service(0.01, 10, 10)], (16, 14, 9)),
        (
            [
                Service(0, 2, 4, sources=9, source_rate=0.3),
                *[Service(0, 1, 8, weight=3, sources=5, source_rate=0.4)] * 2,
            ],
            (9, 5, 5),
        ),
        (
            [
                Service(0.3, 1, 2, sources=6, source_rate=0.2),
                Service(1e-4, 30, 9),
                Service(9, 0.1, 6),
            ],
            (18, 4, 16),
        ),
    ],
    ids=["tiers", "few and weighted", "rare and stiff"],
)
def test_its_error_covers_the_gap_to_a_whole_box(services, most, tolerance):
    found = pruned_sharing(SharedLink(10, tuple(services)), tolerance)
    gap = np.abs(found.mean_sojourn / solve_box(10, services, most) - 1).max()
    assert gap <= found.sojourn_error + 1e-8 <= tolerance + 1e-8


@given(
    st.lists(
        st.tuples(st.floats(0.01, 1), st.floats(0.2, 5), st.floats(0.3, 3)), min_size=3, max_size=3
    ),
    st.floats(0.05, 0.6),
)
def test_weights_alone_give_the_linear_equations_of_fayolle(terms, use):
    shares, sizes, weights = np.transpose(terms)
    arrivals = use * shares / shares.sum() / sizes
    services = (Service(a, s, weight=w) for a, s, w in zip(arrivals, sizes, weights, strict=True))
    link = SharedLink(1, tuple(services))
    found = pruned_sharing(link, 5e-6) or pruned_sharing(link, 3e-3)
    expected = discriminatory_sharing(arrivals, sizes, weights, 1)
    assert found.mean_sojourn == pytest.approx(expected, rel=found.sojourn_error + 1e-12)


@pytest.mark.parametrize(
    "link",
    [
        SharedLink(10, (Service(1, 1),) * 3, max_flows=5),
        SharedLink(10, (Service(1, 1), Service(1, 1), Service.calls(1, 1, 1))),
        SharedLink(3, (Service(1, 1),) * 3),
        SharedLink(200, (Service(60, 1, 1),) * 3),
    ],
    ids=["limited", "calls", "overloaded", "large"],
)
def test_other_links_are_declined(link):
    assert pruned_sharing(link, 5e-6) is None


@given(
    st.integers(-1, 5000), st.integers(0, 9000), st.integers(1, 99), st.sampled_from([0.3, 1, 9, 0])
)
def test_the_most_that_passes_is_found_from_any_guess(last, guess, stride, power):
    def excess(count):
        gap = count - last - 0.5
        return np.sign(gap) * (abs(gap) ** power if power else np.inf)

    assert most_integer(excess, guess, 4000, stride) == min(max(last, 0), 4000)


@pytest.mark.parametrize(
    ("loads", "sizes", "weights", "tolerance"),
    [
        ([0.42, 0.052, 0.158], [33.8, 2.34, 1.31], [6.6, 15.1, 1.42], 3e-3),
        ([0.298, 0.233, 0.033], [37.8, 1.72, 12.7], [15, 4.19, 5.34], 5e-6),
    ],
)
def test_a_slow_count_beside_quick_ones_is_not_left_unsettled(loads, sizes, weights, tolerance):
    arrivals = np.divide(loads, sizes)
    services = (Service(a, s, weight=w) for a, s, w in zip(arrivals, sizes, weights, strict=True))
    found = pruned_sharing(SharedLink(1, tuple(services)), tolerance)
    expected = discriminatory_sharing(arrivals, sizes, weights, 1)
    assert found.mean_sojourn == pytest.approx(expected, rel=found.sojourn_error)
