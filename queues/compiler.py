"""Two decorators for loops that numba compiles. Importing this module loads numba."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., object])

#: Division by zero gives an infinity, and is not checked for.
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}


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
