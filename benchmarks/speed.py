"""Every command at scale, in units of one sparse LU solve of an unreduced 10 Gb/s link.

Usage: python benchmarks/speed.py [JOB...]     (default: every job but largest-review)
"""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from backbones import make_backbone
from scipy import sparse
from scipy.sparse.linalg import splu
from threadpoolctl import threadpool_limits

import queues
from dimension.link.model import Calls, Flows, LinkModel
from dimension.network.topology import Failure, Topology
from dimension.search.capacity import least_capacity

#: The link of data/reference/scale/10g.toml, and its least capacity.
VIDEO = Calls("video", 3000, 2e6, 300, max_blocking=0.01)
DATA = Flows("data", 75, queues.Exponential(40e6), 100e6, max_sojourn=0.519803546)
CAPACITY = 9169e6

SERVICES = """service,kind,rate,holding,max_blocking,size,peak_rate,min_throughput
voice,stream,87.2 kb/s,240 s,0.01,,,
video,stream,4.5 Mb/s,1200 s,0.01,,,
web,elastic,,,,16 Mb,20 Mb/s,12 Mb/s
"""
TIERS = """service,size,peak_rate,min_throughput,load_per_subscriber
basic,10 MB,100 Mb/s,80 Mb/s,2.5 Mb/s
fast,10 MB,500 Mb/s,350 Mb/s,4 Mb/s
gig,10 MB,1 Gb/s,600 Mb/s,6 Mb/s
"""
PORTS = """port,price,monthly price
100M,250,25
1G,800,50
10G,3500,300
100G,22000,1100
400G,55000,2800
"""


def unreduced_solve():
    """Build and solve the chain of 2,640 to 3,023 calls by 0 to 500 flows: the mean sojourn."""
    calls, flows = np.meshgrid(np.arange(2640, 3024), np.arange(501), indexing="ij")
    served = np.minimum(flows * DATA.peak_rate, CAPACITY - calls * VIDEO.rate) / DATA.size.mean
    size, width = calls.size, flows.shape[1]
    moves = sparse.diags_array(
        [
            (DATA.arrival_rate * (flows < 500)).ravel()[:-1],
            served.ravel()[1:],
            np.full(size - width, VIDEO.erlangs / VIDEO.holding),
            calls.ravel()[width:] / VIDEO.holding,
        ],
        offsets=[1, -1, width, -width],
    ).tocsr()
    pinned = np.zeros(size)
    pinned[size - width + 30] = 1.0
    matrix = (sparse.diags_array(moves.sum(axis=1) + pinned) - moves).T.tocsc()
    weights = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0).solve(pinned)
    return weights @ flows.ravel() / weights.sum() / DATA.arrival_rate


def quickest(work, repeats):
    times = []
    for repeat in range(repeats):
        start = time.perf_counter()
        work(repeat)
        times.append(time.perf_counter() - start)
    return min(times)


def search(repeat):
    """A new name each time, so that nothing is served from a cache."""
    answer = least_capacity(LinkModel((replace(VIDEO, name=f"video{repeat}"),), (DATA,)))
    assert abs(answer.capacity / CAPACITY - 1) < 5e-4


def command(*arguments):
    """The seconds that the command takes, and the gigabytes of its largest process."""
    start = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, "-m", "dimension", *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = status
    assert os.waitstatus_to_exitcode(status) in (0, 1)
    return time.perf_counter() - start, usage.ru_maxrss / 1e6


def many_links(folder, question, count, options=(), *, installed=False, five=False):
    """Links of 10 Mb/s to 100 Gb/s, 1% to 10% of it voice and 10% to 50% video, to a workbook.

    The rest is web or, with the built-in catalogue's `five` services, web, download and backup.
    """
    rng = np.random.default_rng(0)
    total = 10 ** rng.uniform(1, 5, count)
    voice, video = total * rng.uniform(0.01, 0.1, count), total * rng.uniform(0.1, 0.5, count)
    shares = {"web": 0.5, "download": 0.35, "backup": 0.15} if five else {"web": 1.0}
    columns = {"link": np.arange(count), "voice (Erl)": voice / 0.0872, "video (Erl)": video / 4.5}
    columns |= {f"{name} (Mb/s)": part * (total - voice - video) for name, part in shares.items()}
    columns |= {"capacity (Mb/s)": (1.5 * total + 100).round()} if installed else {}
    links, services = folder / "links.csv", folder / "services.csv"
    layout, table = "L%d" + ",%.2f" * (len(columns) - 1), np.column_stack(list(columns.values()))
    np.savetxt(links, table, layout, header=",".join(columns), comments="")
    services.write_text(SERVICES)
    given = () if five else ("--services", services)
    return command(question, links, *given, *options, "-o", folder / "report.xlsx")


