"""A model's estimates with the data that they describe, and the numbers that follow from them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from tarma.errors import Caution
from tarma.estimation.criterion import Layout, Problem
from tarma.estimation.densities import log_densities
from tarma.estimation.error_model import StartUp
from tarma.kernels import mean_filter, variance_filter
from tarma.kernels.mean_filter import AR, MA, REGRESSOR
from tarma.model.data import Data
from tarma.model.preparation import Transient
from tarma.model.process import Process
from tarma.model.recursion import (
    EXPLOSIVE,
    Recursion,
    differenced_autoregression,
    effect_without_dummies,
)
from tarma.model.regressors import Regressors
from tarma.model.structure import COMMON, REGIME_NAMES, Model, Orders, Term
from tarma.model.switch import regime_of
from tarma.support.arrays import Floats
from tarma.support.base_result import Guarded

OUTLIER = 4.0  # standard deviations


@dataclass(frozen=True)
class Condition:
    """Each regime's sum of absolute coefficients. All below 1 is sufficient, not necessary."""

    sums: tuple[float, ...]

    @property
    def lower(self) -> float:
        return self.sums[0]

    @property
    def upper(self) -> float:
        return self.sums[-1]

    @property
    def established(self) -> bool:
        return max(self.sums) < 1

    @property
    def verdict(self) -> str:
        return "established" if self.established else "not established"


