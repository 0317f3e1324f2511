"""Every single link failure of a backbone, beside pyNTM: the loads, and the time on one core.

Usage: python benchmarks/failures.py   (needs `pip install --no-deps pyNTM==5.0.0`)

pyNTM asks for networkx 3.1, which is older than dimension allows, so it is in no extra. It runs
on the newer one. Both split a demand evenly over the equal-cost next hops at each node, so their
loads differ by rounding alone.

Each side starts from the same two DataFrames. pyNTM only routes, and takes a demand's voice and
web as one number. dimension keeps them apart, and also sizes every link. Neither time includes
imports or the loading of compiled code.
"""

import io
import time
from contextlib import redirect_stdout

import numpy as np
import pandas as pd
import pyNTM
from backbones import make_backbone

import dimension

NODES = (20, 49)
VOICE_BPS, TOLERANCE = 87_200, 1e-9
SERVICES = [
    dimension.Stream(name="voice", rate=f"{VOICE_BPS} b/s", holding="4 min", max_blocking="1%"),
    dimension.Elastic(name="web", size="2 MB", peak_rate="20 Mb/s", min_throughput="12 Mb/s"),
]


def make_named_backbone(count: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    links, demands = make_backbone(count)
    links.insert(0, "link", links["from"] + "-" + links["to"])
    return links, demands


def size_with_dimension(links: pd.DataFrame, demands: pd.DataFrame) -> pd.DataFrame:
    """The bits a second in the busier direction of each link (column) under each failure (row)."""
    plan = dimension.plan_from_frames(links, services=SERVICES, demands=demands, failures="links")
    result = dimension.size(plan, jobs=1)
    assert result.links.needed_bps.notna().all()
    return result.failure_loads.pivot(index="failure", columns="link", values="load_bps")


def build_model(links: pd.DataFrame, demands: pd.DataFrame) -> pyNTM.Model:
    """It is made in one step, as pyNTM validates all of a model after each addition."""
    nodes = {name: pyNTM.Node(name) for name in {*links["from"], *links["to"]}}
    interfaces = {
        pyNTM.Interface(name, metric, 100e9, nodes[here], nodes[there], circuit_id=name)
        for name, *ends, metric in links[["link", "from", "to", "metric"]].itertuples(index=False)
        for here, there in (ends, ends[::-1])
    }
    bits = VOICE_BPS * demands["voice (Erl)"] + 1e6 * demands["web (Mb/s)"]
    offered = {
        pyNTM.Demand(nodes[source], nodes[target], load)
        for source, target, load in zip(demands["from"], demands["to"], bits, strict=True)
    }
    return pyNTM.Model(interfaces, set(nodes.values()), offered, set())


def route_with_pyntm(links: pd.DataFrame, demands: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """The same table of loads, and the most demands that any failure splits over several paths."""
    model, rows, ties = build_model(links, demands), [], 0
    with redirect_stdout(io.StringIO()):
        model.update_simulation()
        for failure, node in zip(links["link"], links["from"], strict=True):
            model.fail_interface(failure, node)
            model.update_simulation()
            rows += [(failure, i.name, i.traffic) for i in model.get_unfailed_interface_objects()]
            ties = max(ties, sum(len(demand.path) > 1 for demand in model.demand_objects))
            model.unfail_interface(failure, node)
    loads = pd.DataFrame(rows, columns=["failure", "link", "load_bps"])
    return loads.pivot_table("load_bps", "failure", "link", aggfunc="max"), ties


def timed(work, *arguments):
    """The result, and the seconds of processor time that it took."""
    began = time.process_time()
    return work(*arguments), time.process_time() - began


def main() -> None:
    for work in (size_with_dimension, route_with_pyntm):
        work(*make_named_backbone(6))
    for count in NODES:
        links, demands = make_named_backbone(count)
        ours, our_seconds = timed(size_with_dimension, links, demands)
        (theirs, ties), their_seconds = timed(route_with_pyntm, links, demands)
        assert ties, "no paths tie, so splitting is not compared"
        pd.testing.assert_frame_equal(ours, theirs, rtol=TOLERANCE, atol=0)
        gap = np.abs(ours.max() / theirs.max() - 1).max()
        print(
            f"{len(links)} links, {len(demands):,} demands, up to {ties} of them on equal-cost "
            f"paths: every load agrees, and each link's worst to {gap:.0e}\n"
            f"  pyNTM {their_seconds:.1f} s; dimension {our_seconds:.2f} s with sizing, "
            f"{their_seconds / our_seconds:.1f} times as quick"
        )


if __name__ == "__main__":
    main()
