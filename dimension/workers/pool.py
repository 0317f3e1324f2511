"""Worker processes on this machine.

They come from loky, which starts a fresh interpreter and does not import the caller's
``__main__``. A script therefore needs no guard, and a notebook works, on every platform. Where it
is safe they are forked instead, which spares each half a second of imports.
"""

import gc
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from functools import partial
from multiprocessing import resource_tracker
from pathlib import Path
from typing import ParamSpec, TypeVar

import loky

Arguments = ParamSpec("Arguments")
Done = TypeVar("Done")

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def usable_cores() -> int:
    """The cores that this process may start workers on; container limits count."""
    return 1 if multiprocessing.current_process().daemon else int(loky.cpu_count())


def can_fork() -> bool:
    """Whether Linux shows this process to have one thread, so that no lock is copied while held."""
    threads = Path("/proc/self/task")
    return threads.is_dir() and len(list(threads.iterdir())) == 1


class LocalPool(Executor):
    """Processes with one BLAS thread each, which leave Ctrl-C to their parent and die with it."""

    def __init__(self, size: int) -> None:
        context = multiprocessing.get_context("fork") if can_fork() else None
        if os.name == "posix" and context is None:
            resource_tracker.ensure_running()  # started later, it would lift the hold on Ctrl-C
        self._earlier_threads = set(threading.enumerate())
        self._processes = loky.ProcessPoolExecutor(
            size,
            context=context,
            initializer=_start_worker,
            initargs=(os.getpid(),),
            env=_ONE_THREAD,
        )

    def submit(
        self, work: Callable[Arguments, Done], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Future[Done]:
        """Start a job that cannot be cancelled: beside one that was, loky ends in a traceback."""
        future: Future[Done] = Future()
        future.set_running_or_notify_cancel()
        with _hold_interrupts():  # workers start here, and inherit the hold
            job = self._processes.submit(work, *args, **kwargs)
        job.add_done_callback(partial(_copy_outcome, future))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the workers at once, whatever they are doing."""
        with _hold_interrupts():
            self._processes.shutdown(wait=wait, kill_workers=True)
            # loky leaves this thread to free semaphores; cut short by an exit, it warns of leaks.
            for thread in set(threading.enumerate()) - self._earlier_threads:
                if wait and thread.name == "QueueFeederThread" and thread.is_alive():
                    thread.join(timeout=0.5)


def _copy_outcome(future: Future[Done], job: Future[Done]) -> None:
    if (error := job.exception()) is None:
        future.set_result(job.result())
    else:
        future.set_exception(error)


@contextmanager
def _hold_interrupts() -> Iterator[None]:
    """Put off Ctrl-C to the end of the block, where the platform can."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.update(_ONE_THREAD)  # a forked worker has its parent's environment
    gc.freeze()  # and its objects, which a search for garbage would copy page by page
    if os.name == "posix":
        threading.Thread(target=_exit_with_parent, args=(parent,), daemon=True).start()


def _exit_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
