"""Pieces of work, their stopwatch, and the unit in which times are given."""

import time
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from benchmarks.series import NULL, simulated

Measure = Callable[[], float]


def duration(seconds: float) -> str:
    for scale, name in (1, "s"), (1e3, "ms"), (1e6, "us"):
        if scale * seconds >= 1:
            return f"{scale * seconds:.3g} {name}"
    return f"{1e9 * seconds:.3g} ns"


class Work(NamedTuple):
    """Something to measure, where less is better.

    `prepare()` does what is not measured, and returns the function that measures once. `longer`
    does the same at ten times the length. `show` puts the best figure in words.
    """

    name: str
    prepare: Callable[[], Measure]
    show: Callable[[float], str] = duration
    longer: Callable[[], Measure] | None = None
    warm_up: bool = True


def timed(
    call: Callable[[], object], share: float = 1.0, clock: Measure = time.process_time
) -> Measure:
    """Measures `share` of the time of `call`: that of one draw of many, say."""

    def measure() -> float:
        start = clock()
        call()
        return share * (clock() - start)

    return measure


def on_series(
    name: str,
    series: Callable[[int], object],
    n: int,
    call: Callable[..., object],
    *,
    share: float = 1.0,
    growth: bool = False,
) -> Work:
    """The work of `call(series(n))`, in units; and at ten times the length, if `growth`."""

    def prepare(length: int) -> Measure:
        return timed(partial(call, series(length)), share)

    longer = partial(prepare, 10 * n) if growth else None
    return Work(f"{name}, n = {n:,}", partial(prepare, n), partial(in_units, n), longer)


def best_time(call: Callable[[], object], repeats: int = 5) -> float:
    """The least processor time of `repeats` calls, in seconds, after one call to warm up."""
    call()
    return min(timed(call)() for _ in range(repeats))


@cache
def unit(n: int) -> float:
    """The time of one GARCH(1,1) fit by `arch`: the median over nine series of length `n`."""
    from arch import arch_model

    def fit(x: np.ndarray) -> object:
        return arch_model(x, rescale=False).fit(disp="off", show_warning=False)

    series = (simulated(NULL, n, seed) for seed in range(9))
    return float(np.median([best_time(partial(fit, x)) for x in series]))


def in_units(n: int, seconds: float) -> str:
    units = seconds / unit(n)
    count = f"1/{1 / units:.3g} unit" if units < 1 else f"{units:.3g} units"
    return f"{duration(seconds)}, {count}"
