"""Forecasts as summaries of simulated futures."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from tarma.errors import Caution
from tarma.estimation.estimates import Estimates
from tarma.model.preparation import BASES, antilog
from tarma.results.paths import (
    MAX_VALUES,
    PARAMETER_DRAWS,
    Innovations,
    Paths,
    Simulated,
    forecast_inputs,
    next_dates,
    perturbed,
)
from tarma.support.arguments import (
    MAX_DRAWS,
    Seed,
    choice,
    generator,
    listed,
    number,
    whole,
    yes_or_no,
)
from tarma.support.arrays import Floats
from tarma.support.base_result import Result, remarks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LossFrom = Literal["zero", "last"]
MAX_HORIZON = 5000
_DOUBLING = 2.0  # the growth over the horizon from which a draw of the coefficients is explosive
_PERSISTENT = 0.9  # a first autocorrelation that no series of returns has


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(Result):
    """Simulated futures of a series: `draws` has one path a row and one of `dates` a column.

    Attributes
    ----------
    variance : Series
        The expected conditional variance h of the innovation at each date, on the scale that was
        modelled. For the spread of the series itself, use `interval` or `draws`.
    widening : array or float
        For a short, persistent series, intervals and risks reach further into the `draws`, for the
        error of estimation: a quantile's normal score is multiplied by this, at each date.
    """

    history: pd.Series
    dates: pd.Index
    draws: Floats
    levels: tuple[float, ...]
    warnings: tuple[str, ...]
    variance: pd.Series
    loss_from: LossFrom  # what losses are measured from, unless that is given
    estimation_error: bool = False
    shows_mean: bool = True
    risk: float | None = None  # the level at which the table adds the measures of risk
    widening: Floats | float = 1.0

    @property
    def mean(self) -> pd.Series:
        return pd.Series(self.draws.mean(axis=0), self.dates, name="mean")

    @property
    def median(self) -> pd.Series:
        return pd.Series(np.median(self.draws, axis=0), self.dates, name="median")

    def interval(self, level: float = 0.9) -> pd.DataFrame:
        """The equal-tailed interval at each date, as columns `lower` and `upper`."""
        tail = (1 - number("level", level, 0, 1)) / 2
        lower = widened_quantile(self.draws, tail, self.widening)
        upper = widened_quantile(self.draws, 1 - tail, self.widening)
        return pd.DataFrame({"lower": lower, "upper": upper}, self.dates)

    def value_at_risk(self, level: float = 0.01, loss_from: LossFrom | None = None) -> pd.Series:
        """The loss that is exceeded with chance `level`, at each date.

        Parameters
        ----------
        level : float
            The chance in the tail: 0.01 gives what is often called the 99% value at risk.
        loss_from : {"zero", "last"}, optional
            The loss is -X, as for returns; or the last observed value less X, as for prices. By
            default it is the second if the fitted series is differenced, is always positive, or
            wanders as a level does.

        Examples
        --------
        >>> import tarma
        >>> returns = tarma.simulate(tarma.Process(tarma.Regime()), 2000, seed=1)
        >>> forecast = tarma.fit_arma_garch(returns, ar=0, ma=0).forecast(1, seed=1)
        >>> round(float(forecast.value_at_risk(0.025).iloc[0]))
        2
        """
        if hint := _tail_hint(level):
            warnings.warn(hint[0], stacklevel=2)
        return self._risks(level, loss_from)["value_at_risk"]

    def expected_shortfall(
        self, level: float = 0.01, loss_from: LossFrom | None = None
    ) -> pd.Series:
        """The mean loss in the worst share `level` of the paths; see `value_at_risk`."""
        if hint := _tail_hint(level):
            warnings.warn(hint[0], stacklevel=2)
        return self._risks(level, loss_from)["expected_shortfall"]

    def _risks(self, level: float, loss_from: LossFrom | None = None) -> pd.DataFrame:
        """VaR is the upper `level` quantile of the loss L; ES = VaR + E[(L - VaR)+] / level."""
        from_last = choice("loss_from", loss_from or self.loss_from, ("zero", "last")) == "last"
        losses = (self.history.iloc[-1] if from_last else 0.0) - self.draws
        limit = widened_quantile(losses, 1 - level, self.widening)
        excess = np.maximum(losses - limit, 0).mean(axis=0)
        beyond = ndtr(ndtri(level) * self.widening)
        risks = {"value_at_risk": limit, "expected_shortfall": limit + excess / beyond}
        return pd.DataFrame(risks, self.dates)

    def antilog(self, base: float) -> "Forecast":
        """The forecast of base ** X, path by path."""
        draws = antilog(self.draws, base)
        cautions = self.warnings
        largest_share = (draws.max(axis=0) / draws.sum(axis=0)).max()
        if largest_share > max(0.1, 10 / len(draws)):
            text = (
                "The mean rests on a few extreme paths, as the logarithm's own spread is so wide. "
                "Report the median, or shorten the horizon."
            )
            cautions += (Caution(text, "extreme_paths"),)
        return replace(
            self, history=base**self.history, draws=draws, warnings=cautions, loss_from="last"
        )

    def to_frame(self) -> pd.DataFrame:
        columns = [self.mean] if self.shows_mean else []
        columns.append(self.median)
        columns += [self.interval(level).add_suffix(f"_{100 * level:g}") for level in self.levels]
        if self.risk is not None:
            columns += [self.variance, self._risks(number("risk", self.risk, 0, 1))]
        return pd.concat(columns, axis=1)

    @property
    def _warnings(self) -> tuple[str, ...]:
        return self.warnings + (() if self.risk is None else _tail_hint(self.risk))

    def to_dict(self) -> dict[str, Any]:
        dated = isinstance(self.dates, pd.DatetimeIndex | pd.PeriodIndex)
        return {
            "horizon": len(self.dates),
            "paths": len(self.draws),
            "levels": self.levels,
            "dates": (self.dates.astype(str) if dated else self.dates).tolist(),
            **self.to_frame().to_dict("list"),
            "variance": self.variance.tolist(),
            "estimation_error": self.estimation_error,
            "warnings": self._warnings,
        }

    def table_caption(self) -> str:
        return f"Forecasts of {self.history.name or 'the series'}"

    def table_note(self) -> str:
        error = "take the estimates as exact"
        if self.estimation_error or np.max(self.widening) > 1:
            error = "allow for estimation error"
        note = f"Forecast from {len(self.draws):,} simulated paths; the intervals {error}."
        if self.risk is not None and self.loss_from == "last":
            note += f" Losses are from the last value, {self.history.iloc[-1]:.6g}."
        return note

    def summary(self) -> str:
        # Three digits of the forecast's own spread, whatever the series' units.
        digits = max(0, 2 - int(np.floor(np.log10(self.draws[:, 0].std() or 1))))
        own_units = {"variance": "{:.4g}".format}
        lines = [
            self.table_note().removesuffix("."),
            "",
            self.to_frame().to_string(float_format=f"{{:.{digits}f}}".format, formatters=own_units),
        ]
        return "\n".join(lines + remarks(self._warnings, ()))

    def plot(self, ax: "Axes | None" = None, history: int | None = None) -> "Axes":
        """A fan chart, after the last `history` values of the series."""
        from tarma.report.plots.forecast import plot_fan

        shown = max(4 * len(self.dates), 24) if history is None else history
        bands = {level: self.interval(level) for level in self.levels}
        return plot_fan(
            self.history, whole("history", shown, 1, MAX_VALUES), self.median, bands, ax
        )


def widened_quantile(draws: Floats, share: float, widening: Floats | float) -> Floats:
    """Each column's quantile at Phi(widening Phi^-1(share)), for the normal law Phi."""
    if np.max(widening) == 1:
        return np.asarray(np.quantile(draws, share, axis=0))
    shares = np.broadcast_to(ndtr(ndtri(share) * widening), draws.shape[1])
    return np.array([np.quantile(*column) for column in zip(draws.T, shares, strict=True)])


