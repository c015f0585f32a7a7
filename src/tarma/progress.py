"""A long run of calls, on several cores if asked, with its progress on a terminal."""

import sys
import time
from collections.abc import Callable, Iterable
from itertools import starmap
from typing import Any, TypeVar

from tarma.arguments import whole

T = TypeVar("T")
_QUIET_SECONDS = 2


def mapped(
    function: Callable[..., T], calls: Iterable[tuple[Any, ...]], count: int, jobs: int, label: str
) -> list[T]:
    """`function(*call)` for each of `count` calls, in order. `jobs=-1` uses every core.

    The calls are made up in this process, so random numbers drawn there do not depend on `jobs`.
    """
    results: Iterable[T] = starmap(function, calls)
    if whole("jobs", jobs, -1, 1024) not in (0, 1) and count > 1:
        from joblib import Parallel, delayed

        results = Parallel(jobs, return_as="generator")(starmap(delayed(function), calls))
    done, started, line = [], time.monotonic(), ""
    try:
        for result in results:
            done.append(result)
            if time.monotonic() - started > _QUIET_SECONDS and sys.stderr and sys.stderr.isatty():
                line = f"{label}: {len(done) / count:.0%}"
                print(f"\r{line}", end="", file=sys.stderr, flush=True)
    finally:
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)
    return done
