"""A long autoregression chosen by AIC: it prewhitens, makes surrogates and estimates shocks."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from statsmodels.tsa.stattools import levinson_durbin_pacf, pacf_burg

from tarma.arrays import Floats
from tarma.errors import FitError
from tarma.series import SeriesLike, as_sample

NO_NOISE = 1e-13  # the innovations' share of the variance, below which a recursion is exact


@dataclass(frozen=True, eq=False)
class Autoregression:
    """A stationary autoregression around `mean`. `resid` lacks the first `order` dates."""

    order: int
    coefficients: Floats
    mean: float
    resid: pd.Series


def fit_autoregression(
    x: SeriesLike, max_lag: int | None = None, min_lag: int = 0
) -> Autoregression:
    """The autoregression with the least AIC, of order `min_lag` to `max_lag`.

        AIC(p) = n log v_p + 2 p,    v_p = prod_{k <= p} (1 - pacf_k^2)

    v_p is the innovations' share of the variance (Brockwell and Davis 1991, section 5.2).
    `max_lag` defaults to 10 log10(n), or n / 4 if that is less. The estimator is Burg's, which is
    always stationary, so that it can be simulated, and unlike Yule-Walker holds near a unit root.
    """
    sample = as_sample(x, least=4 * (max_lag or 2))
    nobs = len(sample)
    if max_lag is None:
        max_lag = min(math.floor(10 * math.log10(nobs)), nobs // 4)
    mean = float(sample.values.mean())
    centred = sample.values - mean

    with np.errstate(all="ignore"):  # an exact recursion divides by zero, and is refused below
        pacf, _ = pacf_burg(centred / sample.values.std(), max(max_lag, 1), demean=False)
        variances = np.cumprod(np.r_[1.0, 1 - pacf[1 : max_lag + 1] ** 2])
    if not np.all(variances > NO_NOISE):
        raise FitError(
            "The series follows an exact recursion, so an autoregression leaves no noise to "
            "work with. Use a series with noise, or its differences if it has a smooth trend."
        )
    aic = nobs * np.log(variances) + 2 * np.arange(max_lag + 1)
    order = min_lag + int(np.argmin(aic[min_lag:]))

    coefficients = np.empty(0)
    if order:
        coefficients, _ = levinson_durbin_pacf(pacf[: order + 1])
    resid = np.convolve(centred, np.r_[1.0, -coefficients], mode="valid")
    dated = pd.Series(resid, sample.index[order:], name=sample.name)
    return Autoregression(order, coefficients, mean, dated)
