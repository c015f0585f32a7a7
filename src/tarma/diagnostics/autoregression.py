"""A long autoregression chosen by AIC: it prewhitens, makes surrogates and estimates shocks.

A surrogate obeys a null hypothesis and is otherwise like the data. The functions that make them
return a source: called with a generator and a count, it gives that many rows of x and of y.
For one series, y is x.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from statsmodels.tsa.stattools import levinson_durbin_pacf, pacf_burg

from tarma.data.series import Sample, SeriesLike, as_sample
from tarma.diagnostics.evidence import root_distance
from tarma.errors import FitError
from tarma.support.arrays import Floats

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


Source = Callable[[np.random.Generator, int], tuple[Floats, Floats]]

_BURN_IN = 300  # dates drawn and then dropped, so that a surrogate forgets its start
_WANDERING = 8.0  # about three random walks in four have a smaller `root_distance`


def permutations(x: Floats, y: Floats | None) -> Source:
    """x in random order: independent of its own past, and of y."""

    def draw(rng: np.random.Generator, size: int) -> tuple[Floats, Floats]:
        shuffled = rng.permuted(np.tile(x, (size, 1)), axis=1)
        return shuffled, shuffled if y is None else np.tile(y, (size, 1))

    return draw


def independent_copies(x: Floats, y: Floats) -> tuple[Source, int]:
    """Independence of two series: x's values in a new order that keeps x's own dependence.

    x's autoregression is run on its residuals, in blocks of sqrt(n) dates from random places, which
    keeps the clusters of their size. x's values then take that series' ranks, so that their law is
    exactly the data's (Theiler and others 1992). The order is returned too.
    """
    wanders = root_distance(x) < _WANDERING  # an estimated root would then be too low
    w = np.diff(x) if wanders else x  # unlike a user's series, its changes may take two values only
    fit = fit_autoregression(Sample(w, pd.RangeIndex(len(w)), None, ()))
    polynomial = np.convolve(np.r_[1.0, -fit.coefficients], [1, -1] if wanders else [1])
    resid = fit.resid.to_numpy() + wanders * fit.mean * (1 - fit.coefficients.sum())
    block = math.isqrt(len(x))
    blocks = math.ceil((_BURN_IN + len(x)) / block)

    def draw(rng: np.random.Generator, size: int) -> tuple[Floats, Floats]:
        dates = rng.integers(len(resid), size=(size, blocks, 1)) + np.arange(block)
        shocks = resid.take(dates.reshape(size, -1), mode="wrap")
        series = lfilter([1.0], polynomial, shocks)[:, -len(x) :]
        copies = np.empty(series.shape)
        np.put_along_axis(copies, series.argsort(axis=1), np.sort(x)[None], axis=1)
        return copies, np.tile(y, (size, 1))

    return draw, len(polynomial) - 1


def autoregressions(x: Floats) -> tuple[Source, int]:
    """Linearity: the autoregression that AIC chooses, driven by its resampled residuals.

        x*_t = sum phi_i x*_{t-i} + e*_t

    This is the sieve bootstrap of Buhlmann (1997). The order is returned too.
    """
    fit = fit_autoregression(x)
    resid = (fit.resid - fit.resid.mean()).to_numpy()

    def draw(rng: np.random.Generator, size: int) -> tuple[Floats, Floats]:
        shocks = rng.choice(resid, (size, _BURN_IN + len(x)))
        series = lfilter([1.0], np.r_[1.0, -fit.coefficients], shocks)[:, _BURN_IN:].copy()
        return series, series

    return draw, fit.order


def vector_autoregressions(x: Floats, y: Floats) -> tuple[Source, int]:
    """Joint linearity: the same with a vector autoregression, whose residuals stay in pairs.

    (x, y)*_t = sum A_i (x, y)*_{t-i} + e*_t
    """
    from statsmodels.tsa.vector_ar.var_model import VAR

    n = len(x)
    max_order = min(int(10 * math.log10(n)), n // 10)  # as for one series, with more room
    try:
        fit = VAR(np.column_stack([x, y])).fit(max_order, ic="aic")
    except (np.linalg.LinAlgError, ValueError) as error:
        raise FitError(
            "One series is an exact linear function of the other or of the past, so there are no "
            "linear surrogates. Use null='independence'."
        ) from error
    order = int(fit.k_ar)
    if order and not fit.is_stable():
        raise FitError(
            "The vector autoregression of the two series is not stationary, so there are no "
            "linear surrogates. Use their differences, or prewhiten=True."
        )
    slopes = fit.coefs[::-1].transpose(0, 2, 1).reshape(2 * order, 2)  # oldest lag first

    def draw(rng: np.random.Generator, size: int) -> tuple[Floats, Floats]:
        series = rng.choice(fit.resid, (size, _BURN_IN + n))
        for t in range(order, _BURN_IN + n):
            series[:, t] += series[:, t - order : t].reshape(size, 2 * order) @ slopes
        return series[:, _BURN_IN:, 0].copy(), series[:, _BURN_IN:, 1].copy()

    return draw, order