def widening_of(fit: Estimates, paths: Simulated) -> Floats:
    """How many times wider the errors are than the paths of a fit on n dates.

        widening^2 = max(1, 0.55 + c (g - 1) / n)

    g is how many shocks' variance has built up at a horizon h, at most h. Least squares understates
    persistence, and more so with each regime, trend and break: c is 26 for each, or 5 under
    differences. The constants come from simulations; the 0.55 leaves as they are the intervals
    that miss little more than they should.
    """
    model = fit.model
    horizons = np.arange(1, paths.values.shape[1] + 1)
    built_up = np.clip(paths.values.var(axis=0) / paths.variances.mean(axis=0), 1, horizons)
    pulls = model.regimes + model.regressors.trend + len(model.regressors.shifts)
    per_shock = 5 if model.differences and not model.regressors.lagged_level else 26 * pulls
    return np.sqrt(np.fmax(1, 0.55 + per_shock * (built_up - 1) / fit.original.n_used))


def _tail_hint(level: float) -> tuple[Caution, ...]:
    if number("level", level, 0, 1) <= 0.5:
        return ()
    text = (
        f"The level is the chance of a worse loss, so {level:g} looks at the best outcomes. "
        f"For the {100 * level:g}% value at risk, give {1 - level:.6g}."
    )
    return (Caution(text, "risk_level"),)


