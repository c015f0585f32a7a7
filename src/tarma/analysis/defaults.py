"""Fill the settings that a config leaves open, from the series' frequency and length.

The orders and lags of the paper's procedure come from `tarma.selection.paper_lags`. Those of the
search for a threshold are chosen by `find_threshold`, and never pass through here.
"""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from tarma.analysis.checks import Table
from tarma.analysis.config import Baseline, Config, PaperModel, ThresholdTest
from tarma.analysis.data import Data
from tarma.selection import paper_lags

PERIODS = {"monthly": 12, "quarterly": 4}
# How far back orders and the entropy measure look, where it is not the paper's 12.
REACH = {"annual": 4, "quarterly": 8, "daily": 5}
FULL_DRAWS_UP_TO = 2000  # values; beyond, the bootstraps thin out to a fifth, to bound the time


class Completed(NamedTuple):
    config: Config
    lag_origin: str  # how the lags of the paper's threshold model came about, in a sentence


def complete(config: Config, data: Data) -> Completed:
    """`config` with every open setting filled in that its procedure needs."""
    x = data.series
    nobs = len(x)
    period = config.period or PERIODS.get(data.frequency, 1)
    lags = min(max(4 * period, 24), nobs // 4, 400)
    span = max(3, nobs // 500 | 1)  # an odd number
    config = replace(
        config,
        title=config.title or f"Threshold analysis of {x.name}",
        period=period,
        description=_fill(config.description, lags=lags, spans=(span, span)),
    )
    if config.procedure == "find":
        return Completed(config, "")

    season = period if paper_lags.is_seasonal(x, period) else None
    reach = max(1, min(REACH.get(data.frequency, 12), nobs // 20))
    share_of_draws = min(1, max(FULL_DRAWS_UP_TO / nobs, 0.2))
    draws = round(1000 * share_of_draws)
    refits = max(round(200 * share_of_draws), 100) - 1
    ljung_box_lags = min(2 * period if period > 1 else 10, lags)

    test = _test(config.test, x, reach, draws - 1)
    model, lag_origin = _model(config.model, test, x, season)
    config = replace(
        config,
        unit_root=_fill(config.unit_root, bootstrap=draws),
        baseline=_baseline(config.baseline, x, season, reach, ljung_box_lags),
        test=test,
        model=model,
        diagnostics=_fill(config.diagnostics, max_lag=reach, surrogates=1000, bootstrap=refits),
    )
    return Completed(config, lag_origin)


def _fill(table: Table, **values: object) -> Table:
    """`table` with `values` for those keys that it leaves open."""
    open_keys = {key: value for key, value in values.items() if getattr(table, key) is None}
    return replace(table, **open_keys)  # type: ignore[type-var]


def _baseline(
    baseline: Baseline, x: pd.Series, season: int | None, reach: int, ljung_box_lags: int
) -> Baseline:
    """The paper's ARIMA(1,1,2)(0,1,1) for a seasonal series; low orders for any other."""
    if season:
        baseline = _fill(baseline, order=(1, 1, 2), seasonal_order=(0, 1, 1))
    elif baseline.order is None:
        baseline = replace(baseline, order=paper_lags.arima_order(x, reach))
    baseline = _fill(baseline, seasonal_order=(0, 0, 0), ljung_box_lags=ljung_box_lags)
    return _fill(baseline, drift=sum(baseline.differences) == 1)


def _test(test: ThresholdTest, x: pd.Series, reach: int, draws: int) -> ThresholdTest:
    test = _fill(test, max_order=reach, arch=1, garch=1, delay=1, trim=0.25, bootstrap=draws)
    if test.ar is None or test.ma is None:
        orders = paper_lags.arma_orders(x, test.max_order or reach)
        test = _fill(test, ar=max(orders.ar, 1), ma=orders.ma)
    return test


def _model(
    model: PaperModel, test: ThresholdTest, x: pd.Series, season: int | None
) -> tuple[PaperModel, str]:
    """The paper's threshold model, and where its lags came from."""
    model = _fill(model, trim=test.trim)
    if isinstance(test.delay, int):  # of several, the model takes the one that the test prefers
        model = _fill(model, delay=test.delay)
    stated = [getattr(model, name) is not None for name in paper_lags.RegimeLags._fields]
    if all(stated):
        return model, ""

    lags = paper_lags.regime_lags(test.ar or 0, test.ma or 0, season)
    if lags.lower_ma and not any(stated) and model.delay and model.trim:
        threshold = None if isinstance(model.threshold, tuple) else model.threshold
        simpler = paper_lags.lags_without_ma(x, lags, season, model.delay, model.trim, threshold)
        if simpler:
            origin = (
                "MA terms were dropped, as their fit was not invertible; BIC chose the AR lags."
            )
            return _fill(model, **simpler._asdict()), origin
    origin = "Its lags are those of the paper's test here, up to AR lag 3 and MA lag 2"
    origin += ", with the seasonal lag added." if season else "."
    return _fill(model, **lags._asdict()), origin
