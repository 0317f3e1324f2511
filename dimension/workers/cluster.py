"""Workers on a dask.distributed cluster."""

from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager

from dimension.errors import InputError


@contextmanager
def connect(address: str, *, timeout: float = 10.0) -> Iterator[Executor]:
    """An executor on the cluster whose scheduler is at `address`, such as ``tcp://host:8786``.

    The cluster gives the jobs of a lost worker to the others. Raises InputError if dask is not
    installed, if no scheduler or no worker answers in `timeout` seconds, or if the scheduler is
    lost.
    """
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "a cluster needs dask; install the cluster extra, or: pip install 'dask[distributed]'"
        ) from None
    if not address.strip():  # dask would start a cluster of its own
        raise InputError("the cluster's address is empty; write it like tcp://host:8786")

    try:
        client = Client(address, timeout=timeout, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"cannot reach a cluster at {address} ({error}); "
            "start one with 'dask scheduler' and give the address that it prints"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=timeout)
        except TimeoutError:
            raise InputError(
                f"the cluster at {address} has no worker; start one with 'dask worker {address}'"
            ) from None
        try:
            yield client.get_executor(pure=False)
        except KilledWorker:
            raise InputError(
                f"the workers at {address} keep dying; see their logs, and check that they have "
                "enough memory and this version of link-dimensioning"
            ) from None
        except CancelledError:
            raise InputError(f"lost the cluster at {address}; restart it and run again") from None
