"""Whether a network is small enough to route. A plan that is too large for that still opens."""

from collections.abc import Iterable

from dimension.plan import limits
from dimension.plan.duplex import is_one_way, pair_directions
from dimension.plan.plan import Plan


def check_routing(plan: Plan, place: str = "") -> None:
    """Raise InputError if a plan with demands has too many nodes or failures."""
    if not plan.is_routed:
        return
    place = place or next((path.name for path in plan.sources), "the plan")
    one_way = is_one_way(plan.links, plan.one_way, is_network=True)
    links = pair_directions([link for link in plan.links if link.to], one_way=one_way)
    built = [link.both for link in links if not link.is_candidate]
    nodes = _count_distinct((link.from_, link.to) for link, _ in built)
    (limits.ESTIMATED_NODES if plan.is_estimated else limits.NODES).check(nodes, place)
    if plan.failures != "none":
        groups = _count_distinct(link.shared_risk for both in built for link in both)
        singles = len(built) * (plan.failures != "nodes") + nodes * (plan.failures != "links")
        limits.FAILURES.check(singles + groups, place)
        limits.LOADS_UNDER_FAILURE.check(len(built) * (singles + groups), place)


def _count_distinct(groups: Iterable[Iterable[object]]) -> int:
    return len({each for group in groups for each in group})
