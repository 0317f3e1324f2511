"""The numba decorators of the engine, and the structured arrays that hold its records."""

import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast, get_type_hints

import numpy as np
from numba.core import cpu
from numba.extending import register_jitable

from queues import compiler

Function = TypeVar("Function", bound=Callable[..., object])
Record = TypeVar("Record")

# Compiled code allocates nothing, so it need not count references, which would triple its time.
# That option is private to numba, so it is given only to versions that have it.
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}
if hasattr(getattr(cpu, "CPUTargetOptions", None), "_nrt"):
    _OPTIONS["_nrt"] = False


def compiled(function: Function) -> Function:
    """Let kernels call this function."""
    register_jitable(**_OPTIONS)(function)
    return function


def inlined(function: Function) -> Function:
    """Let kernels call this function at no cost: for those that run at every event."""
    return compiler.inlined(function, **_OPTIONS)


def compile_kernel(function: Function, name: str) -> Function:
    """Compile a function for Python to call, and cache it on disk if anywhere can be written.

    Numba notices a change only in the function's own file, so the name under which it is cached
    holds a checksum of every file of the engine. Compiled code may use nothing from outside it.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    function.__qualname__ = f"{name}_{zlib.crc32(sources):08x}"
    return compiler.kernel(function, **_OPTIONS)


@cache
def _record_dtype(record: type) -> np.dtype[Any]:
    """The numpy type of a class that only lists annotated fields."""
    if not (fields := get_type_hints(record)):
        return np.dtype(record)
    assert not fields.keys() & dir(np.record), "numpy's own attributes would hide these fields"
    plain = np.dtype([(name, _record_dtype(kind)) for name, kind in fields.items()], align=True)
    return np.dtype((np.record, plain))


def new_table(record: type[Record], length: int) -> list[Record]:
    """An array of zeroed records. It is typed as a list, so that its fields are type-checked."""
    return cast(list[Record], np.zeros(length, _record_dtype(cast(type, record))))


def copy_table(records: list[Record], factor: int = 1) -> list[Record]:
    """A copy of a table, padded with zeroed records to `factor` times its length."""
    source = np.asarray(records)
    larger = np.zeros(factor * len(source), source.dtype)
    larger.view(np.uint8)[: source.nbytes] = source.view(np.uint8)
    return cast(list[Record], larger)
