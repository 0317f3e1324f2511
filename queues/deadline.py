"""A limit on the time that a calculation may take, which long loops look at as they go."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_DEADLINE = ContextVar("deadline", default=math.inf)


class OutOfTime(Exception):
    """The time limit has passed. Nothing that was cut short by it is cached."""


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Within the block, `check_deadline` raises after so long. This replaces any outer limit."""
    before = _DEADLINE.set(time.monotonic() + seconds)
    try:
        yield
    finally:
        _DEADLINE.reset(before)


def check_deadline() -> None:
    """Raise OutOfTime if the time limit has passed. Any loop that can take seconds calls this."""
    if time.monotonic() > _DEADLINE.get():
        raise OutOfTime
