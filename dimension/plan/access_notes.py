"""The notes on subscribers, shared uplinks and trunks: what was added, and what has no effect."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from dimension.notes import Note, note_records
from dimension.plan.counters import has_load, has_written_load
from dimension.plan.fields import Elastic, Link, Stream
from dimension.plan.rules import activity, to_bit_rate
from dimension.plan.subscribers import (
    are_in_load,
    count_subscribers,
    has_tiers,
    list_groups,
    list_subscriber_loads,
)
from dimension.plan.trunks import WIDEST_TELEPHONE_CALL
from dimension.plan.units import format_quantity
from dimension.plan.uplinks import LinkTree
from dimension.plan.values import Channels

if TYPE_CHECKING:
    from dimension.plan.plan import Plan

#: The codes of these notes, all of which a change to a plan may outdate.
ACCESS_CODES = (
    *("few-subscribers", "subscribers-added", "one-count-for-tiers", "uncounted-service"),
    *(
        "subscribers-without-load",
        "tier-without-load",
        "unused-in-load",
        "children-added",
        "two-way-trunk",
    ),
    "wide-channels",
)
#: Below this many subscribers, or above this activity with up to ten times as many, a finite
#: population needs a few percent less than Poisson arrivals do.
FEW_SUBSCRIBERS, BUSY_SUBSCRIBER = 100, 0.1


def note_subscribers(plan: "Plan") -> Iterator[Note]:
    """Notes on subscribers that are few, or that add more or less load than may be meant."""
    counted = [link for link in plan.links if count_subscribers(link)]
    adding = [link for link in counted if not are_in_load(link, plan)]
    yield from _note_few(counted, plan.services)
    unset = (k for k in adding if k.subscribers_in_load is plan.subscribers_in_load is None)
    if both := [link for link in unset if has_written_load(link)]:
        text = (
            "{who}: {added} is added to the load that is written. If that load is theirs, set "
            "subscribers_in_load to true; if it is other traffic, to false"
        )
        yield note_records(both, "subscribers-added", text, added=_describe_added(both[0], plan))
    subscribed = [each for each in plan.services if each.load_per_subscriber]
    tiers = {s.peak_rate: s.name for s in subscribed if isinstance(s, Elastic) and s.peak_rate}
    if len(tiers) > 1 and (plain := [link for link in adding if not has_tiers(link)]):
        text = (
            "{who}: each subscriber gets every service, so {added} is added. If those are tiers, "
            "give each its own count, as in subscribers = {{ {tier} = 30 }} or a column "
            "'{tier} subscribers'"
        )
        added, tier = _describe_added(plain[0], plan), next(iter(tiers.values()))
        yield note_records(plain, "one-count-for-tiers", text, added=added, tier=tier)
    if adding and all(map(has_tiers, adding)):
        named = {
            name for k in plan.links if isinstance(k.subscribers, dict) for name in k.subscribers
        }
        if idle := ", ".join(each.name for each in subscribed if each.name not in named):
            text = "no link counts subscribers of {names}, so that load_per_subscriber adds nothing"
            yield Note("uncounted-service", text, names=idle)
    if bare := [k for k in counted if are_in_load(k, plan) and not has_written_load(k)]:
        text = (
            "{who}: its subscribers are in its load, but it has none, so they bring no traffic; "
            "give it a load, or set its subscribers_in_load to false"
        )
        yield note_records(bare, "subscribers-without-load", text)
    loaded = (k for k in counted if are_in_load(k, plan) and has_written_load(k))
    if some := [link for link in loaded if _list_unloaded_tiers(link)]:
        text = (
            "{who}: has subscribers of {names} but no load of that, so its targets are not "
            "checked; divide the link's load among its tiers"
        )
        names = " and ".join(_list_unloaded_tiers(some[0]))
        yield note_records(some, "tier-without-load", text, names=names)


def note_uplinks(plan: "Plan", tree: LinkTree) -> Iterator[Note]:
    """Notes on parents whose own load may hold that of their children, and on idle fields."""
    parents = [link for link in plan.links if tree.is_parent(link)]
    if both := [k for k in parents if k.children_in_load is None and has_load(k)]:
        text = (
            "{who}: the traffic of the links under it is added to its own. If its own was "
            "measured with theirs in it, set children_in_load to true; if not, to false"
        )
        yield note_records(both, "children-added", text)
    text = "{who}: {field} has no effect without {lack}"
    if odd := [k for k in plan.links if k.subscribers_in_load and k.subscribers is None]:
        field, lack = "subscribers_in_load", "subscribers"
        yield note_records(odd, "unused-in-load", text, field=field, lack=lack)
    if odd := [k for k in plan.links if k.children_in_load and not tree.is_parent(k)]:
        field, lack = "children_in_load", "a link that has it as its parent"
        yield note_records(odd, "unused-in-load", text, field=field, lack=lack)
    if odd := [k for k in parents if k.children_in_load and not has_load(k)]:
        text = (
            "{who}: its children are in its load, but it has none, so it carries nothing; "
            "give it a load, or set children_in_load to false"
        )
        yield note_records(odd, "unused-in-load", text)


def note_trunks(links: Sequence[Link], call_rates: Mapping[str, float]) -> Iterator[Note]:
    """Notes on trunks with calls each way, and on E1s and T1s whose calls are too wide for them."""
    trunks = [link for link in links if link.name in call_rates]
    if both := [link for link in trunks if link.reverse_load and not link.reverse_capacity]:
        text = (
            "{who}: calls in and out are taken to have all the channels each; "
            "if they share them, add the two loads into one"
        )
        yield note_records(both, "two-way-trunk", text)
    lines = (k for k in trunks if isinstance(k.capacity, Channels) and k.capacity.line)
    if wide := [link for link in lines if call_rates[link.name] > WIDEST_TELEPHONE_CALL]:
        text = (
            "{who}: each channel of its {line} is taken to hold a call of {rate}, though a time "
            "slot has 64 kb/s; if it is a data circuit, write its capacity as a rate"
        )
        rate = format_quantity(call_rates[wide[0].name], "rate")
        yield note_records(wide, "wide-channels", text, line=str(wide[0].capacity), rate=rate)


def _note_few(links: Sequence[Link], services: Sequence[Stream | Elastic]) -> Iterator[Note]:
    loads = ((each, each.load_per_subscriber) for each in services)
    are_busy = any(load and activity(each, load) >= BUSY_SUBSCRIBER for each, load in loads)
    most = FEW_SUBSCRIBERS * (10 if are_busy else 1)
    unset = (link for link in links if "population" not in link.model_fields_set)
    if few := [link for link in unset if count_subscribers(link) < most]:
        text = (
            "{who} has only {count:g} subscribers{more}, but they are treated as endless, which "
            "asks for too much capacity; if each has one call or transfer of a service at a time, "
            "set population to finite"
        )
        count, more = count_subscribers(few[0]), f", and {len(few) - 1:,} more have few"
        yield note_records(
            few[:1], "few-subscribers", text, count=count, more=more * (few[1:] != [])
        )


def _list_unloaded_tiers(link: Link) -> list[str]:
    counts = link.subscribers if isinstance(link.subscribers, dict) else {}
    loaded = {name for name, load in (*link.load.items(), *link.reverse_load.items()) if load.value}
    return [name for name, count in counts.items() if count and name not in loaded]


def _describe_added(link: Link, plan: "Plan") -> str:
    """As in '90.3 Mb/s of voice, video and web for 60 subscribers'."""
    groups = list_groups(link, list_subscriber_loads(plan.services), plan)
    loads = [(n, g.count, load) for g in groups for n, load in g.each.items() if g.count]
    bits = sum(count * to_bit_rate(plan.service(name), load) for name, count, load in loads)
    *first, last = [name for name, _, _ in loads] or ["no service"]
    names = " and ".join(filter(None, (", ".join(first), last)))
    return f"{format_quantity(bits, 'rate')} of {names} for {count_subscribers(link):g} subscribers"
