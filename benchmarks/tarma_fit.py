"""Speed of simulation and of the TARMA fits."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import tarma
from benchmarks.timing import best_time
from tarma.model.process import filter_innovations, garch_innovations

SEASONAL = Path(__file__).parent.parent / "tests/reference/seasonal_732.csv"
LAGS = {"ar": [1, 12], "ma": ([3, 12, 13], [1, 3])}


def rows() -> Iterator[tuple[str, str, str]]:
    garch = tarma.Garch(1, 0.1, 0.8)
    process = tarma.Process(
        tarma.Regime(0.5, 0.5, 0.5), tarma.Regime(-0.1, -0.1, -0.1), 0, 1, garch
    )
    z = np.random.default_rng(0).standard_normal((500, 1000))
    seconds = best_time(lambda: filter_innovations(process, garch_innovations(garch, z)))
    yield "TARMA(1,1)-GARCH(1,1) recursions, a date", f"{1e9 * seconds / z.size:.1f} ns", ""

    x, long = pd.read_csv(SEASONAL)["x"], tarma.simulate(process, 25_000, seed=0)
    fit = tarma.fit_tarma_garch(x, **LAGS)
    calls = {
        "fit_tarma, the paper's lags, n = 732": (lambda: tarma.fit_tarma(x, **LAGS), "0.3 s"),
        "  with the GARCH stage": (lambda: tarma.fit_tarma_garch(x, **LAGS), ""),
        "  with the robust loss": (lambda: tarma.fit_tarma(x, **LAGS, loss="robust"), ""),
        "fit_tarma, TARMA(1,1), n = 25,000": (lambda: tarma.fit_tarma(long), ""),
        "select_tarma, defaults, n = 732": (lambda: tarma.select_tarma(x), ""),
        "forecast, 10,000 paths of 12 dates": (lambda: fit.forecast(seed=0), ""),
    }
    for what, (call, target) in calls.items():
        yield what, f"{best_time(call, repeats=3):.3f} s", target
