"""Two decorators for loops that numba compiles. Importing this module loads numba."""

import contextlib
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from queues.deadline import postpone_deadline

Function = TypeVar("Function", bound=Callable[..., object])

#: Division by zero gives an infinity, and is not checked for.
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}


class _CompilingClock(event.Listener):
    """Keeps the time that numba takes, to compile or to load, out of any time limit."""

    _own = threading.local()

    def on_start(self, _: object) -> None:
        vars(self._own).setdefault("starts", []).append(time.thread_time())

    def on_end(self, _: object) -> None:
        began = self._own.starts.pop()
        if not self._own.starts:
            postpone_deadline(time.thread_time() - began)


event.register("numba:compiler_lock", _CompilingClock())  # type: ignore[no-untyped-call]


def kernel(function: Function, **options: Any) -> Function:
    """Compile a function for Python to call, and cache it on disk if anywhere can be written.

    Numba notices a change only in the function's own file, so what it calls belongs there too.
    """
    dispatcher = numba.njit(**_OPTIONS | options)(function)
    with contextlib.suppress(RuntimeError):
        dispatcher.enable_caching()
    return cast(Function, dispatcher)


def inlined(function: Function, **options: Any) -> Function:
    """Let kernels call this function at no cost."""
    register_jitable(forceinline=True, **_OPTIONS | options)(function)
    return function
