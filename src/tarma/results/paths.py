"""Paths of a fitted model that set out from its own data.

They need dates, regressors and any outside threshold variable past the data. To allow for the
error of estimation, their coefficients can be drawn from the large-sample law.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tarma.data.calendars import align, has_labels, next_open_dates
from tarma.errors import Caution, FitError, InputError, option
from tarma.estimation.estimates import OUTLIER, Estimates
from tarma.model.data import (
    Data,
    Inputs,
    exog_rows,
    needed,
    outside_values,
    refuse_unused,
    regressor_rows,
)
from tarma.model.process import Garch
from tarma.model.recursion import EXPLOSIVE, Recursion, differenced_autoregression
from tarma.model.simulation import (
    Volatility,
    draw_shocks,
    garch_filter,
    refuse_explosion,
    regime_variances,
)
from tarma.model.structure import Model
from tarma.support.arguments import MAX_LENGTH, Seed, choice, generator, whole, yes_or_no
from tarma.support.arrays import Floats, Ints
from tarma.support.progress import tracked

Innovations = Literal["residuals", "normal", "t", "model"]
BURN_IN = 500
MAX_VALUES = 20_000_000  # paths times dates


class Simulated(NamedTuple):
    """X_t and h_t on the simulated dates, a row a path."""

    values: Floats
    variances: Floats


@dataclass(frozen=True, eq=False)
class Paths:
    """`regressors` and `outside` run from the first date of the data to the last that is simulated.

    With `by_regime`, each regime's innovations have that regime's residual variance.
    """

    fit: Estimates
    regressors: Floats
    outside: Floats | None
    by_regime: bool = False

    def __post_init__(self) -> None:
        if yes_or_no("regime_variances", self.by_regime) and self.fit.orders.arch:
            raise InputError(
                f"{option('regime_variances', True)} is for a fit without GARCH terms: the two are "
                "rival accounts of one variance.",
                "regime_variances",
            )

    @cached_property
    def recursion(self) -> Recursion:
        fit = self.fit
        inputs = Inputs(self.regressors, self.outside)
        return Recursion.of(fit.model, fit.data, fit.params.to_numpy(), fit.thresholds, inputs)

    @cached_property
    def _regime_equations(self) -> tuple[Garch, ...] | None:
        """Each regime's variance equation; None if they share one."""
        if self.fit.model.has_switching_variance:
            return self.fit.process.variance_equations
        if self.by_regime and self.fit.thresholds:
            return tuple(Garch(variance) for variance in self.fit.original.regime_variances)
        return None

    @property
    def _memory(self) -> int:
        """How many past dates a path needs."""
        return max(self.recursion.memory, self.fit.orders.arch, self.fit.orders.garch)

    def at(self, params: Floats) -> "Paths":
        """Those of other coefficients. Each holds residuals of its own, so keep few at a time."""
        return replace(self, fit=self.fit.filtered(self.fit.data, params))

    def shocks(
        self, paths: int, horizon: int, rng: np.random.Generator, innovations: str, df: float = 5.0
    ) -> Floats:
        """Standardized shocks: resampled "residuals", "normal", "t", or those of the "model"."""
        if paths * (self._memory + horizon) > MAX_VALUES:
            raise InputError(
                f"{paths:,} paths of {self._memory + horizon:,} dates pass the limit of "
                f"{MAX_VALUES:,} values. Ask for fewer paths or a shorter horizon."
            )
        if choice("innovations", innovations, get_args(Innovations)) == "residuals":
            return rng.choice(self._standardized_residuals(), (paths, horizon))
        if innovations == "model":
            df = self.fit.nu
            innovations = "t" if df < math.inf else "normal"
        return draw_shocks(innovations, df, paths * horizon, rng).reshape(paths, horizon)

    def _standardized_residuals(self) -> Floats:
        """e_t / sqrt(h_t), without the additive outliers of a robust fit.

        Without an intercept they are centred, as their mean would be a drift that the model lacks.
        With one, the fit has placed them, and a robust fit's intercept is not meant to be a mean.
        """
        fit = self.fit.original
        z = fit.std_resid.to_numpy()
        usual = np.abs(z) <= (OUTLIER if fit.outliers == "additive" else math.inf)
        if self.by_regime and fit.thresholds and not fit.model.has_switching_variance:
            variances = fit.regime_variances.to_numpy()[fit.regime.to_numpy()]
            z = fit.resid.to_numpy() / np.sqrt(variances)
        return z[usual] if fit.model.has_intercept else z[usual] - z[usual].mean()

    def run(self, z: Floats, first: Ints | int) -> Simulated:
        """The series that each row of the standardized shocks `z` drives: e_t = sqrt(h_t) z_t.

        A row follows the data up to position `first`, its own or the same for all.
        """
        fit = self.fit
        variance_order = max(fit.orders.arch, fit.orders.garch)
        past_values = self._before(first, self._memory, fit.data.sample.values)
        past_innovations = self._before(first, max(fit.orders.ma, variance_order), fit.innovations)
        past_variances = self._before(first, variance_order, fit.variance, fit.sigma2)
        recursion = self._with_cleaned_lags(first)
        if self._regime_equations:
            equations = regime_variances(self._regime_equations, past_variances)
            path = recursion.run(z, past_values, past_innovations, first, equations)
            variances = path.variances
        else:
            past_shocks = self._before(
                first, variance_order, fit.volatile_resid, math.sqrt(fit.sigma2)
            )
            past = Volatility(past_shocks, past_variances)
            innovations, variances = garch_filter(fit.process.garch, z, past)
            path = recursion.run(innovations, past_values, past_innovations, first)
        size = np.abs(path.innovations).max() + np.abs(fit.data.sample.values).max()
        refuse_explosion(path.values, size + np.abs(recursion.drift).max())
        return Simulated(path.values, variances)

    def _before(
        self, first: Ints | int, count: int, values: ArrayLike, fill: float = 0.0
    ) -> Floats:
        """The `count` values before each path. They end with the data, and `fill` comes earlier."""
        known = np.asarray(values)
        padding = np.full(count + self.fit.n - len(known), fill)
        return np.concatenate([padding, known])[np.add.outer(first, np.arange(count))]

    def _with_cleaned_lags(self, first: Ints | int) -> Recursion:
        """The recursion, plus sum ar_i c_{t-i} for what a robust fit cleaned from the last lags.

        c_t is the part of residual t that the fit took for an additive outlier, with its sign
        changed. Paths from many dates, as for an impulse response, take the data as they are.
        """
        fit = self.fit
        if fit.outliers != "additive" or not isinstance(first, int):
            return self.recursion
        ar = differenced_autoregression(fit.model, fit.params.to_numpy())[-1]
        order = ar.shape[1]
        newest_first = self._before(first, order, fit.innovations - fit.resid)[::-1]
        drift = self.recursion.drift
        drift = np.pad(drift, [(0, 0), (0, max(first + order + 1 - drift.shape[1], 0))], "edge")
        for ahead in range(order):
            drift[:, first + ahead] += ar[:, ahead:] @ newest_first[: order - ahead]
        return replace(self.recursion, drift=drift)

    def replicas(
        self, count: int, n: int, rng: np.random.Generator, innovations: str, df: float = 5.0
    ) -> Floats:
        """New series of `n` values that begin as the data do."""
        first = self.fit.n - self.fit.n_used
        z = self.shocks(count, max(n - first, 1), rng, innovations, df)
        start = np.tile(self.fit.data.sample.values[:first], (count, 1))
        return np.hstack([start, self.run(z, first).values])[:, :n]


