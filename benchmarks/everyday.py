"""The models that people fit, and their growth at ten times the length. One core."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import tarma
from benchmarks.timing import NULL, best_time, unit
from tarma.replication.extension.look_alikes import LookAlike

TAR = tarma.Process(tarma.Regime(0.5, [0.6, -0.2]), tarma.Regime(-0.5, 0.3))
RETURNS = tarma.Process(tarma.Regime(0.05, -0.05), garch=tarma.Garch(0.02, 0.02, 0.88, 0.15))


def simulated(process: tarma.Process, innovations: str = "normal") -> Callable[[int], Any]:
    return lambda n: tarma.simulate(process, n, 0, innovations, 7).to_numpy()


def monthly(design: str) -> Callable[[int], Any]:
    return lambda n: LookAlike(design, n).simulate(np.random.default_rng(0), 1)[0]


class Work(NamedTuple):
    """`share` turns the time of a call into that of the work: one draw of many, say."""

    series: Callable[[int], Any]
    n: int
    call: Callable[[Any], object]
    target: str
    share: float = 1.0


CHOSEN = partial(tarma.threshold_test, bootstrap=199, seed=0)
JOINT = {"method": "joint", "leverage": True, "distribution": "t"}
WORKS = {
    "A robust bootstrap draw, ar=13, ma=1": Work(
        simulated(NULL),
        732,
        partial(tarma.slmg_test, ar=13, robust=True, bootstrap=160, seed=0),
        "1/6 unit",
        1 / 160,
    ),
    "threshold_test, 999 draws, shift and means": Work(
        monthly("level shift, monthly means"), 732, CHOSEN, "5 s", 999 / 199
    ),
    "  the paper's ARIMA and means": Work(
        monthly("the paper's ARIMA, monthly means"), 732, CHOSEN, "5 s", 999 / 199
    ),
    "slmg_test, published": Work(
        simulated(NULL), 500, partial(tarma.slmg_test, convention="published"), "1/30 unit"
    ),
    "Two regimes, AR(11)": Work(
        simulated(TAR), 289, partial(tarma.fit_tarma, ar=11, ma=0), "1/3 unit"
    ),
    "Three regimes, AR(3), all pairs": Work(
        simulated(TAR), 1000, partial(tarma.fit_tarma, ar=3, ma=0, trim=0.15, regimes=3), "0.3 s"
    ),
    "Joint fit, leverage and t errors": Work(
        simulated(RETURNS, "t"), 5000, partial(tarma.fit_tarma_garch, ma=0, **JOINT), "3 s"
    ),
}


def rows() -> Iterator[tuple[str, str, str]]:
    for what, (series, n, call, target, share) in WORKS.items():
        once = best_time(partial(call, series(n)), 1)
        seconds = share * (best_time(partial(call, series(n)), 30) if once < 0.1 else once)
        growth = share * best_time(partial(call, series(10 * n)), 1 if once > 0.1 else 3) / seconds
        units = seconds / unit(n)
        measured = (
            f"{1e3 * seconds:.2f} ms, 1/{1 / units:.1f} unit" if units < 1 else f"{seconds:.2f} s"
        )
        yield f"{what}, n = {n:,}", f"{measured}; x {growth:.1f}", target
