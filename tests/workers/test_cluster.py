"""Runs on a cluster of this machine's own, on loopback."""

import socket
import sys
from itertools import permutations

import psutil
import pytest
from distributed import LocalCluster

import dimension
from dimension.progress import watch_stages
from dimension.workers.cluster import connect


def local_cluster(workers, processes=False):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=processes,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


def plan(count):
    links = [dimension.Link(name=f"L{n}", load={"voice": f"{n + 1} Erl"}) for n in range(count)]
    return dimension.Plan(links=links)


def test_losing_a_worker_changes_nothing():
    lost = []
    with (
        local_cluster(2, processes=True) as cluster,
        connect(cluster.scheduler_address) as executor,
    ):

        def kill_one(done, total):
            if done == 1:
                nanny = cluster.workers[0]
                lost.append(nanny.pid)
                psutil.Process(nanny.pid).kill()

        spread = dimension.size(plan(120), executor=executor, progress=kill_one)
    assert lost and not psutil.pid_exists(lost[0])
    assert spread.to_json() == dimension.size(plan(120)).to_json()


def test_an_unreachable_cluster_is_a_clear_error():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(dimension.InputError, match=f"cannot reach a cluster at {address}"):
            connect(address, timeout=0.3).__enter__()


def test_a_cluster_without_workers_is_a_clear_error():
    with local_cluster(0) as cluster, pytest.raises(dimension.InputError, match="has no worker"):
        connect(cluster.scheduler_address, timeout=1.5).__enter__()


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(dimension.InputError, match=r"cluster extra.*dask\[distributed\]"):
        connect("").__enter__()


def test_failures_and_metrics_run_on_a_cluster_with_the_same_results():
    ring = [(n, (n + step) % 12) for n in range(12) for step in (1, 3)]
    links = [
        dimension.Link(from_=f"n{a}", to=f"n{b}", metric=1 + a % 3, capacity="1G", delay="1 ms")
        for a, b in ring
    ]
    demands = [
        dimension.Demand(from_=f"n{a}", to=f"n{b}", load={"web": f"{40 + 7 * a + b} Mb/s"})
        for a, b in permutations(range(12), 2)
    ]
    routed, stages = dimension.Plan(links=links, demands=demands, failures="links"), set()
    with local_cluster(2) as cluster:
        with watch_stages(lambda stage, done, total: stages.add((stage, total))):
            spread = dimension.reroute(routed, max_changes=1, cluster=cluster.scheduler_address)
        finished = sum(worker.state.executed_count for worker in cluster.workers.values())
    assert spread.to_json() == dimension.reroute(routed, max_changes=1, jobs=1).to_json()
    assert len(spread.changes) == 1
    jobs = {("Routing", 2), ("Trying metrics", 16), ("Measuring demands", 2), ("Solving", 24)}
    assert jobs <= stages and finished >= sum(count for _, count in jobs)