def pons(folder):
    """100 PONs of 2.488 Gb/s with about 30, 20 and 8 subscribers in three tiers, and their room."""
    counts = np.random.default_rng(0).integers([10, 5, 1], [50, 35, 16], (100, 3))
    table = pd.DataFrame(
        counts, columns=[f"{tier} subscribers" for tier in ("basic", "fast", "gig")]
    )
    table.assign(capacity="2.488 Gb/s").to_csv(folder / "links.csv", index_label="link")
    (folder / "services.csv").write_text(TIERS)
    given = ("--services", folder / "services.csv", "-o", folder / "report.xlsx")
    return command("check", folder / "links.csv", *given)


def daily_history(folder):
    """The loads and growths of 1,000 links, from two years of their daily peaks in a wide table."""
    rng, days = np.random.default_rng(0), np.arange(730)[:, None]
    trends = rng.uniform(2, 11, 1000) + rng.normal(0.2, 0.15, 1000) * days / 365
    wander = rng.normal(0, 0.01, trends.shape).cumsum(axis=0)
    peaks = np.exp(trends + wander - 0.2 * (days % 7 > 4) + rng.normal(0, 0.08, trends.shape))
    dates = np.datetime64("2024-01-01") + days
    table = np.column_stack([dates.astype(str), np.char.mod("%.2f", peaks)])
    header = ",".join(["time", *(f"L{n}" for n in range(1000))])
    np.savetxt(series := folder / "series.csv", table, "%s", ",", header=header, comments="")
    return command("busy-hour", series, "--unit", "Mb/s", "-o", folder / "links.csv")