def forecast(
    fit: Estimates,
    horizon: int = 12,
    levels: float | Iterable[float] = (0.5, 0.9),
    paths: int = 10_000,
    seed: Seed = None,
    innovations: Innovations = "residuals",
    *,
    exog: Any = None,
    threshold_variable: Any = None,
    estimation_error: bool = False,
    regime_variances: bool = False,
) -> Forecast:
    """Simulate the series' future, in levels after any differences or logarithm.

    Parameters
    ----------
    horizon : int
    levels : float or list of float
        The coverage of each interval.
    paths : int
    seed : int or Generator, optional
    innovations : {"residuals", "normal", "model"}
        Resample the standardized residuals; or draw Gaussian shocks, or the model's own law.
    exog, threshold_variable : optional
        Future values of the regressors, and of an outside series beyond its delay.
    estimation_error : bool
        Draw the mean's coefficients too, from their large-sample law. Explosive draws, whose
        paths would double over the horizon, are left out and counted in a warning.
    regime_variances : bool
        Give each regime its own residual variance, in a fit without GARCH terms.

    Returns
    -------
    Forecast

    Examples
    --------
    >>> import tarma
    >>> x = tarma.simulate(tarma.Process(tarma.Regime(ar=0.8), tarma.Regime()), 300, seed=1)
    >>> forecast = tarma.fit_tarma(x, ma=0).forecast(12, levels=0.9, seed=1)
    >>> list(forecast.to_frame())
    ['mean', 'median', 'lower_90', 'upper_90']
    """
    horizon = whole("horizon", horizon, 1, MAX_HORIZON)
    count = whole("paths", paths, 20, MAX_DRAWS)
    levels = listed("levels", levels, 0, 100)
    coverages = {number("levels", level, 0, 1, "Each of ") for level in levels}
    rng = generator(seed)
    dates = next_dates(fit.data, horizon, exog, threshold_variable)
    inputs = forecast_inputs(fit.model, fit.data, dates, exog, threshold_variable)
    futures = Paths(fit, *inputs, regime_variances)
    z = futures.shocks(count, horizon, rng, innovations)
    cautions = fit.warnings_with_explosion
    if yes_or_no("estimation_error", estimation_error):
        draws = min(PARAMETER_DRAWS, count)
        others, left_out = perturbed(fit, draws, rng, horizon, _DOUBLING, "estimation_error")
        cautions += left_out
        shares = zip(others, np.array_split(z, len(others)), strict=True)
        runs = [futures.at(params).run(rows, fit.n) for params, rows in shares]
    else:
        runs = [futures.run(z, fit.n)]
    pooled = Simulated(*map(np.vstack, zip(*runs, strict=True)))
    widening = widening_of(fit, pooled)
    found = Forecast(
        history=fit.series,
        dates=dates,
        draws=pooled.values,
        levels=tuple(sorted(coverages)),
        warnings=cautions,
        variance=pd.Series(pooled.variances.mean(axis=0), dates, name="variance"),
        loss_from=_loss_from(fit.original),
        estimation_error=estimation_error,
        widening=np.sqrt(widening) if estimation_error else widening,  # the draws hold the rest
    )
    transform = fit.data.transform
    return found.antilog(BASES[transform]) if transform else found


def _loss_from(fit: Estimates) -> LossFrom:
    """The last value for a level: one that is differenced, always positive, or wanders."""
    series = fit.series
    is_level = fit.model.differences or series.min() > 0 or series.autocorr() > _PERSISTENT
    return "last" if is_level else "zero"
