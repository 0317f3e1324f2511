"""A limit on the time that a calculation may take, which long loops look at as they go.

It counts the processor time of one thread, so other work on the machine does not use it up. Work
that only improves an answer must end in the first half, which leaves the second to finish in.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


class OutOfTime(Exception):
    """The time limit has passed. Nothing that was cut short by it is cached."""


@dataclass
class Deadline:
    """When the time `ends`, and how long before that `optional_work` does.

    `shortcuts` has an entry for each answer that was left rough: its relative error, or else 0.
    """

    ends: float = math.inf
    reserve: float = 0.0
    #: Until this time on the wall clock, which is quicker to read, not even half can have passed.
    early_until: float = math.inf
    is_optional: bool = False
    shortcuts: list[float] = field(default_factory=list)


_DEADLINE: ContextVar[Deadline | None] = ContextVar("deadline", default=None)


@contextmanager
def time_limit(seconds: float) -> Iterator[Deadline]:
    """Within the block, `check_deadline` raises after so long. This replaces any outer limit."""
    deadline = Deadline(time.thread_time() + seconds, seconds / 2, time.monotonic() + seconds / 2)
    before = _DEADLINE.set(deadline)
    try:
        yield deadline
    finally:
        _DEADLINE.reset(before)


def check_deadline() -> None:
    """Raise OutOfTime if the time limit has passed. Any loop that can take seconds calls this."""
    if (own := _DEADLINE.get()) is None or time.monotonic() < own.early_until:
        return
    if time.thread_time() > own.ends - own.is_optional * own.reserve:
        raise OutOfTime


@contextmanager
def optional_work(is_optional: bool = True) -> Iterator[None]:
    """A block whose caller has an answer without it, and so can catch an earlier OutOfTime."""
    deadline = _DEADLINE.get() or Deadline()
    before, deadline.is_optional = deadline.is_optional, deadline.is_optional or is_optional
    try:
        yield
    finally:
        deadline.is_optional = before


def record_shortcut(error: float = 0.0) -> None:
    """Say that optional work was given up, and what relative error that leaves, if it is known."""
    if deadline := _DEADLINE.get():
        deadline.shortcuts.append(error)


def postpone_deadline(seconds: float) -> None:
    """Give back time that went on something else, such as compiling."""
    if deadline := _DEADLINE.get():
        deadline.ends += seconds
