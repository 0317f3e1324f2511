"""The choice between numpy and compiled kernels, which are quicker but take half a second to load.

The two agree but for rounding. A caller chooses by the size of its whole task, and never by a
clock or a cache, so that a task gives the same digits however it is split.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from pkgutil import resolve_name
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., object])

_IS_LONG = ContextVar("is_long", default=False)


@contextmanager
def long_run() -> Iterator[None]:
    """Within the block, try compiled kernels first."""
    before = _IS_LONG.set(True)
    try:
        yield
    finally:
        _IS_LONG.reset(before)


def compiled_as(name: str) -> Callable[[Function], Function]:
    """In a long run, first give a function's positional arguments to this kernel.

    `name` is that of a function in `queues.kernels`, as ``module:function``. It returns None for
    arguments that it does not suit, and the function itself then answers.
    """

    def decorate(function: Function) -> Function:
        @wraps(function)
        def either(*arguments: object) -> object:
            found = kernel(*arguments) if _IS_LONG.get() and (kernel := _load(name)) else None
            return function(*arguments) if found is None else found

        return cast(Function, either)

    return decorate


@cache
def _load(name: str) -> Any:
    """The kernel; None if numba cannot be imported, as beside a numpy that is too new for it."""
    try:
        import numba  # noqa: F401
    except ImportError:
        return None
    return resolve_name(f"queues.kernels.{name}")
