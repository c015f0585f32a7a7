"""Calls on a dask.distributed cluster.

The client is used directly. joblib's dask back end waits for ever once the scheduler is lost, and
sizes its queue by the workers present at the start, while on Slurm they arrive one by one.
"""

from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from typing import Any

from tarma.errors import InputError
from tarma.montecarlo.extras import require

CONNECT_SECONDS = 5
WORKER_SECONDS = 60
_IN_FLIGHT = 2000  # enough to feed several hundred workers


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the scheduler at `address`, once it has a worker."""
    require("cluster", ["distributed"])
    from distributed import Client
    from distributed.comm import get_address_host_port

    try:
        # A client that meets a malformed address is left half open, and hangs when it is collected.
        host, port = get_address_host_port(address)
        if not (host.strip() and 0 < port < 2**16):  # dask would fill in a host of its own
            raise ValueError(address)
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No dask scheduler answers at {address!r}. Give the address that `dask scheduler` "
            "printed, such as tcp://HOST:8786, or leave --scheduler out to use this machine."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError as error:
            raise InputError(
                f"The dask scheduler at {address} had no worker after {WORKER_SECONDS} seconds. "
                f"Start one with `dask worker {address}`, then run this again."
            ) from error
        yield client


def on_cluster(
    function: Callable[..., Any], calls: Iterable[tuple[Any, ...]], address: str
) -> Generator[Any, None, None]:
    """The results of `function(*call)` as they finish. A lost worker's calls go to another."""
    waiting = iter(calls)
    with connect(address) as client:
        from distributed import KilledWorker, as_completed
        from distributed.client import ClosedClientError

        def submit(count: int) -> list[Any]:
            return [client.submit(function, *call, pure=False) for call in islice(waiting, count)]

        try:
            running = as_completed(submit(_IN_FLIGHT), loop=client.loop)
            for finished in running.batches():
                running.update(submit(len(finished)))
                yield from client.gather(finished)
        except (CancelledError, ClosedClientError, KilledWorker, OSError) as error:
            raise InputError(
                f"The dask cluster at {address} stopped working ({type(error).__name__}). "
                "Finished blocks are kept: restart the cluster and run this again."
            ) from error
