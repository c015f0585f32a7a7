"""Forecasts as summaries of simulated futures."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tarma.arguments import MAX_DRAWS, Seed, generator, listed, number, whole, yes_or_no
from tarma.arrays import Floats
from tarma.base_result import Result, remarks
from tarma.errors import FitError, option
from tarma.estimation.estimates import Estimates
from tarma.forecast.paths import MAX_VALUES, Paths
from tarma.kernels.mean_filter import forgets_start
from tarma.model.data import BASES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_HORIZON = 5000
PARAMETER_DRAWS = 200


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(Result):
    """Simulated futures of a series: `draws` has one path a row and one of `dates` a column.

    Attributes
    ----------
    variance : Series
        The expected conditional variance h of the innovation at each date, on the scale that was
        modelled. For the spread of the series itself, use `interval` or `draws`.
    """

    history: pd.Series
    dates: pd.Index
    draws: Floats
    levels: tuple[float, ...]
    warnings: tuple[str, ...]
    variance: pd.Series
    estimation_error: bool = False
    shows_mean: bool = True
    risk: float | None = None  # the level at which the table adds the measures of risk

    @property
    def mean(self) -> pd.Series:
        return pd.Series(self.draws.mean(axis=0), self.dates, name="mean")

    @property
    def median(self) -> pd.Series:
        return pd.Series(np.median(self.draws, axis=0), self.dates, name="median")

    def interval(self, level: float = 0.9) -> pd.DataFrame:
        """The equal-tailed interval at each date, as columns `lower` and `upper`."""
        tail = (1 - number("level", level, 0, 1)) / 2
        ends = np.quantile(self.draws, [tail, 1 - tail], axis=0)
        return pd.DataFrame(ends.T, self.dates, ["lower", "upper"])

    def value_at_risk(self, level: float = 0.01) -> pd.Series:
        """The loss that each date's return exceeds with chance `level`: minus that quantile."""
        losses = -np.quantile(self.draws, number("level", level, 0, 1), axis=0)
        return pd.Series(losses, self.dates, name="value_at_risk")

    def expected_shortfall(self, level: float = 0.01) -> pd.Series:
        """The mean loss in the worst share `level` of the paths, at each date."""
        limit = self.value_at_risk(level).to_numpy()
        excess = np.maximum(-self.draws - limit, 0).mean(axis=0)
        return pd.Series(limit + excess / level, self.dates, name="expected_shortfall")

    def antilog(self, base: float) -> "Forecast":
        """The forecast of base ** X, path by path. Its mean can rest on a few extreme paths."""
        draws = base ** np.minimum(self.draws, 100)  # keeps one wild path from overflowing
        return replace(self, history=base**self.history, draws=draws)

    def to_frame(self) -> pd.DataFrame:
        bands = [self.interval(level).add_suffix(f"_{100 * level:g}") for level in self.levels]
        if self.risk is not None:
            bands += [
                self.variance,
                self.value_at_risk(self.risk),
                self.expected_shortfall(self.risk),
            ]
        return pd.concat([*([self.mean] if self.shows_mean else []), self.median, *bands], axis=1)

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
            "warnings": self.warnings,
        }

    def table_caption(self) -> str:
        return f"Forecasts of {self.history.name or 'the series'}"

    def table_note(self) -> str:
        error = (
            "allow for estimation error" if self.estimation_error else "take the estimates as exact"
        )
        return f"Forecast from {len(self.draws):,} simulated paths; the intervals {error}."

    def summary(self) -> str:
        # Three digits of the forecast's own spread, whatever the series' units.
        digits = max(0, 2 - int(np.floor(np.log10(self.draws[:, 0].std() or 1))))
        lines = [
            self.table_note().removesuffix("."),
            "",
            self.to_frame().to_string(float_format=f"{{:.{digits}f}}".format),
        ]
        return "\n".join(lines + remarks(self.warnings, ()))

    def plot(self, ax: "Axes | None" = None, history: int | None = None) -> "Axes":
        """A fan chart, after the last `history` values of the series."""
        from tarma.report.plots.forecast import plot_fan

        shown = max(4 * len(self.dates), 24) if history is None else history
        bands = {level: self.interval(level) for level in self.levels}
        return plot_fan(
            self.history, whole("history", shown, 1, MAX_VALUES), self.median, bands, ax
        )


def checked_levels(levels: Any) -> tuple[float, ...]:
    """The coverages of intervals, rising."""
    given = listed("levels", levels, 0, 100)
    return tuple(sorted({number("levels", level, 0, 1, "Each of ") for level in given}))


def perturbed(fit: Estimates, count: int, rng: np.random.Generator) -> Iterator[Estimates]:
    """The fit with its mean's coefficients drawn from their large-sample law, kept invertible."""
    k, values, problem = len(fit.model.terms), fit.params.to_numpy(), fit.problem()
    errors, layout = fit.std_errors.to_numpy()[:k], problem.layout(fit.thresholds)
    if not np.isfinite(errors).all():
        raise FitError(
            "The fit has no standard errors to draw coefficients from. Fit fewer terms, or set "
            f"{option('estimation_error', False)}.",
            "estimation_error",
        )
    sizes, axes = np.linalg.eigh(fit.covariance.to_numpy()[:k, :k] / np.outer(errors, errors))
    root = errors[:, None] * axes * np.sqrt(sizes.clip(0))
    for _ in range(count):
        draws = (values[:k] + root @ rng.standard_normal(k) for _ in range(50))
        mean = next((draw for draw in draws if forgets_start(draw, *layout)), values[:k])
        yield fit.filtered(fit.data, np.r_[mean, values[k:]])


def forecast(
    fit: Estimates,
    horizon: int,
    levels: Any,
    count: int,
    seed: Seed,
    innovations: str,
    ahead: tuple[Any, Any],
    estimation_error: bool,
    by_regime: bool,
) -> Forecast:
    """`Fit.forecast`. `ahead` holds the future regressors and outside threshold variable."""
    horizon, count = whole("horizon", horizon, 1, MAX_HORIZON), whole("paths", count, 20, MAX_DRAWS)
    levels, rng = checked_levels(levels), generator(seed)
    dates, regressors, outside = fit.data.ahead(fit.model, horizon, *ahead)
    paths = Paths(fit, regressors, outside, by_regime)
    z, models = paths.shocks(count, horizon, rng, innovations), [paths]
    if yes_or_no("estimation_error", estimation_error):
        others = perturbed(fit, min(PARAMETER_DRAWS, count), rng)
        models = [replace(paths, fit=other) for other in others]
    parts = zip(models, np.array_split(z, len(models)), strict=True)
    draws, h = map(np.vstack, zip(*(one.run(rows, fit.n) for one, rows in parts), strict=True))
    variance = pd.Series(h.mean(axis=0), dates, name="variance")
    result = Forecast(fit.series, dates, draws, levels, fit.warnings, variance, estimation_error)
    return result.antilog(BASES[fit.data.transform]) if fit.data.transform else result
