"""Correlograms and portmanteau tests, as tables."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats
from statsmodels.tsa.stattools import acf, acovf, levinson_durbin, q_stat

from tarma.data.series import SeriesLike, as_floats, as_sample
from tarma.diagnostics.evidence import TINY, Portmanteau, autoregression_resid, regression
from tarma.errors import InputError
from tarma.support.arguments import MAX_LENGTH, whole, yes_or_no
from tarma.support.arrays import Floats
from tarma.support.p_values import SMALLEST_P_VALUE

Z_95 = float(stats.norm.ppf(0.975))
_WHITENING_LAGS = 4
_NEAR_ITS_FLOOR = 1.5  # standard deviations; 0.7 for normal squares, and 1.3 for absolute values


def correlogram(x: SeriesLike, lags: int, *, robust: bool = True) -> pd.DataFrame:
    """The autocorrelations and partial autocorrelations, with the half-widths of their 95% bands.

        acf_band_k  = 1.96 sqrt(v_k (1 + 2 sum_{j < k} acf_j^2) / n)
        pacf_band_k = 1.96 sqrt(v_k / n)

    The first is Bartlett's, for a moving average of order k - 1. v_k is at least 1, and allows for
    a changing variance, as in `ljung_box`.

    Parameters
    ----------
    x : Series, array or list
    lags : int
        The last lag. It is cut to half the series' length.
    robust : bool
        False gives the textbook bands, with v_k = 1, which are too narrow under GARCH.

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
    factors = _variance_factors(values, lags, robust)
    columns = {
        "acf": correlations[1:],
        "acf_band": Z_95 * np.sqrt(factors * bartlett),
        "pacf": partial[1:],
        "pacf_band": Z_95 * np.sqrt(factors / len(values)),
    }
    return pd.DataFrame(columns, pd.RangeIndex(1, lags + 1, name="lag"))


def ljung_box(x: SeriesLike, lags: int, *, robust: bool = True) -> Portmanteau:
    """Ljung and Box's (1978) test, Q = n (n + 2) sum_k acf_k^2 / (n - k).

    Where the variance changes, as under GARCH, acf_k has the variance v_k / n, with

        v_k = mean(e_t^2 e_{t-k}^2) / mean(e_t^2)^2

    for the series' innovations e (Diebold 1986). The p-value is that of g chi-square(h), with the
    mean and variance that Q then has: g = sum v_k^2 / sum v_k and h = sum v_k / g. Squares and
    absolute values keep v_k = 1, since a changing variance is then what is tested for.

    No degrees of freedom are deducted for a fit. `fit.diagnostics()` has tests that allow for one.

    Parameters
    ----------
    x : Series, array or list
    lags : int
        The last lag. It is cut to half the series' length.
    robust : bool
        False gives the textbook p-value, with v_k = 1, which is too small under GARCH.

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
    statistic = float(q_stat(acf(values, nlags=lags)[1:], len(values))[0][-1])
    factors = _variance_factors(values, lags, robust)
    scale = factors @ factors / factors.sum()
    p_value = stats.chi2.sf(statistic / scale, factors.sum() / scale)
    return Portmanteau(statistic, lags, max(float(p_value), SMALLEST_P_VALUE))


def _variance_factors(values: Floats, lags: int, robust: bool) -> Floats:
    """v_k of `ljung_box`, at lags 1 to `lags`; never below 1.

    At lag k, e is what the earlier lags leave, up to four of them; and the 2 acf_k^2 that a
    correlation at lag k would add is taken off. A persistent series' pacf_k varies as v_{k-1}
    says, so the larger of the two is taken.

    Squares are known by lying close above their least value, as no series does whose variance
    changes around a constant mean.
    """
    z = (values - values.mean()) / values.std()
    if not yes_or_no("robust", robust) or -z.min() < _NEAR_ITS_FLOOR:
        return np.ones(lags)
    factors = np.empty(lags)
    for order in range(min(_WHITENING_LAGS, len(z) // 20, lags - 1) + 1):
        e = autoregression_resid(z, list(range(1, order + 1)))
        products = acovf(e * e, adjusted=True, demean=False, nlag=lags)
        covariances = acovf(e, nlag=lags)
        factors[order:] = (products - 2 * covariances**2)[1 + order :] / (e.var() ** 2 + TINY)
    return np.fmax(factors, np.r_[1, factors[:-1]]).clip(min=1)


def seasonality_p_value(x: pd.Series, period: int) -> float:
    """Kruskal and Wallis's test that the series' innovations have the same law in every season.

    They are the residuals of a short autoregression. It is estimated without the trend and the
    seasons' means, which it would otherwise absorb.
    """
    from scipy.signal import detrend

    u = pd.Series(detrend(x.to_numpy(float)))
    adjusted = u - u.groupby(u.index % period).transform("mean")
    order = max(1, min(_WHITENING_LAGS, len(u) // 20))
    windows = sliding_window_view(adjusted.to_numpy(), order + 1)
    params = regression(windows[:, :-1], windows[:, -1]).params
    e = sliding_window_view(u.to_numpy(), order + 1) @ np.r_[-params, 1]
    test = stats.kruskal(*(e[season::period] for season in range(period)))
    return max(float(test.pvalue), SMALLEST_P_VALUE)


def _checked(x: SeriesLike, lags: int) -> tuple[Floats, int]:
    """The values of `x`, and `lags` or half their number if that is less. Dates are not read."""
    values = as_floats(x, MAX_LENGTH)[0]
    if not np.isfinite(values).all():
        values = as_sample(x).values  # trims the ends, or names a gap
    lags = min(whole("lags", lags, 1, MAX_LENGTH), len(values) // 2)
    if lags < 1 or np.ptp(values) == 0:
        raise InputError("Autocorrelations need a series that varies, and at least one lag.")
    return values / np.ptp(values), lags  # so that no square overflows, or vanishes
