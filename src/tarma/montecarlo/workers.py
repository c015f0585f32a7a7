"""Where blocks are computed: in this process, on local workers, or on a dask cluster."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any

import joblib
from threadpoolctl import threadpool_limits

from tarma.montecarlo.cluster import connect

# Idle workers hold a few hundred megabytes each, which the notebooks need next.
_IDLE_SECONDS = 20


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
    with _backend(jobs, scheduler), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=r"\d+ tasks .* adjusting the input task iterator")
        parallel = joblib.Parallel(return_as="generator_unordered", pre_dispatch="3*n_jobs")
        with closing(parallel(joblib.delayed(function)(*call) for call in calls)) as results:
            yield results


@contextmanager
def _backend(jobs: int | None, scheduler: str | None) -> Iterator[None]:
    # One thread a worker: more would oversubscribe the cores and change the order of sums.
    if scheduler is not None:
        with connect(scheduler) as client, joblib.parallel_config("dask", client=client, n_jobs=-1):
            yield
    elif worker_count(jobs) == 1:
        with threadpool_limits(1), joblib.parallel_config("sequential"):
            yield
    else:
        with joblib.parallel_config(
            "loky",
            n_jobs=worker_count(jobs),
            inner_max_num_threads=1,
            idle_worker_timeout=_IDLE_SECONDS,
            max_nbytes=None,
            initializer=follow_parent,
            initargs=(os.getpid(),),
        ):
            yield


def follow_parent(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and exit if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # elsewhere a process keeps its dead parent's number
        threading.Thread(target=watch, daemon=True).start()
