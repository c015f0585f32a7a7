"""Correlograms and portmanteau tests, as tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acovf, levinson_durbin

from tarma.arrays import Floats
from tarma.errors import InputError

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
    values = np.asarray(x)
    lags = min(lags, len(values) // 2)
    if lags < 1 or np.ptp(values) == 0:
        raise InputError("A correlogram needs a series that varies.")
    correlations = acovf(values, fft=True)[: lags + 1] / values.var()
    columns = {
        "acf": correlations[1:],
        "acf_band": Z_95 * np.sqrt((2 * np.cumsum(correlations[:-1] ** 2) - 1) / len(values)),
        "pacf": levinson_durbin(correlations, lags, isacov=True)[2][1:],
        "pacf_band": Z_95 / np.sqrt(len(values)),
    }
    return pd.DataFrame(columns, pd.RangeIndex(1, lags + 1, name="lag"))


def ljung_box(x: pd.Series | Floats, lags: int) -> Portmanteau:
    """The Ljung-Box test on `lags` degrees of freedom, with none deducted for a fit."""
    lags = min(lags, len(x) // 2)
    row = acorr_ljungbox(np.asarray(x), lags=[lags]).iloc[0]
    return Portmanteau(float(row["lb_stat"]), lags, float(row["lb_pvalue"]))


def seasonality_p_value(x: pd.Series, period: int) -> float:
    """Kruskal and Wallis's test that the series' changes have the same law in every season."""
    changes = np.diff(x.to_numpy())
    return float(stats.kruskal(*(changes[season::period] for season in range(period))).pvalue)
