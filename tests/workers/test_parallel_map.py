"""Jobs give the same results wherever they run, and leave nothing behind."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
import scipy.linalg  # noqa: F401 (loads the BLAS libraries)
from threadpoolctl import threadpool_info, threadpool_limits

from dimension.workers import parallel_map, pool
from dimension.workers.parallel_map import Workers


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr(pool, "usable_cores", lambda: 2)


def test_a_small_job_stays_in_this_process(two_cores):
    with Workers() as workers:
        assert workers.map(lambda _: os.getpid(), range(50)) == [os.getpid()] * 50


def test_a_long_job_moves_to_a_pool_that_is_gone_afterwards(two_cores, monkeypatch):
    monkeypatch.setattr(parallel_map, "WORTH_A_POOL", 0.2)
    counts = []
    with Workers(progress=lambda *count: counts.append(count)) as workers:
        found = workers.map(lambda n: time.sleep(0.02) or (n, os.getpid()), range(40))
    numbers, processes = zip(*found, strict=True)
    assert numbers == tuple(range(40))
    assert counts == [(done, 40) for done in range(41)]
    assert processes[0] == os.getpid() != processes[-1]
    assert not psutil.pid_exists(processes[-1])


def test_a_job_that_kills_its_worker_does_not_stop_the_others(two_cores):
    with Workers() as workers:
        found = workers.map(
            lambda n: os._exit(1) if n == 3 else n, range(9), slow=True, crashed=lambda n: -n
        )
    assert found == [0, 1, 2, -3, 4, 5, 6, 7, 8]


def test_a_pool_ends_quietly_beside_jobs_that_were_given_up(caplog):
    processes = pool.LocalPool(1)
    worker = processes.submit(os.getpid).result()
    jobs = [processes.submit(time.sleep, 60) for _ in range(20)]
    time.sleep(0.3)  # for the first jobs to fill the queue, and hold up the rest
    for job in jobs:
        job.cancel()
    processes.shutdown()
    assert not psutil.pid_exists(worker) and not caplog.records


def test_blas_has_one_thread_while_jobs_run():
    def threads(_=None):
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    with threadpool_limits(2):
        before = threads()
        with Workers() as workers:
            assert workers.map(threads, [0]) == [{1}]
        assert threads() == before


def test_an_error_stops_the_jobs_still_waiting_and_leaves_the_executor_usable():
    ran = []

    def work(n):
        ran.append(n)
        time.sleep(0.005)
        return 1 / n

    with ThreadPoolExecutor(1) as executor:
        with pytest.raises(ZeroDivisionError), Workers(executor) as workers:
            workers.map(work, range(2000))
        assert executor.submit(abs, -1).result() == 1
    assert len(ran) < 1000


CRASHING = """
import os
from dimension.workers import pool, parallel_map

pool.usable_cores = lambda: 2
with parallel_map.Workers() as workers:
    work = lambda n: os._exit(1) if n == 3 else n
    print(workers.map(work, range(6), slow=True, crashed=lambda n: -n))
"""


def test_a_forked_worker_may_die_too(pytestconfig):
    command = [sys.executable, "-c", CRASHING]
    ran = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, timeout=60)
    assert ran.stdout.strip() == b"[0, 1, 2, -3, 4, 5]"


UNGUARDED = """
import os, sys, threading, time
from dimension.workers import pool, parallel_map

pool.usable_cores = lambda: 2
if sys.argv[1] == "threaded":
    threading.Thread(target=time.sleep, args=(60,), daemon=True).start()
assert pool.can_fork() == (sys.argv[1] == "alone" and sys.platform == "linux")
print("script", flush=True)

def work(job):
    os.write(1, b"working\\n")  # in one piece, as two workers share the pipe
    time.sleep(60)

try:
    with parallel_map.Workers() as workers:
        workers.map(work, range(20), slow=True)
except KeyboardInterrupt:
    print("stopped")
"""


@pytest.mark.skipif(os.name != "posix", reason="sends signals to a process group")
@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
@pytest.mark.parametrize("threads", ["alone", "threaded"])
def test_a_script_without_a_guard_stops_promptly_and_leaves_no_process(
    how, threads, tmp_path, pytestconfig
):
    (tmp_path / "script.py").write_text(UNGUARDED)
    with subprocess.Popen(
        [sys.executable, tmp_path / "script.py", threads],
        env=os.environ | {"PYTHONPATH": str(pytestconfig.rootpath)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as script:
        assert [script.stdout.readline() for _ in range(2)] == ["script\n", "working\n"]
        if how == "kill":
            script.kill()
        else:
            os.killpg(script.pid, signal.SIGINT)
        # The pipes close only when every process that inherited them has ended.
        printed, complaints = script.communicate(timeout=30)
    assert "script" not in printed
    if how == "ctrl-c":
        assert printed.endswith("stopped\n") and not complaints


def test_the_caller_follows_every_stage_whatever_its_name():
    counts = []
    with Workers(progress=lambda *count: counts.append(count)) as workers:
        workers.map(abs, [1, 2], stage="Trying metrics")
    assert counts == [(0, 2), (1, 2), (2, 2)]
