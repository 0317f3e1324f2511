"""A parallel map, which runs jobs in this process until a pool of processes pays."""

import math
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack
from functools import cache, partial
from itertools import islice
from typing import Self, TypeAlias, TypeVar

from threadpoolctl import ThreadpoolController

from queues.long_run import long_run

Job = TypeVar("Job")
Done = TypeVar("Done")

#: Called with the number of jobs done and the number in all.
Progress: TypeAlias = Callable[[int, int], None]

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
    they run.
    """

    def __init__(
        self,
        executor: Executor | None = None,
        progress: Progress | None = None,
        most_cores: int | None = None,
    ) -> None:
        self.is_long_run = False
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
        slow: bool = False,
        crashed: Callable[[Job], Done] | None = None,
    ) -> list[Done]:
        """`work(job)` for every job, in order. The first exception stops the rest.

        `slow` says that each job is known to take seconds. `crashed` gives the result of a job
        that kills its process, as one that runs out of memory does.
        """
        waiting = deque(enumerate(jobs))
        if self.is_long_run:
            work = partial(_run_with_kernels, work)
        if self._executor is not None:
            finished = _run_batches(self._executor, work, waiting, _WINDOW)
        else:
            finished = self._run_locally(work, waiting, slow, crashed)
        results: dict[int, Done] = {}
        try:
            self._progress(0, len(jobs))
            for place, result in finished:
                results[place] = result
                self._progress(len(results), len(jobs))
        finally:
            finished.close()
        return [results[place] for place in range(len(jobs))]

    def _run_locally(
        self,
        work: Callable[[Job], Done],
        waiting: deque[tuple[int, Job]],
        slow: bool,
        crashed: Callable[[Job], Done] | None,
    ) -> Generator[tuple[int, Done], None, None]:
        """Yield each job's place and result: from this process, then from a pool if that pays."""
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
            yield place, result
        while waiting:
            try:
                yield from _run_batches(self._open_pool(), work, waiting, 2 * self._cores)
            except _WorkerLost as broken:
                # Any job that was out may be the cause, so each runs again by itself.
                self._close_pool()
                for _ in range(broken.jobs_out):
                    place, job = waiting.popleft()
                    yield place, self._run_alone(work, job, crashed)

    def _run_alone(
        self, work: Callable[[Job], Done], job: Job, crashed: Callable[[Job], Done] | None
    ) -> Done:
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


class _WorkerLost(BrokenExecutor):
    """An executor lost a process. The jobs that were out are back at the head of the queue."""

    def __init__(self, jobs_out: int) -> None:
        super().__init__("a worker process ended abruptly")
        self.jobs_out = jobs_out


def _run_batches(
    executor: Executor, work: Callable[[Job], Done], waiting: deque[tuple[int, Job]], window: int
) -> Generator[tuple[int, Done], None, None]:
    """Keep `window` batches out, and make them smaller towards the end so that all finish alike."""
    out: dict[Future[list[tuple[int, Done]]], list[tuple[int, Job]]] = {}
    try:
        while waiting or out:
            while waiting and len(out) < window:
                size = min(_LARGEST_BATCH, 1 + len(waiting) // (2 * window))
                batch = list(islice(waiting, size))
                out[executor.submit(_run_batch, work, batch)] = batch
                for _ in batch:
                    waiting.popleft()
            # On Windows only a wait that times out lets Ctrl-C through.
            for future in wait(out, timeout=0.2, return_when=FIRST_COMPLETED).done:
                yield from future.result()
                del out[future]
    except BrokenExecutor as error:
        returned = [job for batch in out.values() for job in batch]
        waiting.extendleft(returned)
        raise _WorkerLost(len(returned)) from error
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
