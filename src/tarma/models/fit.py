"""A fitted TARMA model: what it reports, and what it can go on to do."""

import math
import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from tarma.arguments import MAX_LENGTH, Seed, choice, generator, number, whole
from tarma.errors import InputError
from tarma.models import tarma_report
from tarma.models.forecast import Forecast, Origin, forecast_from
from tarma.models.process import Garch, Process
from tarma.models.tarma_terms import LagPair, Terms
from tarma.models.threshold_set import ThresholdSet
from tarma.p_values import SMALLEST_P_VALUE
from tarma.results import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BURN_IN = 500
OUTLIER = 4.0  # standard deviations


@dataclass(frozen=True)
class Condition:
    """Each regime's sum of absolute coefficients. Both below 1 is sufficient, not necessary."""

    lower: float
    upper: float

    @property
    def established(self) -> bool:
        return max(self.lower, self.upper) < 1

    @property
    def verdict(self) -> str:
        return "established" if self.established else "not established"


@dataclass(frozen=True, repr=False, eq=False)
class TarmaFit(Result):
    """A two-regime TARMA model fitted to `series`.

    `resid` starts after the longest lag. `innovations` is the part of each residual that later
    dates see: all of it, unless a robust fit found `outliers` to be "additive" and not
    "innovation". `profile` is the criterion at each threshold tried, and `ratio_scale` turns its
    rises into likelihood ratios. `sigma2` is the innovations' variance, robust if the fit is.
    """

    series: pd.Series
    ar: LagPair
    ma: LagPair
    delay: int
    threshold: float
    threshold_fixed: bool
    loss: str
    outliers: str | None
    params: pd.Series
    covariance: pd.DataFrame
    resid: pd.Series
    innovations: pd.Series
    sigma2: float
    profile: pd.Series
    ratio_scale: float
    skipped: int
    converged: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def n(self) -> int:
        return len(self.series)

    @property
    def n_used(self) -> int:
        return len(self.resid)

    @property
    def std_errors(self) -> pd.Series:
        """Sandwich standard errors, which hold under heteroskedasticity, given the threshold."""
        return pd.Series(np.sqrt(np.diag(self.covariance)), self.params.index)

    @property
    def ssr(self) -> float:
        return float((self.resid**2).sum())

    @property
    def fitted(self) -> pd.Series:
        return (self.series.to_numpy()[-self.n_used :] - self.resid).rename("fitted")

    @property
    def variance(self) -> pd.Series:
        """The innovations' conditional variance at each date."""
        return pd.Series(self.sigma2, self.resid.index, name="variance")

    @property
    def std_resid(self) -> pd.Series:
        return (self.resid / np.sqrt(self.variance.to_numpy())).rename("std_resid")

    @property
    def in_lower(self) -> pd.Series:
        """Whether each date is in the lower regime."""
        return (self.series.shift(self.delay) <= self.threshold).iloc[-self.n_used :].rename(None)

    @property
    def lower_share(self) -> float:
        return float(self.in_lower.mean())

    @property
    def outlying(self) -> pd.Series:
        """The residuals beyond four standard deviations."""
        return self.resid[np.abs(self.resid.to_numpy()) > OUTLIER * math.sqrt(self.sigma2)]

    @property
    def log_likelihood(self) -> float:
        """Gaussian, over the dates of `resid`; NaN for a robust fit, which does not maximise it."""
        terms = np.log(2 * math.pi * self.variance.to_numpy()) + self.std_resid.to_numpy() ** 2
        return float(-0.5 * terms.sum()) if self.loss == "squares" else math.nan

    @property
    def aic(self) -> float:
        return 2 * self._estimated - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return math.log(self.n_used) * self._estimated - 2 * self.log_likelihood

    @property
    def _estimated(self) -> int:
        garch = self._garch
        variance = 1 + len(garch.alpha) + len(garch.beta)
        return len(Terms.of(self.ar, self.ma)) + variance + (not self.threshold_fixed)

    @property
    def _garch(self) -> Garch:
        return Garch(self.sigma2)

    @property
    def process(self) -> Process:
        """The estimates as a process."""
        terms = Terms.of(self.ar, self.ma)
        lower, upper = terms.regimes(self.params.to_numpy()[: len(terms)])
        return Process(lower, upper, self.threshold, self.delay, self._garch)

    @property
    def ergodicity(self) -> Condition:
        return Condition(*(math.fsum(map(abs, regime.ar)) for regime in self.process.regimes))

    @property
    def invertibility(self) -> Condition:
        return Condition(*(math.fsum(map(abs, regime.ma)) for regime in self.process.regimes))

    def threshold_set(self, level: float = 0.95) -> ThresholdSet:
        """The likelihood-ratio confidence set for the threshold."""
        if self.threshold_fixed:
            raise InputError("The threshold was fixed. Refit without one to get a confidence set.")
        # The profile is below the estimate only at the edge of invertibility.
        rise = (self.profile - self.profile[self.threshold]).clip(lower=0)
        # Without a usable scale nothing can be ruled out.
        statistic = rise / self.ratio_scale if self.ratio_scale > 0 else 0 * rise
        return ThresholdSet(self.threshold, number("level", level, 0, 1), statistic.rename(None))

    @property
    def volatile_resid(self) -> pd.Series:
        """The residuals that drive the variance: an additive outlier counts as an ordinary one."""
        if self.outliers != "additive":
            return self.resid
        usual = math.sqrt(self.sigma2)
        return self.resid.where(self.resid.abs() <= OUTLIER * usual, usual * np.sign(self.resid))

    def _origin(self) -> Origin:
        values, innovations = self.series.to_numpy().copy(), self.innovations.to_numpy()
        values[-self.n_used :] += innovations - self.resid.to_numpy()
        shocks = self.std_resid.to_numpy()
        if self.outliers == "additive":
            shocks = shocks[np.abs(shocks) <= OUTLIER]
        volatility = self.volatile_resid.to_numpy(), self.variance.to_numpy()
        return Origin(self.process, values, innovations, volatility, shocks)

    def simulate(
        self, n: int | None = None, seed: Seed = None, innovations: str = "normal", df: float = 5.0
    ) -> pd.Series:
        """A new series from the fitted model, by default as long as the data.

        `innovations` is "normal", "t" (with `df` degrees of freedom) or "residuals" (resampled).
        """
        n = self.n if n is None else whole("n", n, 1, MAX_LENGTH)
        innovations = choice("innovations", innovations, ("normal", "t", "residuals"))
        path = self._origin().futures(1, BURN_IN + n, generator(seed), innovations, df)
        return pd.Series(path[0, BURN_IN:], name="simulated")

    def forecast(
        self,
        horizon: int = 12,
        levels: float | Iterable[float] = (0.5, 0.9),
        paths: int = 10_000,
        seed: Seed = None,
        innovations: str = "residuals",
    ) -> Forecast:
        """Simulate `paths` futures, with resampled "residuals" or "normal" shocks."""
        innovations = choice("innovations", innovations, ("residuals", "normal"))
        origin, rng = self._origin(), generator(seed)
        return forecast_from(
            origin, self.series, horizon, levels, paths, rng, innovations, self.warnings
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model, with its series, as JSON that `load_model` reads."""
        from tarma.models.storage import save_model

        save_model(self, path)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The series, its fitted values, the threshold and any changing standard deviation."""
        from tarma.report.plots.tarma_fit import plot_fit

        return plot_fit(self, ax)

    def to_frame(self) -> pd.DataFrame:
        z = self.params / self.std_errors
        columns = {"estimate": self.params, "std_error": self.std_errors, "z": z}
        return pd.DataFrame(
            {**columns, "p_value": np.maximum(2 * ndtr(-z.abs()), SMALLEST_P_VALUE)}
        )

    def to_dict(self) -> dict[str, Any]:
        names = "n n_used ar ma delay threshold threshold_fixed lower_share loss outliers params "
        names += "std_errors ssr sigma2 log_likelihood aic bic skipped converged warnings notes"
        fields = {name: getattr(self, name) for name in names.split()}
        for name in ("ergodicity", "invertibility"):
            condition = getattr(self, name)
            fields[name] = {**asdict(condition), "verdict": condition.verdict}
        return fields

    def to_latex(self, digits: int = 3) -> str:
        """A booktabs table for an article: the regimes side by side, errors in brackets."""
        return tarma_report.latex(self, whole("digits", digits, 0, 17))

    def summary(self) -> str:
        return tarma_report.summary(self)
