"""Which verdicts follow from others, so that they need no solve of their own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dimension.link.model import LinkModel
from dimension.link.targets import targets
from dimension.search.steps import improves_steadily


def improves_with_capacity(link: LinkModel) -> bool:
    """Whether a target that is met at one capacity is met at every larger one."""
    one_rate = len({(calls.rate, calls.reserve) for calls in link.calls}) == 1
    return (one_rate and not link.flows) or improves_steadily(link)


def leaders(links: Sequence[LinkModel]) -> dict[int, int]:
    """For each case, a *leading* case that is at least as demanding; the heaviest come first.

    One case is as demanding as another if it is run in the same way, and no service has less load,
    a shorter round trip or a looser target. A leading case is its own leader.
    """
    if len(links) == 1:
        return {0: 0}
    demands = [_demands(link) for link in links]
    keys = sorted(set().union(*demands))
    table = np.array([[case.get(key, 0.0) for key in keys] for case in demands])
    ways = [_way(link) for link in links]
    leading: list[int] = []
    found = {}
    for case in sorted(range(len(links)), key=lambda case: -links[case].load):
        above = np.flatnonzero((table[leading] >= table[case]).all(axis=1)).tolist()
        found[case] = next((leading[at] for at in above if ways[leading[at]] == ways[case]), case)
        if found[case] == case:
            leading.append(case)
    return found


def _demands(link: LinkModel) -> dict[tuple[str, str], float]:
    """Numbers of which more is harder to serve."""
    found = {(service.name, "load"): service.load for service in link.services}
    found |= {(flows.name, "round_trip"): flows.round_trip for flows in link.flows}
    for target in targets(link):
        tightness = target.limit if target.field == "min_throughput" else 1 / target.limit
        found[target.service.name, target.field] = tightness
    return found


def _way(link: LinkModel) -> tuple[LinkModel, set[int]]:
    """How the link is run, and the sizes of its finite populations."""
    populations = {service.subscribers.count for service in link.services if service.subscribers}
    return replace(link, calls=(), flows=()), populations
