"""Counts for each tier, and subscribers that are in a load, against plans written out by hand."""

import json

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dimension
from dimension import Elastic, InputError, Link, Plan

COUNTS = {"basic": 30, "fast": 20, "gig": 8}
WEB = Elastic(name="web", size="2 MB", peak_rate="50 Mb/s", max_sojourn="0.5 s")


def pon(tiers, counts=COUNTS, **fields):
    link = Link(name="pon", subscribers=counts, **{"capacity": "1.25 Gb/s"} | fields)
    return Plan(services=tiers, links=[link])


def test_each_tier_brings_only_its_own_load(tiers, codes):
    assert dimension.check(pon(tiers)).links.load_bps[0] == pytest.approx(203e6)
    assert "one-count-for-tiers" not in codes(pon(tiers))
    [note] = (note for note in pon(tiers, 58).notes if note.code == "one-count-for-tiers")
    assert "725 Mb/s of basic, fast and gig for 58 subscribers" in note


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"population": "finite"},
        {"variation": "30%", "max_utilisation": "25%"},
        {"capacity": "700M"},
    ],
    ids=["endless", "finite", "ceiling", "too full"],
)
def test_one_more_of_a_tier_would_miss_a_target(tiers, fields):
    services = dimension.check(pon(tiers, **fields)).services.set_index("service")
    for name, row in services.iterrows():
        most = row.max_subscribers
        assert row.more_subscribers == most - COUNTS[name]
        passes = [
            dimension.check(pon(tiers, COUNTS | {name: n}, **fields)).meets_targets
            for n in (most, most + 1)
        ]
        assert passes[0] or most == 0
        assert not passes[1]


def test_the_mix_is_kept_and_its_contention_given(tiers):
    link = dimension.check(pon(tiers)).links.iloc[0]
    assert (link.subscribers, link.max_subscribers) == (58, int(58 * link.headroom))
    assert link.contention_ratio == pytest.approx(21_000 / 1250)
    assert link.max_contention_ratio == pytest.approx(16.8 * link.max_subscribers / 58)


def test_a_tier_with_no_subscribers_yet_gets_its_limit(tiers):
    result = dimension.check(pon(tiers, {"basic": 0, "gig": 0}))
    services = json.loads(result.to_json())["links"][0]["services"]
    assert list(services) == ["basic", "gig"]
    alone = dimension.check(pon(tiers[2:], 0)).links.max_subscribers[0]
    assert services["gig"]["max_subscribers"] == alone > 0
    assert pd.isna(result.links.max_subscribers[0])


def test_tiers_grow_at_their_own_rates(tiers):
    rates = {"basic": -0.2, "fast": 0.1, "gig": 0.9}
    growing = [each.model_copy(update={"growth": rates[each.name]}) for each in tiers]
    result = dimension.forecast(pon(growing), start="2030-01", years=4)
    assert result.years.load_bps[2] == pytest.approx(75e6 * 0.8**2 + 80e6 * 1.1**2 + 48e6 * 1.9**2)
    reached = result.links.subscribers_reached[0]
    assert reached == result.links.runs_out[0]
    month = 12 * (reached.year - 2030) + reached.month - 1
    for at, passes in ((month - 1, True), (month, False)):
        counts = {name: count * (1 + rates[name]) ** (at / 12) for name, count in COUNTS.items()}
        assert dimension.check(pon(tiers, counts)).meets_targets == passes


def sector(count=60, load=120, services=(WEB,), **fields):
    fields = {"subscribers_in_load": True, "load": {"web": f"{load} Mb/s"}} | fields
    return Plan(
        services=services, links=[Link(name="a", capacity="200M", subscribers=count, **fields)]
    )


@pytest.mark.parametrize("fields", [{}, {"population": "finite"}, {"variation": "20%"}])
def test_each_further_subscriber_adds_an_even_part_of_a_load(fields):
    link = dimension.check(sector(**fields)).links.iloc[0]
    assert link.load_bps == pytest.approx(120e6)
    counts = link.max_subscribers, link.max_subscribers + 1
    assert [dimension.check(sector(n, 2 * n, **fields)).meets_targets for n in counts] == [
        True,
        False,
    ]


def test_they_are_in_both_directions_of_it():
    back = {"reverse_load": {"web": "30 Mb/s"}, "reverse_capacity": "60M"}
    alone = Plan(
        services=[WEB], links=[sector(60, 30).links[0].model_copy(update={"capacity": "60M"})]
    )
    limits = (
        dimension.check(plan).links.max_subscribers[0] for plan in (sector(**back), alone, sector())
    )
    assert next(limits) == next(limits) < next(limits)


