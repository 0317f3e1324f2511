"""Lets a caller follow the simulations that a search runs in its own thread."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

#: Called with the capacity being simulated, and the share of that run that is done.
Watcher: TypeAlias = Callable[[float, float], None]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watching(watcher: Watcher | None) -> Iterator[None]:
    """Within this block, report to `watcher` many times in each run, and with 1 at its end."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def report(capacity: float, done: float) -> None:
    """Tell the watcher, if there is one, how far a run is."""
    if watcher := _watcher.get():
        watcher(capacity, done)
