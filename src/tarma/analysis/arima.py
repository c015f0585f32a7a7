"""The mean of the paper's linear baseline: a regression on dummies with seasonal ARIMA errors."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.statespace.tools import diff

from tarma.data.calendars import season_length
from tarma.data.series import SeriesLike, as_sample
from tarma.errors import Caution, FitError, InputError, option, quietly
from tarma.support.arguments import listed, whole, yes_or_no
from tarma.support.arrays import Floats
from tarma.support.base_result import Result, remarks

MAX_STATES = 80  # the Kalman filter's cost grows with the cube of this
NEWTON_STEPS = 8


class Order(NamedTuple):
    ar: int
    differences: int
    ma: int

    def __str__(self) -> str:
        return f"({self.ar},{self.differences},{self.ma})"


@dataclass(frozen=True, repr=False, eq=False)
class ArimaFit(Result):
    """What `fit_arima` returns.

    Attributes
    ----------
    params, std_errors : Series
    sigma2, log_likelihood, aic : float
    resid : Series
        From the first date that differencing leaves.
    optimum : DataFrame
        The optimiser's own parameters, and whether it converged.
    """

    name: str
    params: pd.Series
    std_errors: pd.Series
    sigma2: float
    log_likelihood: float
    resid: pd.Series
    optimum: pd.DataFrame
    left_out: tuple[str, ...]  # dummies that lie outside the series

    @property
    def converged(self) -> bool:
        return bool(self.optimum["converged"].all())

    @property
    def aic(self) -> float:
        """2 k - 2 log L, where k counts the variance too."""
        return 2 * (len(self.params) + 1) - 2 * self.log_likelihood

    @property
    def warnings(self) -> tuple[Caution, ...]:
        found = [
            Caution(f"The {name} lies outside the series and is left out.", "dummy_outside")
            for name in self.left_out
        ]
        if not self.converged:
            text = f"The optimiser of {self.name} stopped before it converged."
            found.append(Caution(text, "not_converged"))
        if self.std_errors.isna().any():
            text = "Some ARIMA standard errors are undefined: the fit is flat or on a bound."
            found.append(Caution(text, "not_converged"))
        return tuple(found)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"estimate": self.params, "std_error": self.std_errors})

    def to_dict(self) -> dict[str, Any]:
        names = ("name", "params", "std_errors", "sigma2", "log_likelihood", "aic", "converged")
        return {name: getattr(self, name) for name in names} | {"warnings": self.warnings}

    def summary(self) -> str:
        lines = [
            f"{self.name}, fit by exact maximum likelihood",
            self.to_frame().to_string(float_format="{:.4g}".format),
            f"Variance {self.sigma2:.4g}, log-likelihood {self.log_likelihood:.2f}, "
            f"AIC {self.aic:.2f}",
        ]
        return "\n".join(lines + remarks(self.warnings, ()))


def fit_arima(
    x: SeriesLike,
    order: Sequence[int],
    seasonal_order: Sequence[int] = (0, 0, 0),
    period: int | None = None,
    dummies: Iterable[str | Sequence[str]] = (),
    *,
    drift: bool = False,
    optimum: pd.DataFrame | None = None,
) -> ArimaFit:
    """Fit the paper's linear baseline by exact Gaussian likelihood, with statsmodels.

        X_t = sum_k delta_k D_kt + u_t
        phi(B) Phi(B^s) (1 - B)^d (1 - B^s)^D u_t = theta(B) Theta(B^s) e_t

    The seasonal polynomials multiply the others, which those of `fit_arma_garch` do not. A model
    without differences has a mean. MA terms carry a plus.

    Parameters
    ----------
    x : Series, array or list
    order, seasonal_order : (int, int, int)
        (p, d, q) and (P, D, Q).
    period : int, optional
        s; by default it is taken from the dates.
    dummies : list
        Each is a date, or a first and a last date, on which D_kt is 1.
    drift : bool
        Give the differences a mean.
    optimum : DataFrame, optional
        The `optimum` of an earlier fit, which spares the search.

    Returns
    -------
    ArimaFit

    Examples
    --------
    >>> import tarma
    >>> x = tarma.simulate(tarma.Process(tarma.Regime(ar=0.5)), 2000, seed=1).cumsum()
    >>> round(float(tarma.fit_arima(x, order=(1, 1, 0)).params["ar1"]), 1)
    0.5
    """
    series = as_sample(x).series()
    regular = _order("order", order)
    seasonal = _order("seasonal_order", seasonal_order)
    if period is None:
        period = season_length(series.index) or 1
    period = whole("period", period, 1, 366)
    name = f"ARIMA{regular}{seasonal}[{period}]" if any(seasonal) else f"ARIMA{regular}"
    events = [dummy(series.index, listed("dummies", span, 1, 2)) for span in dummies]
    inside = [event for event in events if event.any()]
    _refuse_impossible(name, regular, seasonal, period, len(series), len(inside))

    # The regression is run on the differences of the series and of its dummies.
    difference_span = regular.differences + period * seasonal.differences
    levels = np.column_stack([series, *inside])
    differenced = diff(levels, regular.differences, seasonal.differences, period)
    endog = differenced[:, 0]
    exog = pd.DataFrame(differenced[:, 1:], columns=[event.name for event in inside])
    constant = "drift" if difference_span else "mean"
    if yes_or_no("drift", drift) and not difference_span:
        raise InputError(f"{name} takes no difference, so it has a mean and no drift.", "drift")
    if drift or not difference_span:
        exog.insert(0, constant, 1.0)
    if exog.size and np.linalg.matrix_rank(exog) < exog.shape[1]:
        raise FitError("The dummies repeat each other or cover the whole series. Remove one.")

    # Standardizing makes the optimiser's tolerances mean the same in any unit.
    centre = endog.mean() if constant in exog else 0.0
    scale = endog.std()
    if not scale > 0:
        raise FitError(f"Nothing is left for {name} to model after differencing.")
    with quietly():  # about starting values; convergence is reported in the result
        model = SARIMAX(
            (endog - centre) / scale,
            exog.to_numpy() if exog.size else None,
            order=(regular.ar, 0, regular.ma),
            seasonal_order=(seasonal.ar, 0, seasonal.ma, period if any(seasonal) else 0),
        )
        if optimum is None:
            search = model.fit(disp=False, maxiter=300, cov_type="none")
            converged = float(search.mle_retvals["converged"])
            parameters = _polished(model, search.params) if converged else search.params
            optimum = pd.DataFrame({"parameter": parameters, "converged": converged})
        fit = model.filter(optimum["parameter"].to_numpy(), cov_type="approx")
        lags = _lag_names(regular, seasonal)
        names = [*exog.columns, *lags, "sigma2"]  # in statsmodels' order
        params = pd.Series(fit.params, names)
        std_errors = pd.Series(fit.bse, names)
    if not np.isfinite(fit.llf):
        raise FitError(f"The likelihood of {name} is not finite. Try lower orders.")

    # Back to the series' units.
    params[exog.columns] *= scale
    std_errors[exog.columns] *= scale
    if constant in exog:
        params[constant] += centre
    sigma2 = float(params["sigma2"] * scale**2)
    # Early forecast errors have a larger variance; standardized ones all have sigma2.
    resid = np.sqrt(sigma2) * fit.standardized_forecasts_error[0]
    shown = [*lags, *exog.columns]
    return ArimaFit(
        name=name,
        params=params[shown],
        std_errors=std_errors[shown],
        sigma2=sigma2,
        log_likelihood=float(fit.llf - len(endog) * np.log(scale)),
        resid=pd.Series(resid, series.index[difference_span:]),
        optimum=optimum,
        left_out=tuple(str(event.name) for event in events if not event.any()),
    )


def _polished(model: SARIMAX, start: Floats) -> Floats:
    """`start` after Newton steps, or as it is if they do not raise the likelihood.

    Where the search stops varies with the processor, in the fourth decimal. The maximum does not.
    """
    hessian = model.hessian(start) * model.nobs  # statsmodels gives it per observation
    if not np.isfinite(hessian).all() or np.linalg.eigvalsh(hessian).max() >= 0:
        return start
    point = start
    for _ in range(NEWTON_STEPS):
        step = np.linalg.solve(hessian, -model.score(point))
        if not np.abs(step).max() < 0.05:  # a flat likelihood, whose maximum is not near
            return start
        point = point + step
        if np.abs(step).max() < 1e-7:
            break
    return point if model.loglike(point) >= model.loglike(start) else start


def dummy(index: pd.Index, span: Sequence[object]) -> pd.Series:
    """1 from the first to the last date of `span`, and 0 elsewhere; row numbers if undated."""
    ends = [str(end) for end in span]
    dated = isinstance(index, pd.PeriodIndex | pd.DatetimeIndex)
    try:
        first = pd.Period(ends[0]).start_time if dated else int(ends[0])
        last = pd.Period(ends[-1]).end_time if dated else int(ends[-1])
    except (ValueError, AttributeError) as error:
        example = "a date such as 1969-09" if dated else "a row number, as the series has no dates"
        raise InputError(f"{option('dummies')} has {ends}; write {example}.") from error
    if first > last:
        raise InputError(f"{option('dummies')} has {ends}; put the earlier date first.")
    if isinstance(index, pd.PeriodIndex):
        inside = (index.end_time >= first) & (index.start_time <= last)
    else:
        inside = (index >= first) & (index <= last)
    return pd.Series(inside.astype(float), index, name="dummy " + " to ".join(ends))


def _order(name: str, value: Sequence[int]) -> Order:
    return Order(*(whole(name, item, 0, 24, "Each of ") for item in listed(name, value, 3, 3)))


def _refuse_impossible(
    name: str, regular: Order, seasonal: Order, period: int, nobs: int, dummies: int
) -> None:
    if any(seasonal) and period == 1:
        raise FitError(
            f"{name} needs a seasonal period: give {option('period')}, or drop "
            f"{option('seasonal_order')}."
        )
    longest_lag = max(regular.ar + period * seasonal.ar, regular.ma + period * seasonal.ma)
    if longest_lag > MAX_STATES:
        raise FitError(f"{name} reaches back {longest_lag} dates; the limit is {MAX_STATES}.")
    difference_span = regular.differences + period * seasonal.differences
    least = difference_span + 2 * longest_lag + dummies + 10
    if nobs < least:
        raise FitError(f"{name} needs at least {least} values; the series has {nobs}.")


def _lag_names(regular: Order, seasonal: Order) -> list[str]:
    counts = {
        "ar": regular.ar,
        "ma": regular.ma,
        "seasonal_ar": seasonal.ar,
        "seasonal_ma": seasonal.ma,
    }
    return [f"{kind}{lag}" for kind, count in counts.items() for lag in range(1, count + 1)]
