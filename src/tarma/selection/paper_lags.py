"""The season, orders and lags of the paper's applied procedure, for a series that is not its own.

The paper reads these off its plots. The rules here stand in for that reading, and version 1
configs depend on them for their numbers. `find_threshold` chooses its null by other means.
"""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import pandas as pd
from scipy.stats import norm
from statsmodels.tsa.stattools import kpss

from tarma.diagnostics.residuals import Z_95, correlogram, seasonality_p_value
from tarma.errors import InputError, quietly
from tarma.results.fitting import fit_tarma
from tarma.selection.order import select_arma_order
from tarma.selection.tarma_lags import select_tarma

LEAST_CYCLES = 4
SEASONAL_LEVEL = 0.01
MOST_AR, MOST_MA = 3, 2  # short lags in each regime of the threshold model


class ArmaOrders(NamedTuple):
    ar: int
    ma: int


class RegimeLags(NamedTuple):
    lower_ar: tuple[int, ...]
    upper_ar: tuple[int, ...]
    lower_ma: tuple[int, ...]
    upper_ma: tuple[int, ...]


def is_seasonal(x: pd.Series, period: int) -> bool:
    """Whether `x` has four cycles and, at 1%, a seasonal pattern that is fixed or drifts."""
    if period == 1 or len(x) < LEAST_CYCLES * period:
        return False
    p_value = min(seasonality_p_value(x, period), drifting_season_p_value(x, period))
    return p_value < SEASONAL_LEVEL


def drifting_season_p_value(x: pd.Series, period: int) -> float:
    """The one-sided test that the changes are correlated a cycle apart (Bartlett 1946).

        z = r(s) / sqrt((1 + 2 sum_{k<s} r(k)^2) / n)

    It finds a seasonal pattern that drifts, which leaves the seasons' means about equal.
    """
    at_period = correlogram(x.diff().dropna(), period).loc[period]
    std_error = at_period["acf_band"] / Z_95
    return float(norm.sf(at_period["acf"] / std_error))


def arma_orders(x: pd.Series, most: int) -> ArmaOrders:
    """Hannan and Rissanen's orders, each up to `most`; AR(1) if they cannot be selected."""
    try:
        selection = select_arma_order(x, most, most)
    except InputError:  # the report's own order selection meets the same error, and shows it
        return ArmaOrders(ar=1, ma=0)
    return ArmaOrders(selection.ar, selection.ma)


def arima_order(x: pd.Series, most: int) -> tuple[int, int, int]:
    """(p, d, q): one difference if KPSS rejects stationarity at 5%, then `arma_orders`."""
    with quietly():  # that the p-value lies outside its table
        _, p_value, *_ = kpss(x.to_numpy(), nlags="legacy")
    integrated = p_value < 0.05
    if integrated:
        x = x.diff().dropna()
    orders = arma_orders(x, min(most, MOST_AR))
    return orders.ar, int(integrated), orders.ma


def regime_lags(ar: int | Iterable[int], ma: int | Iterable[int], season: int | None) -> RegimeLags:
    """For both regimes, the first lags of the orders `ar` and `ma`, and the seasonal lag."""
    ar_lags = _first_lags(ar, MOST_AR, season)
    ma_lags = _first_lags(ma, MOST_MA, season)
    return RegimeLags(ar_lags, ar_lags, ma_lags, ma_lags)


def lags_without_ma(
    x: pd.Series,
    lags: RegimeLags,
    season: int | None,
    delay: int,
    trim: float,
    threshold: float | None,
) -> RegimeLags | None:
    """AR lags by BIC, if the fit with `lags` fails to converge or explodes; otherwise None.

    Least squares can run to a non-invertible MA part, which fits well and describes nothing.
    """
    with suppress(InputError):
        fit = fit_tarma(x, list(lags.lower_ar), list(lags.lower_ma), delay, trim, threshold)
        fit.simulate(10_000, seed=0)  # raises if the model explodes
        if fit.converged:
            return None
    with suppress(InputError):
        allowed = list(_first_lags(MOST_AR, MOST_AR, season))
        lower_ar, upper_ar = select_tarma(x, allowed, [], delay, trim).ar
        return RegimeLags(lower_ar, upper_ar, lower_ma=(), upper_ma=())
    return None


def _first_lags(order: int | Iterable[int], most: int, season: int | None) -> tuple[int, ...]:
    """Lags 1 to `order`, but no further than `most`, or the listed lags; and the seasonal one."""
    lags = set(range(1, min(order, most) + 1) if isinstance(order, int) else order)
    if season:
        lags.add(season)
    return tuple(sorted(lags))
