"""The connection to a dask.distributed scheduler."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tarma.errors import InputError

CONNECT_SECONDS = 5


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the scheduler at `address`."""
    from distributed import Client

    try:
        client = Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"No dask scheduler answers at {address}.") from error
    with client:
        yield client
