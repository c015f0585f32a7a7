"""A model's estimates with the data that they describe, and the numbers that follow from them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from tarma.arrays import Floats
from tarma.estimation.criterion import Problem
from tarma.estimation.likelihood import log_densities
from tarma.kernels import variance_filter
from tarma.kernels.mean_filter import AR, MA
from tarma.model.data import Data
from tarma.model.process import Garch, Process
from tarma.model.structure import REGIME_NAMES, Model, Orders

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
class Estimates:
    """All in the data's units, after any logarithm.

    `resid` starts after the longest lag; a linear fit has zeros at its first `ar` dates instead.
    `innovations` is the part of each residual that later dates see: all of it, unless a robust fit
    found `outliers` to be "additive" and not "innovation". `start_up` starts the variance, as
    `variance_filter` describes. `sigma2` is the innovations' variance, robust if the fit is. Each
    free threshold has a profile of the criterion, and a scale that turns its rises into likelihood
    ratios.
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
    outliers: str | None = None
    profiles: tuple[pd.Series, ...] = ()
    ratio_scales: tuple[float, ...] = ()
    skipped: int = 0
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def series(self) -> pd.Series:
        return self.data.sample.series(name=self.data.sample.name)

    @property
    def n(self) -> int:
        return len(self.data)

    @property
    def n_used(self) -> int:
        """The dates in the criterion."""
        return len(self.resid) - (0 if self.thresholds else self.orders.ar)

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
    def ratio_scale(self) -> float:
        return self.ratio_scales[0] if self.ratio_scales else math.nan

    @property
    def std_errors(self) -> pd.Series:
        """Sandwich standard errors, given the thresholds; NaN where none exists."""
        variances = np.diag(self.covariance)
        return pd.Series(np.sqrt(np.where(variances > 0, variances, np.nan)), self.params.index)

    @property
    def ssr(self) -> float:
        return float((self.resid**2).sum())

    @property
    def fitted(self) -> pd.Series:
        """The one-step predictions, in levels."""
        used = slice(-self.n_used, None)
        return (self.data.sample.values[used] - self.resid.iloc[used]).rename("fitted")

    @property
    def std_resid(self) -> pd.Series:
        ratios = self.resid / np.sqrt(self.variance.to_numpy())
        return ratios.iloc[-self.n_used :].rename("std_resid")

    @property
    def switch(self) -> pd.Series:
        """The threshold variable that sets each date's regime."""
        return pd.Series(self.problem().switch, self.resid.index[-self.n_used :], name="switch")

    @property
    def regime(self) -> pd.Series:
        """Each date's regime, counted from 0 for the lowest."""
        problem = self.problem()
        codes = problem.layout(self.thresholds)[3][problem.first :]
        return pd.Series(codes, self.resid.index[-self.n_used :], name="regime")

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
        """The mean squared residual of each regime."""
        squares = self.volatile_resid.to_numpy()[-self.n_used :] ** 2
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
        return pd.Series(math.nan if self.outliers else terms, self.resid.index).iloc[
            -self.n_used :
        ]

    @property
    def log_likelihood(self) -> float:
        return float(self.log_densities.to_numpy().sum())

    @property
    def n_params(self) -> int:
        """What the criteria count: every parameter, the variance and each estimated threshold."""
        free = 0 if self.threshold_fixed else len(self.profiles)
        return len(self.params) + (self.model.variance is None) + free

    @property
    def aic(self) -> float:
        return 2 * self.n_params - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return math.log(self.n_used) * self.n_params - 2 * self.log_likelihood

    @cached_property
    def process(self) -> Process:
        """The estimates as a process."""
        values, k, variance = self.params.to_numpy(), len(self.model.terms), self.model.variance
        garch = Garch(self.sigma2)
        if variance:
            garch = Garch.of(variance, values[k : k + len(variance.names)])
        return Process.of(self.model, values[:k], self.thresholds, garch)

    @property
    def ergodicity(self) -> Condition:
        return Condition(tuple(math.fsum(map(abs, r.ar)) for r in self.process.regimes))

    @property
    def invertibility(self) -> Condition:
        return Condition(tuple(math.fsum(map(abs, r.ma)) for r in self.process.regimes))

    def problem(self, data: Data | None = None) -> Problem:
        """The criterion of the mean, on these data or others."""
        problem = Problem.of(self.model, data or self.data)
        if self.outliers is None:
            return problem
        scale = math.sqrt(self.sigma2) / problem.scale
        return replace(problem, robust_scale=scale, cleaning=self.outliers == "additive")

    def filtered(self, data: Data, params: Floats | None = None) -> Self:
        """The same model on `data`, with the estimates or with other `params`."""
        values = self.params.to_numpy() if params is None else params
        problem, k = self.problem(data), len(self.model.terms)
        state = problem.state(problem.scaled(values[:k]), problem.layout(self.thresholds))
        lead = 0 if self.thresholds else problem.start
        index = data.sample.index[-problem.nobs - lead :]
        resid, passed = (
            part[-len(index) :] * problem.scale for part in (state.e, state.source[MA])
        )
        moved = replace(
            self,
            data=data,
            params=pd.Series(values, self.params.index),
            resid=pd.Series(resid, index, name="resid"),
            innovations=pd.Series(passed, index, name="innovations"),
        )
        h = np.full(len(index), self.sigma2)
        if variance := self.model.variance:
            *begin, held = self.start_up
            own, e = values[k : k + len(variance.names)], moved.volatile_resid.to_numpy()[lead:]
            h[:lead] = begin[1] if variance.arch else own[0]
            h[lead:] = variance_filter.variances(
                own.copy(), *variance.table, tuple(begin), held, e.copy()
            )
        return replace(moved, variance=pd.Series(h, index, name="variance"))