def review(folder, *, count=1000, years=2, priced=False):
    """A month of 5-minute samples, in and out, added to a workbook with years of daily peaks."""
    rng, days = np.random.default_rng(0), np.arange(365 * years + 30)[:, None]
    sizes = 10 ** rng.uniform(1, 4.5, count)
    levels = np.repeat(sizes, 2) * rng.uniform(0.2, 0.6, 2 * count)
    trends = np.repeat(rng.normal(0.2, 0.15, count), 2) * (days - days[-1]) / 365
    noise = rng.normal(0, 0.08, trends.shape) - 0.2 * (days % 7 > 4)
    peaks = levels * np.exp(trends + rng.normal(0, 0.005, trends.shape).cumsum(axis=0) + noise)
    titles = [f"L{n} {way}" for n in range(count) for way in ("in", "out")]
    dates = pd.date_range(end="2029-11-30", periods=len(days), name="time")
    links = pd.DataFrame(
        {"link": [f"L{n}" for n in range(count)], "capacity (Mb/s)": sizes.round()}
    )
    past, old = folder / "past.csv", folder / "old.xlsx"
    pd.DataFrame(peaks[:-30].round(2), dates[:-30], titles).to_csv(past)
    links.to_csv(folder / "links.csv", index=False)
    command("review", past, folder / "links.csv", "--unit", "Mb/s", "--years", 1, "-o", old)

    times = pd.date_range(dates[-30], periods=30 * 288, freq="5min", name="time")
    with (month := folder / "month.csv").open("w") as file:
        print("time", *titles, sep=",", file=file)
        for at, time_ in enumerate(times):
            shape = 0.6 + 0.4 * np.cos((at % 288 - 240) / 288 * 2 * np.pi)
            loads = peaks[at // 288 - 30] * shape * rng.uniform(0.97, 1.03, len(titles))
            print(time_, *loads.round(2).tolist(), sep=",", file=file)
    (folder / "ports.csv").write_text(PORTS)
    terms = ("--years", 5, "--lead-time", "4 months", *("--ports", folder / "ports.csv") * priced)
    return command("review", month, old, *terms, "-o", folder / "new.xlsx")


def priced_forecast(folder):
    """1,000 links that grow and vary, with the cheapest sequence of ports for each."""
    (folder / "ports.csv").write_text(PORTS)
    options = "--growth", "30%", "--variation", "20%", "--ports", folder / "ports.csv"
    return many_links(folder, "forecast", 1000, options, installed=True)


def many_services(folder):
    """One link with 16 kinds of calls, and 16 of flows with guarantees and percentile targets."""
    plan = Path(__file__).with_name("32-services.toml")
    return command("size", plan, "-o", folder / "report.xlsx")


def failures(folder, count):
    """A backbone with demands between all pairs, sized for every link failure."""
    links, demands = make_backbone(count)
    links.to_csv(folder / "links.csv", index=False)
    demands.to_csv(folder / "demands.csv", index=False, float_format="%.4g")
    options = "--demands", folder / "demands.csv", "--failures", "links"
    return command("size", folder / "links.csv", *options, "-o", folder / "report.xlsx")


def backbone(folder, question, count):
    """The same backbone. `reroute` gets capacities that ten links miss on.

    Any other question gets only the counters.
    """
    links, demands = make_backbone(count)
    ends, pairs = (t[["from", "to"]].map(lambda n: int(n[1:])).to_numpy() for t in (links, demands))
    arcs, loads = np.hstack([ends, ends[:, ::-1]]).reshape(-1, 2), demands["web (Mb/s)"].to_numpy()
    topology = Topology(arcs, links.metric.to_numpy(float).repeat(2), pairs)
    links = links.drop(columns="capacity")
    if question != "reroute":
        noise = np.random.default_rng(0).normal(1, 0.02, len(arcs))
        counters = (topology.routing_matrix() @ loads) * noise
        links[["web in (Mb/s)", "web out (Mb/s)"]] = counters.reshape(-1, 2)
        options = () if question == "estimate" else ("--failures", "links")
    else:
        singles = (Failure("", frozenset({link})) for link in range(len(ends)))
        cases = [rows for rows, _ in topology.carry(topology.add_up(loads[:, None]), singles)]
        worst = np.sort(np.max(cases, axis=0).reshape(-1, 2).max(axis=1))
        links["capacity (Mb/s)"] = worst[-10].round()
        demands.to_csv(folder / "demands.csv", index=False)
        options = ("--demands", folder / "demands.csv")
    links.to_csv(folder / "links.csv", index=False)
    return command(question, folder / "links.csv", *options, "-o", folder / "report.xlsx")


#: Each job, with the solves that it may take at most and its goal.
JOBS = {
    "size": (partial(many_links, question="size", count=1000), 4, 2),
    "check": (partial(many_links, question="check", count=1000, installed=True), 5, 2),
    "forecast": (
        partial(
            many_links, question="forecast", count=1000, options=("--growth", "30%"), installed=True
        ),
        10,
        4,
    ),
    "priced-forecast": (priced_forecast, 15, 6),
    "compare": (partial(many_links, question="compare", count=1000), 10, 5),
    "five": (partial(many_links, question="size", count=50, five=True), 8, 2),
    "10000": (partial(many_links, question="size", count=10_000), 25, 6),
    "32-services": (many_services, 20, 5),
    "failures-200": (partial(failures, count=200), 15, 5),
    "failures-500": (partial(failures, count=500), 150, 40),
    "pons": (pons, 20, 4),
    "history": (daily_history, 15, 8),
    "review": (review, 60, 30),
    "priced-review": (partial(review, priced=True), 60, 30),
    "estimate": (partial(backbone, question="estimate", count=50), 5, None),
    "estimate-200": (partial(backbone, question="estimate", count=200), 60, None),
    "counters": (partial(backbone, question="size", count=50), 5, None),
    "counters-200": (partial(backbone, question="size", count=200), 60, None),
    "reroute": (partial(backbone, question="reroute", count=50), 60, None),
    "largest-review": (partial(review, count=3000, years=5), None, None),
}


def unit():
    """The seconds that the unit takes just now."""
    with threadpool_limits(1):
        return quickest(lambda _: unreduced_solve(), 1)


def in_units(job):
    """The median of three runs: its time over the unit's just before and after, seconds and GB.

    A shared machine's speed drifts within a minute, so one unit cannot serve every job.
    """
    runs, before = [], unit()
    for _ in range(3):
        with tempfile.TemporaryDirectory() as folder:
            (seconds, memory), after = job(Path(folder)), unit()
        runs.append((2 * seconds / (before + after), seconds, memory))
        before = after
    return sorted(runs)[1]


def main():
    for package in ("dimension", "queues", "reports"):  # as an installer does
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    one_link = min(
        command("size", "--load", "voice=120Erl", "--load", "web=400Mb/s") for _ in range(5)
    )
    taken = {name: in_units(JOBS[name][0]) for name in sys.argv[1:] or list(JOBS)[:-1]}
    with threadpool_limits(1):
        assert abs(unreduced_solve() / DATA.max_sojourn - 1) < 1e-3
        solve, searched = quickest(lambda _: unreduced_solve(), 3), quickest(search, 5)
    rows = {
        "one unreduced solve": f"{solve:.2f} s",
        "its whole search": f"{searched * 1e3:.1f} ms, 1/{solve / searched:.0f} solve",
        "one link, whole process": f"{one_link[0]:.2f} s (at most 0.7)",
    }
    for name, (solves, seconds, memory) in taken.items():
        _, most, goal = JOBS[name]
        limits = f"(at most {most}, goal {goal})" if goal else f"and {memory:.2f} GB"
        limits += f" (at most {most} solves)" * bool(most and not goal)
        rows[name] = f"{seconds:.1f} s, {solves:.1f} solves {limits}"
    if {"size", "10000"} <= taken.keys():
        times, memory = taken["10000"][0] / taken["size"][0], taken["10000"][2]
        rows["ten times the links"] = f"{times:.1f} times as long, {memory:.2f} GB (at most 11, 1)"
    for name, most in (("failures-500", 4), ("history", 1), ("review", 2), ("priced-review", 2)):
        if name in taken:
            rows[f"{name}, memory"] = f"{taken[name][2]:.2f} GB (at most {most})"
    for name, figures in rows.items():
        print(f"{name:25}{figures}")


if __name__ == "__main__":
    main()
