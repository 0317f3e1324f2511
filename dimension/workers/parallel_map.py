"""A parallel map, which runs jobs in this process until a pool of processes pays."""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack
from functools import cache, partial
from typing import Self, TypeAlias, TypeVar

from threadpoolctl import ThreadpoolController

from dimension.progress import report_stage
from queues.long_run import long_run

Job = TypeVar("Job")
Done = TypeVar("Done")

#: Called with the number of jobs done and the number in all.
Progress: TypeAlias = Callable[[int, int], None]
#: The jobs not yet started, each with its place; and what is called with a place and its result.
_Waiting: TypeAlias = deque[tuple[int, Job]]
_Record: TypeAlias = Callable[[int, Done], None]

#: The seconds for one link, unless the user sets others.
TIME_LIMIT = 120.0

#: Seconds of work left that repay starting processes.
WORTH_A_POOL = 1.5
#: Seconds of the first job that may be imports, and so say nothing of the rest.
_IMPORT_SECONDS = 1.0
#: Seconds of work from which the rest is judged.
_SAMPLE_SECONDS = 0.05
_LARGEST_BATCH = 16
#: Batches handed at a time to an executor whose size is unknown.
_WINDOW = 256


class Workers:
    """Where jobs run: on the given executor, or else here until a pool of processes pays.

    Use it in a ``with`` block, which holds BLAS to one thread and ends any process it started.
    A given executor is left running. Once `is_long_run` is set, jobs use compiled kernels wherever
    they run. `time_limit` is the seconds that the jobs allow one link.
    """

    def __init__(
        self,
        executor: Executor | None = None,
        progress: Progress | None = None,
        most_cores: int | None = None,
        time_limit: float = TIME_LIMIT,
    ) -> None:
        self.is_long_run, self.time_limit = False, time_limit
        self._executor = executor
        self._progress = progress or (lambda done, total: None)
        self._pool: Executor | None = None
        self._cores, self._most_cores = 0, most_cores or math.inf
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        self._cleanup.enter_context(_blas().limit(limits=1, user_api="blas"))
        self._cleanup.callback(self._close_pool)
        return self

    def __exit__(self, *raised: object) -> None:
        self._cleanup.close()

    def map(
        self,
        work: Callable[[Job], Done],
        jobs: Sequence[Job],
        *,
        stage: str = "Solving",
        slow: bool = False,
        crashed: Callable[[Job], Done] | None = None,
    ) -> list[Done]:
        """`work(job)` for every job, in order. The first exception stops the rest.

        The progress line calls them by the name `stage`. `slow` says that each job is known to
        take seconds. `crashed` gives the result of a job that kills its process, as one that runs
        out of memory does.
        """
        waiting = deque(enumerate(jobs))
        results: dict[int, Done] = {}

        def report() -> None:
            report_stage(stage, len(results), len(jobs))
            self._progress(len(results), len(jobs))

        def record(place: int, result: Done) -> None:
            results[place] = result
            report()

        if self.is_long_run:
            work = partial(_run_with_kernels, work)
        report()
        if self._executor is not None:
            _run_batches(self._executor, work, waiting, record, _WINDOW)
        self._run_here(work, waiting, record, slow)
        while waiting:
            try:
                _run_batches(self._open_pool(), work, waiting, record, 2 * self._cores)
            except BrokenExecutor:
                # Any job that was out may be the cause, so each runs again by itself.
                self._close_pool()
                for place in sorted(set(range(len(jobs) - len(waiting))) - results.keys()):
                    record(place, self._run_alone(work, jobs[place], crashed))
        return [results[place] for place in range(len(jobs))]

    def _run_here(
        self, work: Callable[[Job], Done], waiting: _Waiting[Job], record: _Record[Done], slow: bool
    ) -> None:
        """Run jobs in this process, until none is waiting or a pool would pay for the rest."""
        spent, done = 0.0, 0
        while waiting and self._pool is None:
            left = spent / done * len(waiting) if spent > _SAMPLE_SECONDS else 0.0
            if (slow or left > WORTH_A_POOL) and len(waiting) > 1 and self._has_several_cores():
                break
            place, job = waiting.popleft()
            began = time.perf_counter()
            result = work(job)
            spent += max(0.0, time.perf_counter() - began - (0.0 if done else _IMPORT_SECONDS))
            done += 1
            record(place, result)

    def _run_alone(
        self, work: Callable[[Job], Done], job: Job, crashed: Callable[[Job], Done] | None
    ) -> Done:
        """Run one job in the pool. If its process dies, `crashed` gives its result."""
        try:
            return self._open_pool().submit(work, job).result()
        except BrokenExecutor:
            if crashed is None:
                raise
            self._close_pool()
            return crashed(job)

    def _has_several_cores(self) -> bool:
        from dimension.workers.pool import usable_cores

        self._cores = self._cores or int(min(usable_cores(), self._most_cores))
        return self._cores > 1

    def _open_pool(self) -> Executor:
        from dimension.workers.pool import LocalPool

        self._pool = self._pool or LocalPool(self._cores)
        return self._pool

    def _close_pool(self) -> None:
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.shutdown()


def _run_batches(
    executor: Executor,
    work: Callable[[Job], Done],
    waiting: _Waiting[Job],
    record: _Record[Done],
    window: int,
) -> None:
    """Keep `window` batches out, and make them smaller towards the end so that all finish alike."""
    out: set[Future[list[tuple[int, Done]]]] = set()
    try:
        while waiting or out:
            while waiting and len(out) < window:
                size = min(_LARGEST_BATCH, 1 + len(waiting) // (2 * window))
                out.add(executor.submit(_run_batch, work, [waiting.popleft() for _ in range(size)]))
            # On Windows only a wait that times out lets Ctrl-C through.
            done, out = wait(out, timeout=0.2, return_when=FIRST_COMPLETED)
            for place, result in (pair for future in done for pair in future.result()):
                record(place, result)
    finally:
        for future in out:
            future.cancel()


def _run_with_kernels(work: Callable[[Job], Done], job: Job) -> Done:
    with long_run():
        return work(job)


def _run_batch(work: Callable[[Job], Done], batch: list[tuple[int, Job]]) -> list[tuple[int, Done]]:
    with _blas().limit(limits=1, user_api="blas"):
        return [(place, work(job)) for place, job in batch]


@cache
def _blas() -> ThreadpoolController:
    """The BLAS libraries of this process; finding them takes as long as sizing a link."""
    import scipy.linalg  # noqa: F401  (its own BLAS must be loaded to be found)

    return ThreadpoolController()
