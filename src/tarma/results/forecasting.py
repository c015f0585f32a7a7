"""What a fit can go on to do: run on other data, forecast, simulate and respond to a shock."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from tarma.data.series import SeriesLike
from tarma.errors import Caution
from tarma.estimation.estimates import Estimates
from tarma.model.data import Data, refuse_unused
from tarma.model.preparation import BASES
from tarma.results.forecast import Forecast, LossFrom, checked_levels
from tarma.results.impulse import ImpulseResponse, Impulses, ShockKind, ShockUnits
from tarma.results.paths import (
    PARAMETER_DRAWS,
    Innovations,
    Paths,
    Perturbed,
    forecast_inputs,
    next_dates,
    perturbed,
    simulation_inputs,
)
from tarma.support.arguments import (
    MAX_DRAWS,
    MAX_LENGTH,
    Seed,
    choice,
    generator,
    listed,
    number,
    whole,
    yes_or_no,
)

BURN_IN = 500
MAX_HORIZON = 5000
MAX_RESPONSE_HORIZON = 1000
_MUCH_LARGER = 5.0  # residuals this many times the fit's own are on another scale
_MUCH_SMALLER = 0.1
_MEDIAN_SIZE = 0.6745  # of a standard normal
_PERSISTENT = 0.9  # a first autocorrelation that no series of returns has


@dataclass(frozen=True, repr=False, eq=False)
class Forecasting(Estimates):
    """The part of `Fit` that looks beyond the fitted data."""

    def apply(self, x: SeriesLike, exog: Any = None, threshold_variable: Any = None) -> Self:
        """The same estimates on other data, or on a longer series. Nothing is estimated again.

        Forecasts resample the residuals of the fit itself, however short `x` is. Where a named
        outlier or jump was revised, it is again cleaned to what its past predicts.

        Parameters
        ----------
        x : Series, array or list
            In the units of the series that was passed to the fit. Its seasons, trend and dummies
            are placed by its dates; without dates, by a stretch that the two share, or row numbers.
        exog, threshold_variable : optional
            The regressors and the outside series on the dates of `x`, if the model has them.

        Returns
        -------
        Fit
            With the residuals, variances and regimes of `x`, and forecasts from its end.

        Examples
        --------
        >>> import tarma
        >>> x = tarma.simulate(tarma.Process(tarma.Regime(ar=0.8), tarma.Regime()), 300, seed=1)
        >>> fit = tarma.fit_tarma(x[:250], ma=0)
        >>> fit.apply(x).forecast(2, seed=1).dates.tolist()
        [300, 301]
        """
        data = self.data.like(self.model, x, exog, threshold_variable)
        original = self.original
        data = data.with_transients(original.data.preparation.transients)
        applied = self.filtered(data)._with(made_on=original)
        applied = applied.cleaned_of(_revised_transients(original.data, data), original)
        text = "The estimates were made on other data, and are applied here as they are."
        kept = tuple(one for one in self.warnings if getattr(one, "code", "") != "other_scale")
        return applied._with(
            notes=(*data.sample.notes, *self.model.notes, Caution(text, "applied")),
            warnings=_scale_warnings(applied) + kept,
        )

    def forecast(
        self,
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
        coverages = checked_levels(levels)
        rng = generator(seed)
        dates = next_dates(self.data, horizon, exog, threshold_variable)
        inputs = forecast_inputs(self.model, self.data, dates, exog, threshold_variable)
        futures = Paths(self, inputs.regressors, inputs.outside, regime_variances)
        z = futures.shocks(count, horizon, rng, innovations)
        drawn = Perturbed([self], left_out=0)
        if yes_or_no("estimation_error", estimation_error):
            drawn = perturbed(self, min(PARAMETER_DRAWS, count), rng, horizon, growth=2)
        runs = [
            replace(futures, fit=fit).run(rows, self.n)
            for fit, rows in zip(drawn.fits, np.array_split(z, len(drawn.fits)), strict=True)
        ]
        variances = np.vstack([run.variances for run in runs])
        forecast = Forecast(
            history=self.series,
            dates=dates,
            draws=np.vstack([run.values for run in runs]),
            levels=coverages,
            warnings=self.warnings_with_explosion + drawn.warnings,
            variance=pd.Series(variances.mean(axis=0), dates, name="variance"),
            loss_from=_loss_from(self.original),
            estimation_error=estimation_error,
        )
        transform = self.data.transform
        return forecast.antilog(BASES[transform]) if transform else forecast

    def simulate(
        self,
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
        n = self.n if n is None else whole("n", n, 1, MAX_LENGTH)
        rng = generator(seed)
        refuse_unused(self.model, exog, threshold_variable)
        if self.model.is_self_contained:
            index: pd.Index = pd.RangeIndex(n)
            paths = Paths(self, self.data.regressors, None, regime_variances)
            z = paths.shocks(1, BURN_IN + n, rng, innovations, df)
            values = paths.run(z, self.n).values[0, BURN_IN:]
        else:
            index, inputs = simulation_inputs(self.model, self.data, n, exog, threshold_variable)
            paths = Paths(self, inputs.regressors, inputs.outside, regime_variances)
            values = paths.replicas(1, n, rng, innovations, df)[0]
        return pd.Series(self.data.preparation.untransformed(values), index, name="simulated")

    def impulse_response(
        self,
        horizon: int = 12,
        shock: float | Iterable[float] = 1.0,
        seed: Seed = None,
        *,
        paths: int = 5000,
        level: float = 0.9,
        bands: bool = True,
        units: ShockUnits = "series",
        kind: ShockKind = "added",
    ) -> ImpulseResponse:
        """The mean change in X_{t+h} that a shock at t makes, over the dates of each regime.

        For a linear model these are its moving-average weights, times the shock.

        Parameters
        ----------
        horizon : int
            The last h; the first is 0.
        shock : float or list of float
            Give several to compare signs or sizes.
        seed : int or Generator, optional
        paths : int
            Simulated pairs for each starting regime.
        level, bands : float and bool
            The bands' coverage, and whether to compute them.
        units : {"series", "sd"}
            Of `shock`: the series' own, after any logarithm; or the residuals' standard deviation.
        kind : {"added", "fixed"}
            The shock is added to the innovation that is drawn for date t; or takes its place, as
            in Koop, Pesaran and Potter (1996).

        Returns
        -------
        ImpulseResponse

        Examples
        --------
        >>> import tarma
        >>> x = tarma.simulate(tarma.Process(tarma.Regime(ar=0.8), tarma.Regime()), 300, seed=1)
        >>> fit = tarma.fit_tarma(x, ma=0)
        >>> response = fit.impulse_response(6, [-2, 2], seed=1, units="sd", bands=False)
        >>> response.responses.shape
        (7, 6)
        """
        choice("units", units, ("series", "sd"))
        choice("kind", kind, ("added", "fixed"))
        sizes = [number("shock", size) for size in listed("shock", shock, 1, 12)]
        impulses = Impulses(
            fit=self,
            horizon=whole("horizon", horizon, 0, MAX_RESPONSE_HORIZON),
            shocks=tuple(dict.fromkeys(sizes)),
            units=units,
            kind=kind,
        )
        return impulses.response(
            count=whole("paths", paths, 20, MAX_DRAWS),
            level=number("level", level, 0, 1),
            bands=yes_or_no("bands", bands),
            rng=generator(seed),
        )


def _revised_transients(fitted: Data, data: Data) -> Iterator[tuple[int, float]]:
    """The position and decay of each outlier and jump whose size a revision may have changed.

    A jump is measured on its second date too, which tells one revised value from a revised jump.
    """
    first_change = data.first_change(fitted)
    for position, decay in fitted.preparation.decays.items():
        dates = range(position, min(position + (2 if decay else 1), fitted.origin + len(fitted)))
        yield from ((at, decay) for at in dates if at >= first_change)


def _loss_from(fit: Estimates) -> LossFrom:
    """The last value for a level: one that is differenced, always positive, or wanders."""
    series = fit.series
    is_level = fit.model.differences or series.min() > 0 or series.autocorr() > _PERSISTENT
    return "last" if is_level else "zero"


def _scale_warnings(applied: Estimates) -> tuple[str, ...]:
    """Whether the new series seems to be in other units than the fitted one."""
    resid = applied.resid.to_numpy()[-applied.n_used :]
    usual = math.sqrt(applied.sigma2)
    # The median is not raised by a few outliers, and the mean square not lowered by a calm spell.
    by_median = np.median(np.abs(resid)) / _MEDIAN_SIZE / usual
    by_squares = math.sqrt(np.mean(resid**2)) / usual
    model_steps = applied.data.preparation.steps
    series_steps = applied.data.sample.steps
    if by_median > _MUCH_LARGER or by_squares < _MUCH_SMALLER:
        finding = f"The residuals are {by_squares:,.3g} times the size of the fit's own."
    elif model_steps is not None and series_steps is not None and model_steps != series_steps:
        finding = "This series was not read as the fitted one was."
    else:
        return ()
    earlier = f" (there: {', then '.join(model_steps)})" if model_steps else ""
    text = f"{finding} Check that both have the same units, logarithms and differences{earlier}."
    return (Caution(text, "other_scale"),)
