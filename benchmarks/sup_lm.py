"""One call of the sLMg test, from short series to long ones."""

import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np

import tarma
from benchmarks.plain_sup_lm import plain_slmg
from benchmarks.series import NULL, simulated
from benchmarks.timing import Measure, Work, best_time, in_units, on_series, timed

PERSISTENT = tarma.Process(NULL.lower, garch=tarma.Garch(1.0, 0.04, 0.95))


def _p_value(x: np.ndarray, **options: object) -> float:
    return tarma.slmg_test(x, **options).p_value


def _persistent(n: int) -> Measure:
    series = [simulated(PERSISTENT, n, seed) for seed in range(3)]
    return timed(lambda: [tarma.slmg_test(x) for x in series], 1 / len(series))


def _megabytes(n: int) -> float:
    """The peak of the call's own arrays."""
    x = simulated(PERSISTENT, n)
    tracemalloc.start()
    tarma.slmg_test(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def works() -> Iterator[Work]:
    calls = {
        "slmg_test with its asymptotic p-value": {"bootstrap": 0},
        "  published convention": {"convention": "published"},
        "  999 bootstrap draws, robust": {"bootstrap": 999, "seed": 0, "robust": True},
        "  ma=[1, 12, 13]": {"ma": [1, 12, 13], "bootstrap": 0},
    }
    for name, options in calls.items():
        yield on_series(name, partial(simulated, NULL), 500, partial(_p_value, **options))
    for n in 1_000, 10_000, 100_000:
        yield Work(f"slmg_test, persistence 0.99, n = {n:,}", partial(_persistent, n))


def rows() -> Iterator[tuple[str, str, str]]:
    yield "  its memory", f"{_megabytes(100_000):.0f} MB", ""
    x = simulated(NULL, 500)
    seconds = best_time(partial(plain_slmg, x))
    yield "The published test in statsmodels, arch and NumPy, n = 500", in_units(500, seconds), ""
    ours = tarma.slmg_test(x, convention="published").statistic
    yield "  its statistic, and ours", f"{plain_slmg(x):.2f}, {ours:.2f}", ""
