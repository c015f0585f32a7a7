"""Long loops: their progress on a terminal, and their spread over several cores.

Python sees Ctrl-C between compiled calls, so one round of a loop should take under a second.
"""

import itertools
import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from contextlib import contextmanager
from datetime import timedelta
from typing import Any, TypeVar

from tarma.support.arguments import whole

T = TypeVar("T")
_QUIET_SECONDS = 2.0
_REDRAW_SECONDS = 0.1
_WORTH_TELLING_SECONDS = 5.0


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

    def clear(self) -> None:
        if self.width:
            print(f"\r{'':{self.width}}\r", end="", file=sys.stderr, flush=True)
            self.width = 0

    def close(self, loop: object) -> None:
        del self.loops[loop]
        if not self.loops:
            self.clear()


_LINE = _Line()


def announce(step: str) -> None:
    """Name a step on standard error, on a line that stays: a log gets it too."""
    _LINE.clear()
    print(f"{step}...", file=sys.stderr, flush=True)


@contextmanager
def counting(label: str, total: int | None = None, done: int = 0) -> Iterator[Callable[[], None]]:
    """Give a function to call after each round of a loop, of `total` rounds if that is known.

    The progress shows on a terminal, once the outermost such loop has run for two seconds. `done`
    rounds were finished before, and do not count towards the estimate of the time left.
    """
    if not (sys.stderr and sys.stderr.isatty()):
        yield lambda: None
        return
    rounds = itertools.count(1)
    start = time.monotonic()

    def tick() -> None:
        new = next(rounds)
        text = f"{label}: {new}"
        if total:
            text = f"{label}: {(done + new) / total:.0%}"
            seconds_left = (time.monotonic() - start) / new * (total - done - new)
            if seconds_left >= _WORTH_TELLING_SECONDS:
                text += f" ({timedelta(seconds=round(seconds_left))} left)"
        _LINE.update(rounds, text)

    _LINE.open(rounds, label)
    try:
        yield tick
    finally:
        _LINE.close(rounds)


def tracked(items: Iterable[T], label: str, total: int | None = None) -> Generator[T, None, None]:
    """Yield `items` while `counting` them. `total` is their number, if they have no length."""
    if total is None and isinstance(items, Sized):
        total = len(items)
    with counting(label, total) as tick:
        for item in items:
            yield item
            tick()


def streamed(
    function: Callable[..., T], calls: Iterable[tuple[Any, ...]], count: int, jobs: int, label: str
) -> Generator[T, None, None]:
    """Yield `function(*call)` for each of `count` calls, in order. `jobs=-1` uses every core.

    The calls are made up in this process, so random numbers drawn there do not depend on `jobs`.
    A caller may stop early; with several jobs, some later calls will have been made up by then.
    """
    if whole("jobs", jobs, -1, 1024) in (0, 1) or count <= 1:
        yield from tracked(itertools.starmap(function, calls), label, count)
        return
    from joblib import Parallel, delayed

    results = Parallel(jobs, return_as="generator")(itertools.starmap(delayed(function), calls))
    try:
        yield from tracked(results, label, count)
    finally:
        with warnings.catch_warnings():  # joblib warns of the calls that an early stop cancels
            warnings.filterwarnings("ignore", category=UserWarning, module="joblib")
            results.close()
