"""Long loops: their progress on a terminal, and their spread over several cores.

Python sees Ctrl-C between compiled calls, so one round of a loop should take under a second.
"""

import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Sized
from contextlib import closing
from itertools import starmap
from typing import Any, TypeVar

from tarma.arguments import whole

T = TypeVar("T")
_QUIET_SECONDS = 2.0
_REDRAW_SECONDS = 0.1


class _Line:
    """The terminal's one line of progress, which all the running loops share, outermost first."""

    def __init__(self) -> None:
        self.loops: dict[object, str] = {}
        self.width = 0
        self.next_drawing = 0.0

    def open(self, loop: object, text: str) -> None:
        if not self.loops:
            self.next_drawing = time.monotonic() + _QUIET_SECONDS
        self.loops[loop] = text

    def update(self, loop: object, text: str) -> None:
        self.loops[loop] = text
        if time.monotonic() >= self.next_drawing:
            self.next_drawing = time.monotonic() + _REDRAW_SECONDS
            line = ", ".join(self.loops.values())[:79]
            print(f"\r{line:{self.width}}", end="", file=sys.stderr, flush=True)
            self.width = len(line)

    def close(self, loop: object) -> None:
        del self.loops[loop]
        if self.width and not self.loops:
            print(f"\r{'':{self.width}}\r", end="", file=sys.stderr, flush=True)
            self.width = 0


_LINE = _Line()


def tracked(items: Iterable[T], label: str, total: int | None = None) -> Generator[T, None, None]:
    """Yield `items`, and show how far the loop is once it has run for two seconds on a terminal.

    `total` is the number of items, if they have no length. Without either, rounds are counted.
    """
    if not (sys.stderr and sys.stderr.isatty()):
        yield from items
        return
    if total is None and isinstance(items, Sized):
        total = len(items)
    loop = object()
    _LINE.open(loop, label)
    try:
        for done, item in enumerate(items, start=1):
            yield item
            share = f"{done / total:.0%}" if total else str(done)
            _LINE.update(loop, f"{label}: {share}")
    finally:
        _LINE.close(loop)


def streamed(
    function: Callable[..., T], calls: Iterable[tuple[Any, ...]], count: int, jobs: int, label: str
) -> Generator[T, None, None]:
    """Yield `function(*call)` for each of `count` calls, in order. `jobs=-1` uses every core.

    The calls are made up in this process, so random numbers drawn there do not depend on `jobs`.
    A caller may stop early; with several jobs, some later calls will have been made up by then.
    """
    if whole("jobs", jobs, -1, 1024) in (0, 1) or count <= 1:
        yield from tracked(starmap(function, calls), label, count)
        return
    from joblib import Parallel, delayed

    results = Parallel(jobs, return_as="generator")(starmap(delayed(function), calls))
    try:
        yield from tracked((result for result in results), label, count)
    finally:
        with warnings.catch_warnings():  # joblib warns of the calls that an early stop cancels
            warnings.filterwarnings("ignore", category=UserWarning, module="joblib")
            results.close()


def mapped(
    function: Callable[..., T], calls: Iterable[tuple[Any, ...]], count: int, jobs: int, label: str
) -> list[T]:
    """All the results of `streamed`."""
    with closing(streamed(function, calls, count, jobs, label)) as results:
        return list(results)
