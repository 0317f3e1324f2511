"""The capacities at which a link admits one more call or flow, so that its measures jump."""

from dimension.link.model import LinkModel
from dimension.solvers.compose import flows_block_calls
from dimension.solvers.registry import own_pool
from queues.integers import common_unit, fitting


def calls_stand_alone(link: LinkModel) -> bool:
    """Whether the link has calls, and no flow can ever block one."""
    return bool(link.calls) and not flows_block_calls(link)


def improves_steadily(link: LinkModel) -> bool:
    """Whether the measures improve without a jump as the capacity grows past the calls' pool.

    Such a link meets its targets at every capacity above its least, and at none below.
    """
    promised = any(flows.min_rate or flows.reserve for flows in link.flows)
    return not (promised or link.sends_messages or (link.calls and own_pool(link) is None))


def admission_steps(link: LinkModel, capacity: float, tolerance: float) -> list[float]:
    """The steps at or below a capacity that a search should look behind, highest first.

    They span one call or flow of the widest kind: every step in that span where there are few,
    and otherwise the last of each service.
    """
    pool = own_pool(link)
    promises = [(f.min_rate, (pool or 0.0) + f.reserve) for f in link.flows if f.min_rate]
    if pool is None:
        promises += [(c.rate, c.reserve) for c in link.calls]
    steps = {(pool or 0.0) + f.reserve for f in link.flows if f.reserve}
    promises = [promise for promise in promises if promise[0] > tolerance * capacity / 10]
    if promises:
        rates = [rate for rate, _ in promises]
        unit = common_unit(rates)
        count = round(max(rates) / unit)
        for rate, base in promises:
            stride, back = (unit, count) if count <= 10 else (rate, 1)
            last = fitting(capacity - base, stride)
            steps |= {base + (last - k) * stride for k in range(min(back, last))}
    widest = max((rate for rate, _ in promises), default=tolerance * capacity)
    return sorted((step for step in steps if capacity - widest <= step <= capacity), reverse=True)
