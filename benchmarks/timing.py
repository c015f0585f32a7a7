"""The stopwatch, and the unit in which times are given."""

import time
from collections.abc import Callable
from functools import cache

import numpy as np
from arch import arch_model

import tarma

GARCH = tarma.Garch(1.0, 0.4, 0.4)
NULL = tarma.Process(tarma.Regime(0.0, 0.3, 0.4), garch=GARCH)


def best_time(call: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of `repeats` wall times, in seconds, after one call to warm up."""
    call()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def arch_fit_time(x: np.ndarray) -> float:
    """One GARCH(1,1) fit by `arch`, with its defaults."""
    return best_time(lambda: arch_model(x, rescale=False).fit(disp="off", show_warning=False))


@cache
def unit(n: int) -> float:
    """The median time of an `arch` fit over nine simulated series of length `n`."""
    series = (tarma.simulate(NULL, n, seed=seed).to_numpy() for seed in range(9))
    return float(np.median([arch_fit_time(x) for x in series]))
