"""What is said of a least capacity without solving, against the search."""

from hypothesis import assume, given, settings
from hypothesis import strategies as st

from dimension.link.model import Calls, Flows, LinkModel
from dimension.search.bounds import bracket
from dimension.search.capacity import least_capacity
from queues import Exponential

GROWTH = st.floats(1, 2.5)


def link_of(total, policy, limit):
    voice = Calls("voice", 0.05 * total / 87.2e3, 87.2e3, 180, max_blocking=0.01)
    video = Calls("video", 0.35 * total / 5e6, 5e6, 1200, max_blocking=0.01)
    web = Flows("web", 0.6 * total / 16e6, Exponential(16e6), 50e6, max_sojourn=limit)
    return LinkModel((voice, video), (web,), policy)


@settings(max_examples=60, deadline=None)
@given(
    st.floats(7.5, 11),
    st.sampled_from(["mixed", "integrated"]),
    st.sampled_from([0.35, 1.0, 3.0]),
    st.fixed_dictionaries({"voice": GROWTH, "video": GROWTH, "web": GROWTH}),
    st.integers(1, 11),
)
def test_a_month_needs_a_capacity_within_the_bracket_of_its_years(
    power, policy, limit, growth, month
):
    link = link_of(10**power, policy, limit)
    between = link.with_factors({name: each ** (month / 12) for name, each in growth.items()})
    ends = bracket(between, least_capacity(link), least_capacity(link.with_factors(growth)))
    assume(ends)
    assert ends[0] < least_capacity(between).capacity < ends[1]


def test_the_bracket_of_a_large_link_is_narrower_than_a_month_of_growth():
    link = link_of(50e9, "mixed", 1.0)
    low, high = bracket(link.scaled(1.1), least_capacity(link), least_capacity(link.scaled(1.3)))
    assert high / low < 1.005


def test_an_exact_answer_gives_no_bracket():
    link = link_of(1e9, "segregated", 1.0)
    assert bracket(link.scaled(1.1), least_capacity(link), least_capacity(link.scaled(1.3))) is None
