"""Where blocks are computed: in this process, on local workers, or on a dask cluster.

The dask client is used directly. joblib's dask back end waits for ever once the scheduler is lost,
and sizes its queue by the workers present at the start, while on Slurm they arrive one by one.
"""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import closing, contextmanager
from itertools import islice, starmap
from typing import Any

import joblib
from joblib.externals.loky import ProcessPoolExecutor, get_reusable_executor
from joblib.externals.loky.process_executor import TerminatedWorkerError
from threadpoolctl import threadpool_limits

from tarma.errors import InputError, require

# More than one thread a worker would oversubscribe the cores and change the order of sums.
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}

# An idle worker holds a few hundred megabytes, but should outlast the compiling of a kernel.
_IDLE_SECONDS = 120


def worker_count(jobs: int | None) -> int:
    """`jobs`, or else the cores that this process may use."""
    return jobs or joblib.cpu_count()


@contextmanager
def spread(
    function: Callable[..., Any],
    calls: Iterable[tuple[Any, ...]],
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Iterator[Iterator[Any]]:
    """Yield the results of `function(*call)` as they finish. Leaving early stops the workers."""
    if scheduler is not None:
        results = _on_cluster(function, calls, scheduler)
    elif worker_count(jobs) == 1:
        results = _here(function, calls)
    else:
        results = _on_workers(function, calls, worker_count(jobs))
    with closing(results):
        yield results


def release_workers() -> None:
    """End the local workers now, where their memory is needed next. `spread` starts new ones."""
    get_reusable_executor(reuse=True).shutdown()


@contextmanager
def meanwhile(function: Callable[..., Any], *arguments: Any) -> Iterator["Future[Any]"]:
    """Call `function` in a process of its own, which ends with the call or the `with` block."""
    pool = ProcessPoolExecutor(
        1, timeout=1, initializer=_follow, initargs=(os.getpid(),), env=ONE_THREAD
    )
    try:
        yield pool.submit(function, *arguments)
    finally:
        pool.shutdown(kill_workers=True)


def _here(
    function: Callable[..., Any], calls: Iterable[tuple[Any, ...]]
) -> Generator[Any, None, None]:
    with threadpool_limits(1):
        yield from starmap(function, calls)


def _on_workers(
    function: Callable[..., Any], calls: Iterable[tuple[Any, ...]], jobs: int
) -> Generator[Any, None, None]:
    with joblib.parallel_config(
        "loky",
        inner_max_num_threads=1,
        idle_worker_timeout=_IDLE_SECONDS,
        initializer=_follow,
        initargs=(os.getpid(),),
    ):
        parallel = joblib.Parallel(
            jobs, return_as="generator_unordered", pre_dispatch="3*n_jobs", max_nbytes=None
        )
    try:
        with warnings.catch_warnings():
            # joblib remarks on the calls that are dropped when we stop early.
            warnings.filterwarnings("ignore", message=r"\d+ tasks ", module="joblib")
            # loky replaces a worker that has been idle, or has grown by 300 MB since its first
            # call, as one does that compiles a kernel. It stops between calls, so nothing is lost.
            warnings.filterwarnings("ignore", message="A worker stopped while some jobs")
            yield from parallel(joblib.delayed(function)(*call) for call in calls)
    except TerminatedWorkerError as error:
        raise InputError(
            "A worker process was killed, perhaps for lack of memory. Finished blocks are kept: "
            "run this again to resume, with a smaller --jobs if it recurs."
        ) from error


def _follow(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and exit if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # elsewhere a process keeps its dead parent's number
        threading.Thread(target=watch, daemon=True).start()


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


def _on_cluster(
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
