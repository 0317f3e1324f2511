"""The sojourn time that `percentile` and `at_size` name, from the chain of one tagged flow."""

from dimension.link.model import Flows
from queues.inversion import Estimate
from queues.sharing.sojourn.tagged_flow import TaggedFlow


def named_sojourn(chain: TaggedFlow, flows: Flows) -> Estimate:
    """The time, with its numerical error, for a service that sets either field or both."""
    if flows.at_size is None:
        assert flows.percentile is not None
        return chain.percentile(flows.percentile, flows.size)
    if flows.percentile is None:
        return chain.mean_at_size(flows.at_size)
    return chain.percentile_at_size(flows.percentile, flows.at_size)
