"""Correlograms and portmanteau tests, as tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tsa.stattools import acf, levinson_durbin, q_stat

from tarma.arrays import Floats
from tarma.errors import InputError
from tarma.p_values import SMALLEST_P_VALUE

Z_95 = float(stats.norm.ppf(0.975))


@dataclass(frozen=True)
class Portmanteau:
    statistic: float
    df: int
    p_value: float


def correlogram(x: pd.Series | Floats, lags: int) -> pd.DataFrame:
    """The ACF and PACF from lag 1, with the half-widths of their 95% bands.

    The ACF's band at lag k is Bartlett's, for a moving average of order k - 1.
    """
    correlations = _autocorrelations(x, lags)
    lags = len(correlations) - 1
    columns = {
        "acf": correlations[1:],
        "acf_band": Z_95 * np.sqrt((2 * np.cumsum(correlations[:-1] ** 2) - 1) / len(x)),
        "pacf": levinson_durbin(correlations, lags, isacov=True)[2][1:],
        "pacf_band": Z_95 / np.sqrt(len(x)),
    }
    return pd.DataFrame(columns, pd.RangeIndex(1, lags + 1, name="lag"))


def ljung_box(x: pd.Series | Floats, lags: int) -> Portmanteau:
    """The Ljung-Box test on `lags` degrees of freedom, with none deducted for a fit."""
    statistics, p_values = q_stat(_autocorrelations(x, lags)[1:], len(x))
    p_value = max(float(p_values[-1]), SMALLEST_P_VALUE)
    return Portmanteau(float(statistics[-1]), len(statistics), p_value)


def seasonality_p_value(x: pd.Series, period: int) -> float:
    """Kruskal and Wallis's test that the series' changes have the same law in every season."""
    changes = np.diff(x.to_numpy())
    test = stats.kruskal(*(changes[season::period] for season in range(period)))
    return max(float(test.pvalue), SMALLEST_P_VALUE)


def _autocorrelations(x: pd.Series | Floats, lags: int) -> Floats:
    """From lag 0 to `lags`, or to half the series' length if that is less."""
    values = np.asarray(x)
    lags = min(lags, len(values) // 2)
    if lags < 1 or np.ptp(values) == 0:
        raise InputError("Autocorrelations need a series that varies, and at least one lag.")
    return np.asarray(acf(values, nlags=lags, fft=True))
