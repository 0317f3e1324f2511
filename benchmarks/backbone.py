"""Loads under failure, estimated from counters, held against real traffic matrices.

Usage: python benchmarks/backbone.py FOLDER [--scatter]

The folder has NAME-links.csv (from, to, metric) and NAME-demands.csv (from, to, and a column of
Mb/s for each day). Each day's matrix is routed, and only its counters are passed on, each 2% off at
random. Links under 2% of the busiest are left out. --scatter gives, in place of the table, how
often the high end holds for each value of the estimator's scatter.
"""

import sys
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

import dimension
from dimension.network.topology import Failure, Topology, number_nodes
from dimension.studies.estimate import demands as estimator

TOTALS = ("enters", "leaves")
#: The metrics, and the share of the links' counters that is missing.
CASES = {
    "as given": ("given", 0.0),
    "a fifth of counters missing": ("given", 0.2),
    "random metrics": ("random", 0.0),
    "all metrics equal": ("equal", 0.0),
}
#: The error depends much on the metrics, so random ones are drawn this many times.
DRAWS = 10


def score_days(folder, name, metrics, missing, with_totals, seed=0):
    """For each link and day: the estimate, its low and high ends, and twice the intact load.

    Each is over the true load under the link's worst failure.
    """
    links, rng = pd.read_csv(folder / f"{name}-links.csv").iloc[:, :3], np.random.default_rng(seed)
    days = pd.read_csv(folder / f"{name}-demands.csv", index_col=[0, 1])
    drawn = {"given": links.metric, "random": rng.integers(10, 100, len(links)), "equal": 1}
    links["metric"] = drawn[metrics]
    arcs, nodes = number_nodes((start, end, True) for start, end, _ in links.to_numpy())
    pairs = np.array([[nodes.index(end) for end in ends] for ends in days.index])
    topology = Topology(arcs, links.metric.to_numpy(float).repeat(2), pairs)
    failures = [Failure(), *(Failure("", frozenset({link})) for link in links.index)]
    routes = np.array([topology.routing_matrix(failure).toarray() for failure in failures])
    for _, matrix in days.items():
        loads = (routes @ matrix.to_numpy()).reshape(len(failures), -1, 2)
        counters = loads[0] * rng.normal(1, 0.02, loads[0].shape)
        counters[rng.random(counters.shape) < missing] = np.nan
        links[["web in (Mb/s)", "web out (Mb/s)"]] = counters
        sums = {f"{way} (Mb/s)": matrix.groupby(level=at).sum() for at, way in enumerate(TOTALS)}
        totals = pd.DataFrame(sums).rename_axis("node") * rng.normal(1, 0.02, (len(nodes), 2))
        plan = dimension.plan_from_frames(links, nodes=totals if with_totals else None)
        found = dimension.size(plan, failures="links").links
        ends = found[["load_bps", "load_low_bps", "load_high_bps"]].to_numpy() / 1e6
        true, twice = loads.max(axis=(0, 2)), 2 * loads[0].max(axis=1)
        is_kept = true > 0.02 * true.max()
        yield from np.column_stack([ends, twice])[is_kept] / true[is_kept, None]


def main():
    folder = Path(sys.argv[1])
    names = sorted(path.name.removesuffix("-links.csv") for path in folder.glob("*-links.csv"))
    if "--scatter" in sys.argv:
        for scatter, name, with_totals in product((0.5, 1, 1.5, 2), names, (True, False)):
            with patch.multiple(estimator, SCATTER=scatter, SCATTER_WITH_TOTALS=scatter):
                high = np.array(list(score_days(folder, name, "given", 0, with_totals)))[:, 2]
            print(f"{scatter:<4}{name:9} totals: {with_totals!s:6}{np.mean(high >= 1):.0%}")
        return
    print("case, network, totals: median error, 9 in 10; low end holds, high end; width; twice")
    for (case, terms), name, with_totals in product(CASES.items(), names, (True, False)):
        seeds = range(DRAWS if terms[0] == "random" else 1)
        draws = [np.array(list(score_days(folder, name, *terms, with_totals, s))) for s in seeds]
        found, low, high, twice = np.concatenate(draws).T
        median, most = np.quantile(np.abs(found - 1), [0.5, 0.9])
        print(
            f"{case}, {name}, {with_totals}: {median:.1%}, {most:.0%}; {np.mean(low <= 1):.0%}, "
            f"{np.mean(high >= 1):.0%}; {np.median(high - 1):+.0%}; {np.median(abs(twice - 1)):.0%}"
        )
        if draws[1:]:
            own = [np.quantile(np.abs(each[:, 0] - 1), [0.5, 0.9]) for each in draws]
            print("  the highest of any one draw: {:.1%}, {:.0%}".format(*np.max(own, axis=0)))


if __name__ == "__main__":
    main()
