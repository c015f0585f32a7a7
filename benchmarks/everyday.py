"""The calls that people make, on one core; after `x`, their growth at ten times the length."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import tarma
from benchmarks import series
from benchmarks.series import NULL, RETURNS, TAR, THREE, simulated
from benchmarks.timing import Measure, Work, on_series

_MONTHLY = {
    "a threshold and means": series.threshold_and_means,
    "a shift and means": series.shift_and_means,
    "the paper's ARIMA": series.seasonal_arima,
}
_JOINT = {"method": "joint", "leverage": True, "distribution": "t"}
_LONG_LAGS = """
import tarma
from benchmarks.series import hourly
x = hourly(8760)
tarma.slmg_test(x, ar=[1, 168], bootstrap=19, seed=0)
tarma.slmg_test(x[:2500], ar=[1, 168], ma=[1, 168])
tarma.fit_tarma(x, ar=[1, 168], ma=0).forecast(24, seed=0)
"""
# A process starts with its parent's peak, so the work is the child of a small one.
_PEAK_OF_CHILD = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
per_megabyte = 1e6 if sys.platform == "darwin" else 1e3
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / per_megabyte)
"""

grown = partial(on_series, growth=True)


def _find(x: object) -> object:
    return tarma.find_threshold(x, seed=0)


def searches(growth: bool = True) -> Iterator[Work]:
    for design, monthly in _MONTHLY.items():
        yield on_series(f"find_threshold: {design}", monthly, 732, _find, growth=growth)


def tests_of_one_variable() -> Iterator[Work]:
    call = partial(tarma.threshold_test, bootstrap=99, seed=0)
    for design in list(_MONTHLY)[1:]:
        yield grown(f"threshold_test, 99 draws: {design}", _MONTHLY[design], 732, call)


def single_calls() -> Iterator[Work]:
    null, tar = partial(simulated, NULL), partial(simulated, TAR)
    draws = partial(tarma.slmg_test, ar=13, robust=True, bootstrap=160, seed=0)
    yield grown("A robust bootstrap draw, ar=13, ma=1", null, 732, draws, share=1 / 160)
    yield grown("slmg_test, published", null, 500, partial(tarma.slmg_test, convention="published"))
    yield grown("Two regimes, AR(11)", tar, 289, partial(tarma.fit_tarma, ar=11, ma=0))
    three = partial(tarma.fit_tarma, ar=3, ma=0, trim=0.15, regimes=3)
    yield grown("Three regimes, AR(3), all pairs", tar, 1000, three)
    joint = partial(tarma.fit_tarma_garch, ma=0, **_JOINT)
    yield grown(
        "Joint fit, leverage and t errors", partial(simulated, RETURNS, law="t"), 5000, joint
    )


def _peak_memory() -> Measure:
    work = [sys.executable, "-W", "ignore", "-c", _LONG_LAGS]
    command = [sys.executable, "-c", _PEAK_OF_CHILD, *work]
    return lambda: float(subprocess.check_output(command))


def costly_requests() -> Iterator[Work]:
    robust = partial(tarma.fit_tarma, regimes=3, trim=0.15, loss="robust")
    yield on_series(
        "Three regimes, ARMA(1,1), robust loss", partial(simulated, THREE, seed=3), 2000, robust
    )
    name = "Lags 1 and 168 on hourly values: peak memory"
    yield Work(name, _peak_memory, "{:.0f} MB".format)


def works() -> Iterator[Work]:
    yield from searches()
    yield from tests_of_one_variable()
    yield from single_calls()
    yield from costly_requests()
