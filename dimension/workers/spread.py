"""A map over many jobs that uses every core when that pays."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import TypeAlias, TypeVar

Job = TypeVar("Job")
Done = TypeVar("Done")

#: Called with the number of jobs done and the number in all.
Progress: TypeAlias = Callable[[int, int], None]


def spread(
    work: Callable[[Job], Done],
    jobs: Sequence[Job],
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[Done]:
    """`work(job)` for every job, in order."""
    results = []
    for result in executor.map(work, jobs) if executor else map(work, jobs):
        results.append(result)
        if progress:
            progress(len(results), len(jobs))
    return results