def test_the_built_in_services_add_nothing_to_it_or_say_that_they_do(read, codes):
    text = "link,capacity,web (Mb/s),subscribers\nsector,200M,120,60"
    [note] = (note for note in read(text).notes if note.code == "subscribers-added")
    assert "90.26 Mb/s of voice, video and web for 60 subscribers" in note
    assert "subscribers-added" not in codes(read(text, subscribers_in_load=False))
    plan = read(text, subscribers_in_load=True)
    assert [service.name for service in plan.services] == ["web"]
    assert dimension.check(plan).links.installed_utilisation[0] == pytest.approx(0.6)


def test_a_load_that_is_not_by_tier_gives_no_tier_a_limit(tiers):
    result = dimension.check(sector({"basic": 50, "gig": 10}, services=[WEB, *tiers]))
    assert result.links.max_subscribers[0] == dimension.check(sector()).links.max_subscribers[0]
    assert result.services.max_subscribers.isna().all()
    assert "does not tell the tiers apart" in " ".join(repr(result).split())


def test_a_load_by_tier_is_as_good_as_a_load_per_subscriber(tiers):
    loads = {"basic": "75M", "fast": "80M", "gig": "48M"}
    bare = [each.model_copy(update={"load_per_subscriber": None}) for each in tiers]
    measured, typed = (
        dimension.check(pon(bare, load=loads, subscribers_in_load=True)),
        dimension.check(pon(tiers)),
    )
    assert measured.services.max_subscribers.tolist() == typed.services.max_subscribers.tolist()


def test_growth_since_a_load_was_measured_makes_its_subscribers_busier():
    link = dimension.forecast(
        sector(load=60, as_of="2029-01", growth="100%"), start="2030-01"
    ).links.iloc[0]
    assert (link.subscribers, link.max_subscribers) == (
        60,
        dimension.check(sector()).links.max_subscribers[0],
    )


def test_fields_that_can_do_nothing_get_a_note(tiers, codes):
    assert "subscribers-without-load" in codes(sector(load=0))
    assert "unused-in-load" in codes(sector(None))
    assert "uncounted-service" in codes(pon(tiers, {"basic": 5}))


@pytest.mark.parametrize(
    "header", ["Gig Subscribers", "subscribers gig", "subscribers (gig)", "gig_subscribers"]
)
def test_a_column_holds_the_count_of_a_tier(read, tiers, header):
    plan = read(
        f"link,subscribers,basic subscribers,{header}\na,12,9,3\nb,7,,\nc,,,4\nTotal,19,9,7",
        services=tiers,
    )
    assert [link.subscribers for link in plan.links][:3] == [{"basic": 9, "gig": 3}, 7, {"gig": 4}]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("link,gold subscribers\na,5", "row 1|line 1.*subscribers of no service.*basic"),
        (
            '[[link]]\nname = "a"\nsubscribers = { gog = 5 }',
            "line 3.*gog subscribers: no such service; did you mean 'gig'",
        ),
        ("link,gig subscribers\na,-5\nb,2", "link 'a', gig subscribers: '-5' is out of range"),
        ("link,subscribers,gig subscribers\na,9,5", "is 9, but its tiers add up to 5"),
        (
            "link,gig subscribers,population\na,2.5,finite",
            "gig subscribers: 2.5 is no whole number",
        ),
        ("link,web subscribers\na,5", "service 'web' has no load_per_subscriber"),
    ],
)
def test_a_bad_count_is_refused_with_its_fix(read, tiers, text, words):
    with pytest.raises(InputError, match=words):
        read(text, services=[*tiers, WEB])


def test_too_few_subscribers_cannot_bring_a_load():
    with pytest.raises(InputError, match="cannot bring 60 Mb/s of service 'web'"):
        sector(2, population="finite")


def test_counts_read_back(tiers, reads_back):
    links = [
        Link(name="a", subscribers=COUNTS),
        Link(name="b", subscribers=4, subscribers_in_load=False),
    ]
    reads_back(Plan(services=tiers, links=links))


@given(st.dictionaries(st.sampled_from(list(COUNTS)), st.integers(0, 10**4), min_size=1))
def test_a_table_of_counts_is_read_as_it_was_typed(tiers, counts):
    table = pd.DataFrame(
        {"link": ["a"]} | {f"{name} subscribers": [n] for name, n in counts.items()}
    )
    assert dimension.plan_from_frames(table, services=tiers).links[0].subscribers == counts
