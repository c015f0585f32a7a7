"""The simulated series of the benchmarks. They use only public names, as every checkout has."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import tarma

NULL = tarma.Process(tarma.Regime(0.0, 0.3, 0.4), garch=tarma.Garch(1.0, 0.4, 0.4))
TAR = tarma.Process(tarma.Regime(0.5, [0.6, -0.2]), tarma.Regime(-0.5, 0.3))
THREE = tarma.Process(
    tarma.Regime(1, 0.6, 0.4),
    tarma.Regime(-1, 0.2, 0.3),
    (-0.5, 1.0),
    middle=tarma.Regime(0, -0.5, 0.3),
)
RETURNS = tarma.Process(tarma.Regime(0.05, -0.05), garch=tarma.Garch(0.02, 0.02, 0.88, 0.15))

_GARCH = tarma.Garch(0.1, 0.1, 0.8)
_MONTHLY_MEANS = np.array([-1.0, 0, 0, 0, 0, 0, 0, -4.0, -1.5, 0, 0, -1.0])


def simulated(process: tarma.Process, n: int, seed: int = 0, law: str = "normal") -> np.ndarray:
    return tarma.simulate(process, n, seed, law, 7).to_numpy()


def _with_monthly_means(values: np.ndarray) -> pd.Series:
    months = pd.period_range("1700-01", periods=len(values), freq="M")
    return pd.Series(values + np.resize(_MONTHLY_MEANS, len(values)), months)


def threshold_and_means(n: int) -> pd.Series:
    """A TAR(1) of -0.1 below zero and 0.6 above, with GARCH shocks, around monthly means."""
    process = tarma.Process(tarma.Regime(0.0, -0.1), tarma.Regime(0.0, 0.6), garch=_GARCH)
    return _with_monthly_means(simulated(process, n))


def threshold_and_leverage(n: int) -> pd.Series:
    """The same around the same means, where a fall raises the variance more than a rise."""
    garch = tarma.Garch(0.1, 0.02, 0.8, 0.25)
    process = tarma.Process(tarma.Regime(0.0, -0.1), tarma.Regime(0.0, 0.6), garch=garch)
    return _with_monthly_means(simulated(process, n))


def shift_and_means(n: int) -> pd.Series:
    """An AR(1)-GARCH(1,1) around monthly means, which fall by 3 at 60% of the sample."""
    noise = simulated(tarma.Process(tarma.Regime(0.0, 0.4), garch=_GARCH), n)
    return _with_monthly_means(noise - 3 * (np.arange(n) >= 0.6 * n))


def seasonal_arima(n: int) -> pd.Series:
    """The paper's ARIMA(1,1,2)(0,1,1) with GARCH shocks, around monthly means."""
    shocks = simulated(tarma.Process(tarma.Regime(), garch=_GARCH), 300 + n)
    year = np.zeros(11)
    ar = np.convolve(np.convolve([1, -0.62], [1, -1]), [1, *year, -1])
    ma = np.convolve([1, -1.21, 0.25], [1, *year, -0.88])
    return _with_monthly_means(lfilter(ma, ar, shocks)[300:])


def hourly(n: int) -> pd.Series:
    return pd.Series(simulated(TAR, n), pd.date_range("2020-01-01", periods=n, freq="h"))
