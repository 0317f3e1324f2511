"""The stage that a run has reached, told to whoever watches it."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias, TypeVar

#: Called with the name of a stage, its parts that are done, and all of them, if that is known.
StageWatcher: TypeAlias = Callable[[str, int, int | None], None]

_Part = TypeVar("_Part")
_WATCHER: ContextVar[StageWatcher | None] = ContextVar("stage_watcher", default=None)


@contextmanager
def watch_stages(watcher: StageWatcher | None) -> Iterator[None]:
    """Within the block, tell this watcher of every stage that runs in this thread."""
    before = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(before)


def report_stage(stage: str, done: int = 0, total: int | None = None) -> None:
    """Say what is being done, as in ``"Routing failures"``, and how far that has come."""
    if (watcher := _WATCHER.get()) is not None:
        watcher(stage, done, total)


def track_stage(stage: str, parts: Collection[_Part]) -> Iterator[_Part]:
    """The parts of a stage, each of which counts as done when the next is asked for."""
    for done, part in enumerate(parts):
        report_stage(stage, done, len(parts))
        yield part
