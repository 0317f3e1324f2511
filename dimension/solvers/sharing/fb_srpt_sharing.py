"""M/G/1 foreground-background and shortest-remaining-first, where no peak rate holds a flow."""

from dimension.link.features import ADMISSION, FLOWS, parse_features
from dimension.link.measures import Measures
from dimension.link.model import LinkModel
from dimension.solvers.accuracy import label_measures
from dimension.solvers.contract import Effort
from dimension.solvers.sharing.pooling import measure_steady_queue, pool_flows
from queues.sharing.general.fb_srpt import ForegroundBackground, ShortestRemaining

FEATURES = FLOWS | ADMISSION | parse_features("discipline=fb discipline=srpt")


def accepts(link: LinkModel, capacity: float) -> bool:
    """No calls, interruptions, guarantees or limit, and no peak rate below the capacity."""

    alike = pool_flows(link, capacity)
    return alike is not None and alike[0].peak_rate >= capacity and alike[1] is None


def solve(link: LinkModel, capacity: float, effort: Effort) -> Measures:
    """Means by quadrature over the sizes, and percentiles from the transform."""
    alike = pool_flows(link, capacity)
    assert alike is not None
    flows, fb = alike[0], link.discipline == "fb"
    discipline = ForegroundBackground if fb else ShortestRemaining
    queue = discipline(flows.arrival_rate, flows.size, capacity)
    services = {f.name: measure_steady_queue(queue, f, resolution=1) for f in link.flows}
    model = "Foreground-background" if fb else "Shortest remaining first"
    return label_measures(services, model, effort)
