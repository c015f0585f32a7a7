"""Fill the settings that a config leaves open, from the series' frequency, length and values."""

import warnings
from dataclasses import replace
from typing import Any

import pandas as pd
from statsmodels.tsa.stattools import kpss

from tarma.analysis.config import Config, Table
from tarma.analysis.data import Data
from tarma.diagnostics.residuals import seasonality_p_value
from tarma.errors import InputError
from tarma.models.order import select_arma_order

PERIODS = {"monthly": 12, "quarterly": 4}
# How far back orders and the entropy measure look, where it is not the paper's 12.
REACH = {"annual": 4, "quarterly": 8, "daily": 5}
LEAST_CYCLES = 4
SEASONAL_LEVEL = 0.01


def complete(config: Config, data: Data) -> Config:
    """`config` with a value for every setting that needs one."""
    x, n = data.series, len(data.series)
    period = config.period or PERIODS.get(data.frequency, 1)
    seasonal = (
        period > 1
        and n >= LEAST_CYCLES * period
        and seasonality_p_value(x, period) < SEASONAL_LEVEL
    )
    reach = max(1, min(REACH.get(data.frequency, 12), n // 20))
    max_order = config.test.max_order or reach
    ar, ma = config.test.ar, config.test.ma
    if ar is None or ma is None:
        chosen = _orders(x, max_order)
        ar, ma = max(chosen[0], 1) if ar is None else ar, chosen[1] if ma is None else ma
    season = {period} if seasonal else set()
    ar_lags = tuple(sorted({*range(1, min(ar, 3) + 1), *season}))
    ma_lags = tuple(sorted({*range(1, min(ma, 2) + 1), *season}))
    lags = min(max(4 * period, 24), n // 4, 400)
    # Resampling keeps its full count up to 2,000 values and thins beyond, to bound the time.
    share = min(1, max(2000 / n, 0.2))
    draws = round(1000 * share)
    return replace(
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
        model=_fill(
            config.model,
            lower_ar=ar_lags,
            upper_ar=ar_lags,
            lower_ma=ma_lags,
            upper_ma=ma_lags,
            delay=config.test.delay,
            trim=config.test.trim,
        ),
        diagnostics=_fill(
            config.diagnostics,
            max_lag=reach,
            surrogates=1000,
            bootstrap=max(round(200 * share), 100) - 1,
        ),
    )


def _fill(table: Table, **values: Any) -> Table:
    open_keys = {key: value for key, value in values.items() if getattr(table, key) is None}
    return replace(table, **open_keys)  # type: ignore[type-var]


def _orders(x: pd.Series, most: int) -> tuple[int, int]:
    try:
        selection = select_arma_order(x, most, most)
    except InputError:  # the step that selects orders meets the same error, and reports it
        return 1, 0
    return selection.ar, selection.ma


def _arima_order(x: pd.Series, reach: int) -> tuple[int, int, int]:
    """One difference if the KPSS test rejects stationarity at 5%, then low orders by BIC."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that the p-value lies outside its table
        differences = int(kpss(x.to_numpy(), nlags="legacy")[1] < 0.05)
    ar, ma = _orders(x.diff().dropna() if differences else x, min(reach, 3))
    return ar, differences, ma