def simulate(
    fit: Estimates,
    n: int | None = None,
    seed: Seed = None,
    innovations: Innovations = "normal",
    df: float = 5.0,
    *,
    exog: Any = None,
    threshold_variable: Any = None,
    regime_variances: bool = False,
) -> pd.Series:
    """A new series from the fitted model.

    A model with regressors, differences or an outside threshold variable is simulated on the
    data's own dates, from their first values. Any other starts from its stationary law.

    Parameters
    ----------
    n : int, optional
        By default as long as the data.
    seed : int or Generator, optional
    innovations : {"normal", "t", "residuals", "model"}
        "t" has `df` degrees of freedom, and "model" is the law that was fitted.
    exog, threshold_variable : optional
        Their values on all `n` dates, in place of the observed ones; or on those after the
        data alone.
    regime_variances : bool
        As in `forecast`.

    Returns
    -------
    Series

    Examples
    --------
    >>> import tarma
    >>> x = tarma.simulate(tarma.Process(tarma.Regime(ar=0.8), tarma.Regime()), 300, seed=1)
    >>> len(tarma.fit_tarma(x, ma=0).simulate(1000, seed=2))
    1000
    """
    n = fit.n if n is None else whole("n", n, 1, MAX_LENGTH)
    rng = generator(seed)
    refuse_unused(fit.model, exog, threshold_variable)
    if fit.model.is_self_contained:
        index: pd.Index = pd.RangeIndex(n)
        paths = Paths(fit, fit.data.regressors, None, regime_variances)
        z = paths.shocks(1, BURN_IN + n, rng, innovations, df)
        values = paths.run(z, fit.n).values[0, BURN_IN:]
    else:
        index, inputs = _simulation_inputs(fit.model, fit.data, n, exog, threshold_variable)
        paths = Paths(fit, *inputs, regime_variances)
        values = paths.replicas(1, n, rng, innovations, df)[0]
    return pd.Series(fit.data.preparation.untransformed(values), index, name="simulated")


def next_dates(data: Data, horizon: int, exog: Any = None, outside: Any = None) -> pd.Index:
    """The `horizon` dates after the data. Future values with dates show the holidays among them."""
    given = {"exog": exog, "threshold_variable": outside}
    try:
        return next_open_dates(data.sample.index, horizon, given)
    except (OverflowError, pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta) as error:
        raise InputError(
            f"A horizon of {horizon:,} runs past the last date that pandas can hold. Shorten it.",
            "horizon",
        ) from error


