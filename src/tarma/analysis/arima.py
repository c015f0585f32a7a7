"""The linear baseline's mean: a regression on dummies with seasonal ARIMA errors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.statespace.tools import diff

from tarma.errors import FitError, InputError, quietly

Order = tuple[int, int, int]
MAX_STATES = 80  # the Kalman filter's cost grows with the cube of this


@dataclass(frozen=True)
class ArimaFit:
    """Exact Gaussian estimates. `resid` starts after the dates that differencing uses up."""

    name: str
    params: pd.Series
    std_errors: pd.Series
    sigma2: float
    log_likelihood: float
    resid: pd.Series
    optimum: pd.DataFrame  # the optimiser's own parameters, and whether it converged

    @property
    def converged(self) -> bool:
        return bool(self.optimum["converged"].all())

    @property
    def aic(self) -> float:
        return 2 * (len(self.params) + 1 - self.log_likelihood)


def dummy(index: pd.Index, span: tuple[str, ...]) -> pd.Series:
    """1 from the first to the last date of `span`, and 0 elsewhere; row numbers if undated."""
    dated = isinstance(index, pd.PeriodIndex | pd.DatetimeIndex)
    try:
        first = pd.Period(span[0]).start_time if dated else int(span[0])
        last = pd.Period(span[-1]).end_time if dated else int(span[-1])
    except (ValueError, AttributeError) as error:
        example = "a date such as 1969-09" if dated else "a row number, as the series has no dates"
        raise InputError(f"baseline.dummies has {list(span)}; write {example}.") from error
    if first > last:
        raise InputError(f"baseline.dummies has {list(span)}; put the earlier date first.")
    starts, ends = getattr(index, "start_time", index), getattr(index, "end_time", index)
    inside = (ends >= first) & (starts <= last)
    return pd.Series(inside.astype(float), index, name="dummy " + " to ".join(span))


def fit_arima(
    x: pd.Series,
    order: Order,
    seasonal_order: Order,
    period: int,
    dummies: list[pd.Series],
    optimum: pd.DataFrame | None = None,
) -> ArimaFit:
    """Fit ARIMA `order` `seasonal_order`, with a mean only if nothing is differenced.

    Where the optimiser stops varies with the processor, in the fourth decimal. The `optimum` of
    an earlier fit spares the search and gives that fit's digits anywhere.
    """
    (ar, d, ma), (seasonal_ar, seasonal_d, seasonal_ma) = order, seasonal_order
    seasonal = any(seasonal_order)
    name = (
        f"ARIMA({ar},{d},{ma})" + seasonal * f"({seasonal_ar},{seasonal_d},{seasonal_ma})[{period}]"
    )
    if seasonal and period == 1:
        raise FitError(f"{name} needs a seasonal period: set `period`, or drop `seasonal_order`.")
    memory = max(ar + period * seasonal_ar, ma + period * seasonal_ma)
    if memory > MAX_STATES:
        raise FitError(f"{name} reaches back {memory} dates; the limit is {MAX_STATES}.")
    lost = d + period * seasonal_d
    if len(x) < (least := lost + 2 * memory + len(dummies) + 10):
        raise FitError(f"{name} needs at least {least} values; the series has {len(x)}.")

    regressors = {str(item.name): item.to_numpy() for item in dummies}
    if not lost:
        regressors = {"mean": np.ones(len(x))} | regressors
    columns = diff(np.column_stack([x.to_numpy(), *regressors.values()]), d, seasonal_d, period)
    if regressors and np.linalg.matrix_rank(columns[:, 1:]) < len(regressors):
        raise FitError("The dummies repeat each other or cover the whole series. Remove one.")
    # Standardizing makes the optimiser's tolerances mean the same in any unit.
    centre, scale = 0.0 if lost else columns[:, 0].mean(), columns[:, 0].std()
    if not scale > 0:
        raise FitError(f"Nothing is left for {name} to model after differencing.")
    with quietly():  # about starting values; convergence is reported below
        model = SARIMAX(
            (columns[:, 0] - centre) / scale,
            columns[:, 1:] if regressors else None,
            order=(ar, 0, ma),
            seasonal_order=(seasonal_ar, 0, seasonal_ma, period if seasonal else 0),
        )
        if optimum is None:
            found = model.fit(disp=False, maxiter=300, cov_type="none")
            converged = float(found.mle_retvals["converged"])
            optimum = pd.DataFrame({"parameter": found.params, "converged": converged})
        fit = model.filter(optimum["parameter"].to_numpy(), cov_type="approx")
        errors = fit.bse[:-1]
    if not np.isfinite(fit.llf):
        raise FitError(f"The likelihood of {name} is not finite. Try lower orders.")

    counts = {"ar": ar, "ma": ma, "seasonal_ar": seasonal_ar, "seasonal_ma": seasonal_ma}
    lags = [f"{kind}{lag + 1}" for kind, count in counts.items() for lag in range(count)]
    units = pd.Series([scale] * len(regressors) + [1.0] * len(lags), [*regressors, *lags], float)
    params = units * fit.params[:-1]
    if not lost:
        params["mean"] += centre
    sigma2 = float(fit.params[-1] * scale**2)
    # Early forecast errors have a larger variance; standardized ones all have sigma2.
    resid = np.sqrt(sigma2) * fit.standardized_forecasts_error[0]
    shown = [*lags, *regressors]
    return ArimaFit(
        name,
        params[shown],
        (units * errors)[shown],
        sigma2,
        float(fit.llf - len(columns) * np.log(scale)),
        pd.Series(resid, x.index[lost:]),
        optimum,
    )
