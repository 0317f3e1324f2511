"""A service's measures over TCP, from those under ideal sharing, whether solved or simulated."""

import math
from dataclasses import replace

from dimension.link.measures import ServiceMeasures, named_size
from dimension.link.model import Flows
from queues.tcp import TcpTransfers


def over_tcp(
    flows: Flows, capacity: float, ideal: ServiceMeasures, *, queueing: bool = True
) -> ServiceMeasures:
    """The measures with the service's round trips added, and the same error in seconds.

    With `queueing` off, the round trip stays that of an idle link.
    """
    mean, named, throughput = ideal.mean_sojourn, ideal.sojourn, ideal.throughput
    if not flows.round_trip or mean is None or named is None or named == math.inf:
        return ideal
    tcp = TcpTransfers(flows.round_trip, flows.size, min(flows.peak_rate, capacity))
    if queueing and mean > 0:
        # A percentile can be finite where the mean is not; the buffer is then always full.
        tcp = tcp.under_load(min(mean, 1e12 * flows.round_trip))
    whole = mean + tcp.mean_added
    plain = flows.percentile is None and flows.at_size is None
    sojourn = whole if plain else named + float(tcp.added(named_size(flows)))
    shares = [mean / whole if mean < math.inf else 0.0, named / sojourn]
    if throughput and flows.throughput_percentile:
        if flows.at_size:
            slower = 1 / (1 / throughput + float(tcp.added(flows.at_size)) / flows.at_size)
        else:
            typical = min(mean, 1e3 * flows.size.mean / throughput)
            slower = tcp.throughput(flows.throughput_percentile, throughput, typical)
        shares.append(slower / throughput)
        throughput = slower
    error = ideal.sojourn_error * max(shares)
    return replace(
        ideal, mean_sojourn=whole, sojourn=sojourn, throughput=throughput, sojourn_error=error
    )
