"""Correlograms and portmanteau tests, as tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tsa.stattools import acf, levinson_durbin, q_stat

from tarma.data.series import SeriesLike, as_floats, as_sample
from tarma.errors import InputError
from tarma.support.arguments import MAX_LENGTH, whole
from tarma.support.arrays import Floats
from tarma.support.p_values import SMALLEST_P_VALUE

Z_95 = float(stats.norm.ppf(0.975))


@dataclass(frozen=True)
class Portmanteau:
    """A statistic that is chi-square with `df` degrees of freedom, and its p-value."""

    statistic: float
    df: int
    p_value: float


def correlogram(x: SeriesLike, lags: int) -> pd.DataFrame:
    """The autocorrelations and partial autocorrelations, with the half-widths of their 95% bands.

        acf_band_k = 1.96 sqrt((1 + 2 sum_{j < k} acf_j^2) / n),    pacf_band = 1.96 / sqrt(n)

    The first is Bartlett's, for a moving average of order k - 1.

    Parameters
    ----------
    x : Series, array or list
    lags : int
        The last lag. It is cut to half the series' length.

    Returns
    -------
    DataFrame
        By lag from 1: acf, acf_band, pacf and pacf_band.

    Examples
    --------
    >>> import tarma
    >>> from tarma.diagnostics.residuals import correlogram
    >>> x = tarma.simulate(tarma.Process(tarma.Regime(ar=0.7)), 20_000, seed=1)
    >>> correlogram(x, 2)["acf"].round(1).tolist()
    [0.7, 0.5]
    """
    values, lags = _checked(x, lags)
    correlations = acf(values, nlags=lags)
    bartlett = (2 * np.cumsum(correlations[:-1] ** 2) - 1) / len(values)  # acf_0 is 1
    _, _, partial, _, _ = levinson_durbin(correlations, lags, isacov=True)
    columns = {
        "acf": correlations[1:],
        "acf_band": Z_95 * np.sqrt(bartlett),
        "pacf": partial[1:],
        "pacf_band": Z_95 / np.sqrt(len(values)),
    }
    return pd.DataFrame(columns, pd.RangeIndex(1, lags + 1, name="lag"))


def ljung_box(x: SeriesLike, lags: int) -> Portmanteau:
    """Ljung and Box's (1978) test, Q = n (n + 2) sum_k acf_k^2 / (n - k).

    No degrees of freedom are deducted for a fit. `fit.diagnostics()` has tests that allow for one.

    Parameters
    ----------
    x : Series, array or list
    lags : int
        The last lag. It is cut to half the series' length.

    Returns
    -------
    Portmanteau
        With `statistic`, `df` and `p_value`.

    Examples
    --------
    >>> import tarma
    >>> from tarma.diagnostics.residuals import ljung_box
    >>> x = tarma.simulate(tarma.Process(tarma.Regime(ar=0.7)), 200, seed=1)
    >>> ljung_box(x, 10).p_value < 0.01
    True
    """
    values, lags = _checked(x, lags)
    statistics, p_values = q_stat(acf(values, nlags=lags)[1:], len(values))
    return Portmanteau(float(statistics[-1]), lags, max(float(p_values[-1]), SMALLEST_P_VALUE))


def seasonality_p_value(x: pd.Series, period: int) -> float:
    """Kruskal and Wallis's test that the series' changes have the same law in every season."""
    changes = np.diff(x.to_numpy())
    test = stats.kruskal(*(changes[season::period] for season in range(period)))
    return max(float(test.pvalue), SMALLEST_P_VALUE)


def _checked(x: SeriesLike, lags: int) -> tuple[Floats, int]:
    """The values of `x`, and `lags` or half their number if that is less. Dates are not read."""
    values = as_floats(x, MAX_LENGTH)[0]
    if not np.isfinite(values).all():
        values = as_sample(x).values  # trims the ends, or names a gap
    lags = min(whole("lags", lags, 1, MAX_LENGTH), len(values) // 2)
    if lags < 1 or np.ptp(values) == 0:
        raise InputError("Autocorrelations need a series that varies, and at least one lag.")
    return values, lags
