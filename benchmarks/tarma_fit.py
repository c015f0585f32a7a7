"""Speed of simulation and of the TARMA fits."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

import tarma
from benchmarks.series import simulated
from benchmarks.timing import Work, timed

SEASONAL = Path(__file__).parent.parent / "tests/reference/seasonal_732.csv"
LAGS = {"ar": [1, 12], "ma": ([3, 12, 13], [1, 3])}
PROCESS = tarma.Process(
    tarma.Regime(0.5, 0.5, 0.5), tarma.Regime(-0.1, -0.1, -0.1), garch=tarma.Garch(1, 0.1, 0.8)
)


def works() -> Iterator[Work]:
    x = pd.read_csv(SEASONAL)["x"]
    calls = {
        "simulate, TARMA(1,1)-GARCH(1,1), n = 25,000": partial(simulated, PROCESS, 25_000),
        "fit_tarma, the paper's lags, n = 732": partial(tarma.fit_tarma, x, **LAGS),
        "  with the GARCH stage": partial(tarma.fit_tarma_garch, x, **LAGS),
        "  with the robust loss": partial(tarma.fit_tarma, x, **LAGS, loss="robust"),
        "fit_tarma, TARMA(1,1), n = 25,000": partial(tarma.fit_tarma, simulated(PROCESS, 25_000)),
        "select_tarma, defaults, n = 732": partial(tarma.select_tarma, x),
    }
    for name, call in calls.items():
        yield Work(name, partial(timed, call))
    yield Work(
        "forecast, 10,000 paths of 12 dates",
        lambda: timed(partial(tarma.fit_tarma_garch(x, **LAGS).forecast, seed=0)),
    )
