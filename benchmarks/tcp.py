"""The TCP model against transfers measured on Linux, and the constant of its error estimate.

A row of linux-tcp.csv gives the times of some transfers over TCP, and of the same transfers under
ideal sharing. The prediction is the row's ideal time plus what the model adds to its own, so the
luck of a short run cancels. A run that drew a utilisation above 95% is computed at 95%.
"""

import csv
from pathlib import Path

import numpy as np

from dimension.link.measures import add_round_trips
from dimension.link.model import Flows, LinkModel
from dimension.solvers.registry import solve
from queues import Exponential

MEASURES = ("mean", None), ("95th percentile", 0.95)


def compare(row: dict[str, str], percentile: float | None) -> list[float]:
    """The ideal, idle-link, predicted and measured times."""
    capacity, size = float(row["capacity (Mb/s)"]) * 1e6, float(row["size (kB)"]) * 8e3
    utilisation, peak = min(float(row["utilisation"]), 0.95), float(row["peak_rate (Mb/s)"]) * 1e6
    terms = "web", utilisation * capacity / size, Exponential(size), peak
    own = solve(LinkModel(flows=(Flows(*terms, percentile=percentile),)), capacity).services["web"]
    flows = Flows(*terms, percentile=percentile, round_trip=float(row["round_trip (ms)"]) / 1e3)
    models = (
        own,
        add_round_trips(flows, capacity, own, queueing=False),
        add_round_trips(flows, capacity, own),
    )
    times = np.array([model.sojourn for model in models], dtype=float)
    column = "p95" if percentile else "mean"
    shifted = times - times[0] + float(row[f"ideal {column} (s)"])
    return [*shifted, float(row[f"tcp {column} (s)"])]


def main() -> None:
    with Path(__file__).with_name("linux-tcp.csv").open() as table:
        rows = list(csv.DictReader(table))
    bbr = np.array([row["congestion control"] == "bbr" for row in rows])
    found = {name: np.array([compare(row, share) for row in rows]) for name, share in MEASURES}
    for name, values in found.items():
        for model, times in zip(("ideal", "idle link", "model"), values.T[:3], strict=True):
            errors = times / values[:, 3] - 1
            print(
                f"{name}, {model}: median {np.median(abs(errors)):.1%}, "
                f"from {errors.min():+.0%} to {errors.max():+.0%}, bias {np.median(errors):+.1%}"
            )

    # The constant covers nine in ten of the means under CUBIC, and is checked under BBR.
    ideal, _, model, measured = found["mean"].T
    missed = abs(measured - model) / (model - ideal)
    constant = np.quantile(missed[~bbr], 0.9)
    print(f"TCP_ERROR = {constant:.2f}; the median miss is {np.median(missed):.2f}")
    print(f"BBR: {(missed[bbr] <= constant).sum()} of {bbr.sum()} covered")


if __name__ == "__main__":
    main()
