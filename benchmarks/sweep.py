"""Size and check seeded random links over the whole range, and report anything that is not sane.

Usage: python benchmarks/sweep.py [LINKS] [SEED]
"""

import math
import sys
import time
import warnings

import numpy as np
from threadpoolctl import threadpool_limits

import queues
from dimension.link.model import Calls, Flows, LinkModel
from dimension.search.assess import assess
from dimension.search.capacity import least_capacity
from dimension.search.headroom import headroom


def random_link(rng):
    """A link of 1 Mb/s to 1.6 Tb/s, with up to 32 stream services and 3 elastic ones."""

    def spread(low, high):
        return float(10 ** rng.uniform(math.log10(low), math.log10(high)))

    def sometimes(chance, value, otherwise=None):
        return value if rng.random() < chance else otherwise

    total = spread(1e6, 1.6e12)
    streams = rng.choice([0, 1, 2, 3, 6, 32], p=[0.1, 0.35, 0.35, 0.13, 0.06, 0.01])
    elastics = rng.choice([0, 1, 2, 3], p=[0.1, 0.82, 0.05, 0.03]) if streams else 1
    loads = total * rng.dirichlet(np.ones(streams + elastics))
    reserves = rng.random() < 0.05
    calls, flows = [], []
    for k, load in enumerate(loads[:streams].tolist()):
        rate = float(f"{spread(8e3, 25e6):.3g}")
        reserve = sometimes(0.5 * reserves, 2 * rate, 0.0)
        limit = sometimes(0.95, spread(1e-5, 0.1))
        calls.append(Calls(f"s{k}", min(load / rate, 1e7), rate, spread(1, 7200), reserve, limit))
    for k, load in enumerate(loads[streams:].tolist()):
        size, peak = spread(1e4, 1e10), sometimes(0.8, spread(1e6, 1e10), math.inf)
        rate = min(peak, spread(1e7, 1e10)) if peak == math.inf else peak
        least = sometimes(0.15, rate * spread(0.01, 1), 0.0)
        flows.append(
            Flows(
                f"e{k}",
                load / size,
                queues.Exponential(size),
                peak,
                least,
                max_blocking=spread(1e-4, 0.05) if least else None,
                max_sojourn=size / rate * (1 + spread(0.01, 10)),
            )
        )
    policy = str(rng.choice(["mixed", "segregated", "integrated"]))
    limit = sometimes(0.1 * bool(flows), int(spread(1, 1e6)))
    return LinkModel(tuple(calls), tuple(flows), policy, max_flows=limit)


def insane(answer):
    for name, own in answer.measures.services.items():
        if not (0 <= own.blocking <= 1 and own.error >= 0 and (own.mean_sojourn or 1) > 0):
            yield f"{name} has {own}"


def faults(link, factor):
    sized = least_capacity(link)
    if sized.capacity is None:
        if not sized.problem:
            yield "no capacity and no reason"
        return
    yield from insane(sized)
    if not (sized.meets_targets and assess(link, sized.capacity).meets_targets):
        yield "the capacity found misses a target"
    if not 0 <= sized.error < 0.2:
        yield f"an error of {sized.error}"
    if sized.capacity:
        yield from insane(assess(link, sized.capacity * factor))
        if not headroom(link, sized.capacity * factor) >= 0:
            yield "no headroom"


def main():
    count, seed = (
        int(argument) for argument in (sys.argv[1:] + ["2000", "0"][len(sys.argv) - 1 :])
    )
    warnings.simplefilter("error")
    failed, seconds = 0, []
    for index in range(count):
        rng = np.random.default_rng([seed, index])
        link, start = random_link(rng), time.process_time()
        try:
            found = list(faults(link, 10 ** rng.normal(0, 0.3)))
        except Exception as error:
            found = [repr(error)]
        seconds.append(time.process_time() - start)
        failed += bool(found)
        for fault in found:
            print(f"link {index}: {fault}", flush=True)
    print(f"{failed} of {count} links had a fault")
    print(f"size, two checks and headroom take a median of {np.median(seconds):.3f} s")
    print(f"the slowest is link {np.argmax(seconds)}, with {max(seconds):.1f} s")
    return int(failed > 0)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
