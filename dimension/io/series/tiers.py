"""Dividing a link's one measured load among the tiers that its plan counts subscribers of."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from dimension.notes import Note, count_rest
from dimension.plan.fields import Elastic, Link
from dimension.plan.plan import Plan
from dimension.plan.rules import to_bit_rate
from dimension.plan.uplinks import LinkTree
from dimension.traffic.summary import LoadSummary


def divide_among_tiers(
    found: Sequence[LoadSummary], plan: Plan
) -> tuple[list[LoadSummary], list[Note]]:
    """The summaries, in which each lone series of bits that names no service has its tiers' shares.

    The link would otherwise be held to one service's targets, and to none of its tiers'.
    """
    tree = LinkTree(plan.links)
    shares = {link.name: _find_shares(link, plan, tree) for link in plan.links}
    series = Counter((each.link, each.direction) for each in found if each.kind == "rate")
    divided = [
        replace(each, shares=shares.get(each.link, ()))
        if (each.kind, each.service, series[each.link, each.direction]) == ("rate", "web", 1)
        else each
        for each in found
    ]
    if not (names := list(dict.fromkeys(each.link for each in divided if each.shares[1:]))):
        return divided, []
    text = (
        "the measured load of '{link}'{more} is divided among its tiers, by their subscribers and "
        "any load_per_subscriber; if it is all of one service, name that with {--service}"
    )
    return divided, [Note("divided-among-tiers", text, names[0], more=count_rest(names))]


def _find_shares(link: Link, plan: Plan, tree: LinkTree) -> tuple[tuple[str, float], ...]:
    """Each elastic tier's share of the load, or none unless all subscribers in it are of a tier."""
    in_load = (
        plan.subscribers_in_load if link.subscribers_in_load is None else link.subscribers_in_load
    )
    sources = [link] if in_load is not False else []
    if link.subscribers is None and link.children_in_load is not False:
        sources = tree.list_counted(link)
    counts: dict[str, float] = defaultdict(float)
    for given in (source.subscribers for source in sources if source.subscribers):
        if not isinstance(given, dict):
            return ()
        for name, count in given.items():
            counts[name] += count
    tiers = [s for s in plan.services if isinstance(s, Elastic) and counts[s.name]]
    each = [to_bit_rate(s, s.load_per_subscriber) if s.load_per_subscriber else 0.0 for s in tiers]
    weights = {
        s.name: counts[s.name] * (w if all(each) else 1) for s, w in zip(tiers, each, strict=True)
    }
    return tuple((name, weight / sum(weights.values())) for name, weight in weights.items())