def forecast_inputs(model: Model, data: Data, dates: pd.Index, exog: Any, outside: Any) -> Inputs:
    """The inputs from the data's first date to the last of the next `dates`, given those values.

    Rows that are made of the series' own past are not used there: the recursion supplies them.
    """
    refuse_unused(model, exog, outside)
    frame = None if exog is None else align(exog, dates, "exog", names=model.regressors.exog)
    on = data.timeline(model, dates, exog_rows(model, frame, dates))
    regressors = regressor_rows(model, on)
    return Inputs(regressors, _extended_outside(model, data, dates, outside))


def _extended_outside(model: Model, data: Data, dates: pd.Index, future: Any) -> Floats | None:
    """Its delay spares the last dates' values."""
    unknown = dates[: max(len(dates) - model.switch.delay, 0)]
    if data.outside is None or not len(unknown):
        return data.outside
    if future is None:
        raise needed("threshold_variable", str(model.switch.outside), unknown)
    future = _sliceable(future)
    may_hold_the_past = has_labels(future) or len(future) >= len(data)
    if len(future) == len(dates) or not may_hold_the_past:
        future = future[: len(unknown)]
    return np.concatenate([data.outside, _outside_on(model, unknown, future)])


def _outside_on(model: Model, dates: pd.Index, given: Any) -> Floats:
    name = str(model.switch.outside)
    return outside_values(align(given, dates, "threshold_variable", names=[name]))


def _simulation_inputs(
    model: Model, data: Data, n: int, exog: Any, outside: Any
) -> tuple[pd.Index, Inputs]:
    """The first `n` dates from the data's start, and the inputs on them.

    A series that is given for all `n` dates replaces the observed one; a shorter one follows it.
    """
    dates = data.sample.index[:n]
    exog, outside = _sliceable(exog), _sliceable(outside)
    if exog is not None and (len(exog) >= n or n <= len(data)):
        past, exog = _split(exog, len(dates))
        frame = align(past, dates, "exog", names=model.regressors.exog)
        regressors = data.regressors.copy()
        regressors[: len(model.regressors.exog), :n] = exog_rows(model, frame, dates)
        data = replace(data, regressors=regressors)
    if outside is not None and data.outside is not None and (len(outside) >= n or n <= len(data)):
        past, outside = _split(outside, len(dates))
        values = data.outside.copy()
        values[:n] = _outside_on(model, dates, past)
        data = replace(data, outside=values)
    if n <= len(data):
        return dates, data.inputs
    later = next_dates(data, n - len(data), exog, outside)
    return dates.append(later), forecast_inputs(model, data, later, exog, outside)


def _sliceable(values: Any) -> Any:
    """One number as one row, and a dict as its columns."""
    if isinstance(values, dict):
        return pd.DataFrame({name: pd.Series(column) for name, column in values.items()})
    return [values] if np.isscalar(values) else values


def _split(values: Any, count: int) -> tuple[Any, Any]:
    """What to match to the first `count` dates, and what to the rest. Dates match themselves."""
    if has_labels(values) and not isinstance(getattr(values, "index", None), pd.RangeIndex):
        return values, values
    return values[:count], values[count:]


PARAMETER_DRAWS = 200
_TRIES = 50  # for each draw


def perturbed(
    fit: Estimates, count: int, rng: np.random.Generator, horizon: int, growth: float, asked_by: str
) -> tuple[list[Floats], tuple[Caution, ...]]:
    """`params` with the mean's coefficients drawn from N(estimates, covariance), and any warning.

    A draw must be invertible. It is left out as explosive if its paths grow more than `growth`
    times over the `horizon`, and faster than the fit's own. The draws were `asked_by` an argument.
    """
    way_out = f"Fit fewer terms, or set {option(asked_by, False)}."
    if not np.isfinite(fit.std_errors.iloc[: len(fit.model.terms)]).all():
        cause = "The fit has no standard errors to draw coefficients from"
        raise FitError(f"{cause}. {way_out}", asked_by)
    root = _covariance_root(fit)
    fastest = max(math.log(growth) / horizon, EXPLOSIVE, fit.growth_rate())
    draws: list[Floats] = []
    left_out = 0
    for _ in tracked(range(count), "Coefficients"):
        for _ in range(_TRIES):
            params = fit.params.to_numpy(copy=True)
            params[: len(root)] += root @ rng.standard_normal(len(root))
            if fit.forgets_start(params) and fit.growth_rate(params) <= fastest:
                draws.append(params)
                break
            left_out += 1
    if not draws:
        cause = "Every draw of the coefficients is explosive or not invertible"
        raise FitError(f"{cause}. {way_out}", asked_by)
    text = (
        f"Of {left_out + len(draws):,} draws of the coefficients, {left_out:,} were explosive or "
        "not invertible, and are left out."
    )
    return draws, (Caution(text, "draws_left_out"),) if left_out else ()


def _covariance_root(fit: Estimates) -> Floats:
    """L with L L' the covariance of the mean's coefficients, from their correlations."""
    k = len(fit.model.terms)
    errors = fit.std_errors.to_numpy()[:k]
    correlation = fit.covariance.to_numpy()[:k, :k] / np.outer(errors, errors)
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    return errors[:, None] * eigenvectors * np.sqrt(eigenvalues.clip(0))