@dataclass(frozen=True, repr=False, eq=False)
class Estimates(Guarded):
    """All in the data's units, after any logarithm.

    `resid` starts after the longest lag; a linear fit has zeros at its first `ar` dates instead.
    `innovations` is the part of each residual that later dates see: all of it, unless a robust fit
    found `outliers` to be "additive" and not "innovation". `start_up` starts the variance, as
    `variance_filter` describes. `sigma2` is the innovations' variance, robust if the fit is. Each
    free threshold has a profile of the criterion, and a scale that turns its rises into likelihood
    ratios. Estimates that were applied to other data keep the fit that they were `made_on`.
    """

    model: Model
    data: Data
    method: str
    params: pd.Series
    covariance: pd.DataFrame
    resid: pd.Series
    innovations: pd.Series
    variance: pd.Series
    sigma2: float
    converged: bool
    start_up: tuple[float, float, int] = (0.0, 0.0, 0)
    thresholds: tuple[float, ...] = ()
    threshold_fixed: bool = False
    trim: float = 0.25
    outliers: str | None = None
    profiles: tuple[pd.Series, ...] = ()
    ratio_scales: tuple[float, ...] = ()
    skipped: int = 0
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    made_on: "Estimates | None" = None

    @property
    def original(self) -> "Estimates":
        """The fit on the data that gave the estimates. Whatever data could settle, it settles."""
        return self.made_on or self

    @property
    def series(self) -> pd.Series:
        return self.data.sample.series(name=self.data.sample.name)

    @property
    def n(self) -> int:
        return len(self.data)

    @property
    def n_used(self) -> int:
        """The dates in the criterion."""
        return self.n - self.model.difference_span - self.model.start

    @property
    def orders(self) -> Orders:
        return self.model.orders

    @property
    def ar(self) -> tuple[tuple[int, ...], ...]:
        """Each regime's lags."""
        return tuple(self.model.lags(AR, regime) for regime in range(self.model.regimes))

    @property
    def ma(self) -> tuple[tuple[int, ...], ...]:
        return tuple(self.model.lags(MA, regime) for regime in range(self.model.regimes))

    @property
    def delay(self) -> int:
        return self.model.switch.delay

    @property
    def threshold(self) -> Any:
        """A number with two regimes, a pair with three, and None with one."""
        return self.thresholds[0] if len(self.thresholds) == 1 else self.thresholds or None

    @property
    def loss(self) -> str:
        return "robust" if self.outliers else "squares"

    @property
    def profile(self) -> pd.Series:
        """The criterion at each candidate for the first threshold."""
        return self.profiles[0] if self.profiles else pd.Series(dtype=float)

    @property
    def std_errors(self) -> pd.Series:
        """Sandwich standard errors, given the thresholds; NaN where none exists."""
        variances = vars(self)["covariance"].to_numpy().diagonal()  # read without a copy
        return pd.Series(np.sqrt(np.where(variances > 0, variances, np.nan)), self.params.index)

    @property
    def ssr(self) -> float:
        return float((self.resid**2).sum())

    def _used(self, values: pd.Series) -> pd.Series:
        """On the dates in the criterion."""
        return values.iloc[-self.n_used :]

    @property
    def fitted(self) -> pd.Series:
        """The one-step predictions X_t - e_t, in levels."""
        observed = self.data.sample.values[-self.n_used :]
        return (observed - self._used(self.resid)).rename("fitted")

    @property
    def std_resid(self) -> pd.Series:
        """e_t / sqrt(h_t)."""
        return self._used(self.resid / np.sqrt(self.variance.to_numpy())).rename("std_resid")

    @property
    def switch(self) -> pd.Series:
        """The threshold variable that sets each date's regime."""
        count = min(self.n_used, self.n - self.model.switch.reach)  # a linear fit starts earlier
        values = self.model.switch.values(self.data.cleaned(), self.data.outside, count)
        return pd.Series(values, self.data.sample.index[-count:], name="switch")

    @property
    def regime(self) -> pd.Series:
        """Each date's regime, counted from 0 for the lowest."""
        dates = self.data.sample.index[-self.n_used :]
        return pd.Series(self._regimes(self.data), dates, name="regime")

    def _regimes(self, data: Data) -> np.ndarray:
        nobs = len(data) - self.model.difference_span - self.model.start
        if not self.thresholds:
            return np.zeros(nobs, np.int64)
        values = self.model.switch.values(data.cleaned(), data.outside, nobs)
        return regime_of(values, self.thresholds)

    @property
    def in_lower(self) -> pd.Series:
        return (self.regime == 0).rename(None)

    @property
    def regime_shares(self) -> pd.Series:
        counts = np.bincount(self.regime, minlength=self.model.regimes)
        return pd.Series(counts / self.n_used, list(REGIME_NAMES[self.model.regimes]))

    @property
    def lower_share(self) -> float:
        return float(self.regime_shares.iloc[0])

    @property
    def regime_variances(self) -> pd.Series:
        """The mean squared residual of each regime; NaN for one that holds no date."""
        squares = self._used(self.volatile_resid).to_numpy() ** 2
        sums = np.bincount(self.regime, squares, self.model.regimes)
        return sums / (self.regime_shares * self.n_used)

    @property
    def outlying(self) -> pd.Series:
        """The residuals beyond four standard deviations."""
        return self.resid[np.abs(self.resid.to_numpy()) > OUTLIER * math.sqrt(self.sigma2)]

    @property
    def volatile_resid(self) -> pd.Series:
        """The residuals that drive the variance: an additive outlier counts as an ordinary one."""
        if self.outliers != "additive":
            return self.resid
        usual = math.sqrt(self.sigma2)
        return self.resid.where(self.resid.abs() <= OUTLIER * usual, usual * np.sign(self.resid))

    @property
    def nu(self) -> float:
        """The errors' degrees of freedom; infinite if they are normal."""
        return float(self.params.iloc[-1]) if self.model.distribution == "t" else math.inf

    @property
    def log_densities(self) -> pd.Series:
        """Each date's share of the log-likelihood; NaN for a robust fit, which does not seek it."""
        terms = log_densities(self.resid.to_numpy(), self.variance.to_numpy(), self.nu)
        return self._used(pd.Series(math.nan if self.outliers else terms, self.resid.index))

    @property
    def log_likelihood(self) -> float:
        """Of the series as it is modelled: of its logarithm, if there is a `transform`."""
        return float(self.log_densities.to_numpy().sum())

    @property
    def n_params(self) -> int:
        """k: the parameters, the variance, and each threshold and break date that was estimated."""
        count = len(self.params)
        if self.model.variance is None:
            count += 1
        if not self.threshold_fixed:
            count += len(self.profiles)
        if self.model.regressors.estimated_breaks:
            count += len(self.model.regressors.shifts)
        return count

    @property
    def aic(self) -> float:
        """2 k - 2 log L, on the scale of `log_likelihood`. `compare_fits` uses the series' own."""
        return 2 * self.n_params - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """k log n - 2 log L, on the same scale."""
        return math.log(self.n_used) * self.n_params - 2 * self.log_likelihood

    @cached_property
    def process(self) -> Process:
        """The estimates as a process, with the AR terms that hold after the last break."""
        return Process.of(self.model, self.params.to_numpy(), self.thresholds, self.sigma2)

    @property
    def invertibility(self) -> Condition:
        """sum |ma_j| in each regime."""
        return Condition(tuple(math.fsum(map(abs, r.ma)) for r in self.process.regimes))

    def growth_rate(self, params: Floats | None = None) -> float:
        """That of `Recursion`, at the estimates or at other `params`: 0 unless it explodes."""
        values = self.params.to_numpy() if params is None else params
        ar = differenced_autoregression(self.model, values)[-1]
        if np.abs(ar).sum(axis=1).max() <= 1 and not self.model.regressors.lagged_level:
            return 0.0  # then no date of w is larger than the largest of its lags
        return Recursion.of(self.model, self.data, values, self.thresholds).growth_rate

    @property
    def warnings_with_explosion(self) -> tuple[str, ...]:
        """The `warnings`, which say so if the fitted model explodes."""
        said = any(getattr(text, "code", "") == "explosive" for text in self.warnings)
        if said or (rate := self.growth_rate()) <= EXPLOSIVE:
            return self.warnings
        text = (
            f"The fitted model is explosive: far from the data, its paths grow by "
            f"{math.expm1(rate):.1%} a date. Trust only short forecasts, or model the differences."
        )
        return (*self.warnings, Caution(text, "explosive"))

    def forgets_start(self, params: Floats) -> bool:
        """Whether the residuals at these `params` forget their start, as invertible ones do."""
        return not self.orders.ma or mean_filter.forgets_start(params, *self._layout)

    @cached_property
    def _layout(self) -> Layout:
        return self.problem().layout(self.thresholds)

    def problem(self, model: Model | None = None, data: Data | None = None) -> Problem:
        """The criterion of the mean; or the same criterion for another `model` and `data`."""
        problem = Problem.of(model or self.model, data or self.data)
        if self.outliers is None:
            return problem
        robust_scale = math.sqrt(self.sigma2) / problem.scale
        return replace(problem, robust_scale=robust_scale, cleaning=self.outliers == "additive")

    def filtered(self, data: Data, params: Floats | None = None) -> Self:
        """The same model on `data`, with the estimates or with other `params`."""
        values = self.params.to_numpy() if params is None else params
        model, filter_data, mean = self._with_late_transients(data, values)
        problem = self.problem(model, filter_data)
        state = problem.state(problem.scaled(mean), problem.layout(self.thresholds))
        presample = 0 if self.thresholds else problem.start  # a linear fit shows zeros there
        count = presample + problem.nobs
        index = data.sample.index[-count:]
        innovations = state.source[MA, -count:] * problem.scale
        moved = self._with(
            data=data,
            params=pd.Series(values, self.params.index),
            resid=pd.Series(state.e[-count:] * problem.scale, index, name="resid"),
            innovations=pd.Series(innovations, index, name="innovations"),
        )
        return moved._with(variance=pd.Series(moved._variances(), index, name="variance"))

    def cleaned_of(self, decays: Iterable[tuple[int, float]], original: "Estimates") -> Self:
        """The same, with each of these (position, decay) cleaned to what its own past predicts.

        Its size is its residual, beyond the residual that the `original` left at that date. So a
        value that was not revised has none, and a named outlier that is new has all of it.
        """
        fit = self
        for position, decay in sorted(decays):
            ours, theirs = (one._resid_at(position) for one in (fit, original))
            if ours is not None:
                size = ours - (theirs or 0.0)
            else:  # it is only a lag here, and keeps the cleaned value that it had
                ours, theirs = (one.data.cleaned_at(position) for one in (fit, original))
                size = 0.0 if ours is None or theirs is None else ours - theirs
            if size:
                later = Transient(position, size, decay, dummied=False)
                fit = fit.filtered(
                    fit.data.with_transients([*fit.data.preparation.transients, later])
                )
        return fit

    def _resid_at(self, position: int) -> float | None:
        """At a position in the fitted series; None if that date has no equation here."""
        from_end = self.data.origin + self.n - position
        return float(self.resid.iloc[-from_end]) if 0 < from_end <= self.n_used else None

    def _with_late_transients(self, data: Data, params: Floats) -> tuple[Model, Data, Floats]:
        """The model, data and mean's coefficients that also clean lags beyond the last dummy.

        What those lags add to the equation is known, so it is one more regressor, with slope 1.
        """
        model = self.model
        mean = params[: len(model.terms)]
        if not data.preparation.transients:
            return model, data, mean
        by_regime = effect_without_dummies(model, data, params, len(data))
        if not by_regime.any():
            return model, data, mean
        regimes = self._regimes(data)
        effect = by_regime[np.pad(regimes, (len(data) - len(regimes), 0)), np.arange(len(data))]
        names = model.regressors.names
        model = replace(
            model,
            terms=(*model.terms, Term(COMMON, REGRESSOR + len(names))),
            regressors=Regressors(exog=(*names, "late transients")),
        )
        data = replace(data, regressors=np.vstack([data.regressors, effect]))
        return model, data, np.append(mean, 1.0)

    def _variances(self) -> Floats:
        """h_t from the residuals, by the variance equation if there is one."""
        equation = self.model.variance
        if equation is None:
            return np.full(len(self.resid), self.sigma2)
        first = len(self.model.terms)
        params = self.params.to_numpy()[first : first + len(self.model.variance_names)].copy()
        first_square, first_variance, held = self.start_up
        e = self.volatile_resid.to_numpy(copy=True)
        regime = self._regimes(self.data) if equation.switching else None
        return variance_filter.variances(
            params, *equation.table, (first_square, first_variance), held, e, regime
        )


def linear_start_up(model: Model, h: Floats) -> StartUp:
    """How a linear fit's variances `h` started: at one value, for up to max(p, u, v) dates.

    In two stages h may move during the first p dates already, whose residuals are zero.
    """
    orders = model.orders
    most = max(orders.ar, orders.arch, orders.garch)
    held = int(np.argmax(np.append(h[:most] != h[0], True)))
    return StartUp(square=0.0, variance=float(h[0]), n_fixed=held)
