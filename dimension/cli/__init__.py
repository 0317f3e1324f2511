"""The `dimension` command. It loads numerical libraries only once there is work for them."""

import atexit
import gc
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

from dimension.installation import hidden_package

BAD_INPUT = 2
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    # The matrices are small, and starting a thread for each core takes longer than sizing a link.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    # So does searching the libraries for garbage, as they load and again as the process ends.
    gc.set_threshold(200_000, 10)
    atexit.register(gc.freeze)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed by the caller
            setattr(sys, name, open(os.devnull, "w"))  # noqa: PTH123, SIM115
    if fault := hidden_package():
        print(f"error: {fault}", file=sys.stderr)
        return BAD_INPUT
    try:
        from dimension.cli.app import run

        with _exit_on_sigterm():
            return run(arguments)
    except KeyboardInterrupt:
        return INTERRUPTED
    finally:
        gc.unfreeze()  # what the command kept, in case this process goes on


@contextmanager
def _exit_on_sigterm() -> Iterator[None]:
    """A block that SIGTERM ends as an exit does, so that drafts are removed and workers stop."""
    with ExitStack() as stack:
        with suppress(ValueError):  # only the main thread can take signals
            before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
            stack.callback(signal.signal, signal.SIGTERM, before)
        yield
