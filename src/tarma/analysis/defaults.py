"""Fill the settings that a config leaves open, from the series' frequency, length and values."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd
from scipy.stats import norm
from statsmodels.tsa.stattools import kpss

from tarma.analysis.config import Config, Model, Table
from tarma.analysis.data import Data
from tarma.diagnostics.residuals import Z_95, correlogram, seasonality_p_value
from tarma.errors import InputError, quietly
from tarma.fitting.estimate import fit_tarma
from tarma.selection.order import select_arma_order
from tarma.selection.tarma_lags import select_tarma

PERIODS = {"monthly": 12, "quarterly": 4}
# How far back orders and the entropy measure look, where it is not the paper's 12.
REACH = {"annual": 4, "quarterly": 8, "daily": 5}
LEAST_CYCLES = 4
SEASONAL_LEVEL = 0.01


def complete(config: Config, data: Data) -> tuple[Config, str]:
    """`config` with every open setting filled in; and how the model's lags came about."""
    x, n = data.series, len(data.series)
    period = config.period or PERIODS.get(data.frequency, 1)
    seasonal = (
        period > 1
        and n >= LEAST_CYCLES * period
        and min(seasonality_p_value(x, period), drifting_season_p_value(x, period)) < SEASONAL_LEVEL
    )
    reach = max(1, min(REACH.get(data.frequency, 12), n // 20))
    max_order = config.test.max_order or reach
    ar, ma = config.test.ar, config.test.ma
    if ar is None or ma is None:
        chosen = _orders(x, max_order)
        ar, ma = max(chosen[0], 1) if ar is None else ar, chosen[1] if ma is None else ma
    model = _fill(config.model, delay=config.test.delay, trim=config.test.trim)
    lags = min(max(4 * period, 24), n // 4, 400)
    # Resampling keeps its full count up to 2,000 values and thins beyond, to bound the time.
    share = min(1, max(2000 / n, 0.2))
    draws = round(1000 * share)
    model, origin = _with_lags(model, x, ar, ma, {period} if seasonal else set())
    completed = replace(
        config,
        title=config.title or f"Threshold analysis of {x.name}",
        period=period,
        description=_fill(config.description, lags=lags, spans=(max(3, n // 500 | 1),) * 2),
        unit_root=_fill(config.unit_root, bootstrap=draws),
        baseline=_fill(
            config.baseline,
            order=config.baseline.order or ((1, 1, 2) if seasonal else _arima_order(x, reach)),
            seasonal_order=(0, 1, 1) if seasonal else (0, 0, 0),
            ljung_box_lags=min(2 * period if period > 1 else 10, lags),
        ),
        test=_fill(config.test, max_order=max_order, ar=ar, ma=ma, bootstrap=draws - 1),
        model=model,
        diagnostics=_fill(
            config.diagnostics,
            max_lag=reach,
            surrogates=1000,
            bootstrap=max(round(200 * share), 100) - 1,
        ),
    )
    return completed, origin


def drifting_season_p_value(x: pd.Series, period: int) -> float:
    """Bartlett's test that the changes are no more alike a cycle apart than by chance.

    It finds a seasonal pattern that drifts, which leaves the seasons' means about equal.
    """
    row = correlogram(x.diff().dropna(), period).loc[period]
    return float(norm.sf(Z_95 * row["acf"] / row["acf_band"]))


def _fill(table: Table, **values: Any) -> Table:
    open_keys = {key: value for key, value in values.items() if getattr(table, key) is None}
    return replace(table, **open_keys)  # type: ignore[type-var]


def _with_lags(model: Model, x: pd.Series, ar: Any, ma: Any, season: set[int]) -> tuple[Model, str]:
    """The test's first lags and the seasonal one; or AR lags by BIC, where MA terms do harm."""

    def first(lags: Any, most: int) -> tuple[int, ...]:
        return tuple(
            sorted({*(range(1, min(lags, most) + 1) if isinstance(lags, int) else lags), *season})
        )

    ar_lags, ma_lags = first(ar, 3), first(ma, 2)
    usual = _fill(model, lower_ar=ar_lags, upper_ar=ar_lags, lower_ma=ma_lags, upper_ma=ma_lags)
    given = {model.lower_ar, model.upper_ar, model.lower_ma, model.upper_ma}
    origin = "Its lags are those of the paper's test here, up to AR lag 3 and MA lag 2"
    origin += ", with the seasonal lag added." if season else "."
    if not ma_lags or given != {None} or model.delay == 0:
        return usual, origin if None in given else ""
    assert model.delay and model.trim
    # Least squares can run to a non-invertible MA part, which fits well and describes nothing.
    with suppress(InputError):
        fixed = None if isinstance(model.threshold, tuple) else model.threshold
        fit = fit_tarma(x, [*ar_lags], [*ma_lags], model.delay, model.trim, fixed)
        fit.simulate(10_000, seed=0)  # raises if the model explodes
        if fit.converged:
            return usual, origin
    with suppress(InputError):
        lower, upper = select_tarma(x, [*first(3, 3)], [], model.delay, model.trim).ar
        origin = "MA terms were dropped, as their fit was not invertible; BIC selected the AR lags."
        return replace(model, lower_ar=lower, upper_ar=upper, lower_ma=(), upper_ma=()), origin
    return usual, origin


def _orders(x: pd.Series, most: int) -> tuple[int, int]:
    try:
        selection = select_arma_order(x, most, most)
    except InputError:  # the step that selects orders meets the same error, and reports it
        return 1, 0
    return selection.ar, selection.ma


def _arima_order(x: pd.Series, reach: int) -> tuple[int, int, int]:
    """One difference if the KPSS test rejects stationarity at 5%, then low orders by BIC."""
    with quietly():  # that the p-value lies outside its table
        differences = int(kpss(x.to_numpy(), nlags="legacy")[1] < 0.05)
    ar, ma = _orders(x.diff().dropna() if differences else x, min(reach, 3))
    return ar, differences, ma
