"""Out-of-sample forecasts of a threshold model against those of its linear counterpart."""

import math
import textwrap
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
from scipy.special import stdtr

from tarma.arguments import Seed, choice, generator, number, whole, yes_or_no
from tarma.arrays import Floats
from tarma.base_result import Result, remarks
from tarma.calendars import place
from tarma.diagnostics.evidence import without_regressors
from tarma.errors import Caution, FitError, InputError
from tarma.estimation.null_fit import fit_linear
from tarma.fitting.estimate import estimate, linear_fit
from tarma.forecast.paths import Paths
from tarma.model.data import BASES, Data
from tarma.model.keywords import Lags, RegimeTerms
from tarma.model.specify import known_before, specify, with_terms
from tarma.model.structure import Model
from tarma.progress import mapped
from tarma.results.checks import unit_root_warnings
from tarma.results.fit import Fit
from tarma.series import SeriesLike, as_sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MODELS = ("threshold", "linear")
PATHS = 4000
MAX_ORIGINS = 2000
MAX_HORIZON = 500


@dataclass(frozen=True, repr=False, eq=False)
class ForecastComparison(Result):
    """`errors` (outcome minus forecast) and `covered` have a row an origin.

    Their columns are (model, horizon). An origin in `failures` is left out for both models.
    """

    errors: pd.DataFrame
    covered: pd.DataFrame
    level: float
    failures: tuple[str, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    refit: bool = True

    def to_frame(self) -> pd.DataFrame:
        squares = {model: self.errors[model] ** 2 for model in MODELS}
        table = pd.DataFrame({f"rmse_{model}": squares[model].mean() ** 0.5 for model in MODELS})
        table["ratio"] = table["rmse_threshold"] / table["rmse_linear"]
        gaps = squares["threshold"] - squares["linear"]
        table["p_value"] = [diebold_mariano(gaps[h].to_numpy(), h) for h in gaps]
        for model in MODELS:
            table[f"coverage_{model}"] = self.covered[model].mean()
        return table

    def to_dict(self) -> dict[str, Any]:
        return {
            "origins": len(self.errors),
            "level": self.level,
            "refit": self.refit,
            **self.to_frame().reset_index().to_dict("list"),
            "failures": self.failures,
            "warnings": self.warnings,
            "notes": self.notes,
        }

    def table_caption(self) -> str:
        fitted = "refitted at each" if self.refit else "fitted once, before the first"
        return f"Forecasts from {len(self.errors):,} rolling origins, each model {fitted}"

    def table_note(self) -> str:
        return (
            "A ratio of root mean squared errors below 1 favours the threshold model. The p-value "
            f"is Diebold and Mariano's, two-sided. Coverage is of {100 * self.level:g}% intervals."
        )

    def summary(self) -> str:
        table = self.to_frame()
        styles = ["{:#.4g}", "{:#.4g}", "{:.3f}", "{:.3f}", "{:.0%}", "{:.0%}"]
        formats = [style.format for style in styles]
        lines = [
            self.table_caption(),
            "",
            table.reset_index().to_string(index=False, formatters=[str, *formats], na_rep="-"),
            "",
            textwrap.fill(self.table_note(), 88),
        ]
        notes = list(self.notes)
        if table["p_value"].isna().any():
            notes.append("A p-value needs four or more origins for each step of its horizon.")
        return "\n".join(lines + remarks(self.warnings, notes))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each model's root mean squared error against the horizon."""
        from tarma.report.plots.forecast import plot_comparison

        return plot_comparison(self.to_frame(), ax)


def diebold_mariano(gaps: Floats, horizon: int) -> float:
    """The two-sided p-value of a zero mean in `gaps`, with Harvey, Leybourne and Newbold's factor.

    NaN where there are under four origins for each step of the horizon, or no positive variance.
    """
    n, centred = len(gaps), gaps - gaps.mean()
    if n < 4 * horizon or not centred.any():
        return math.nan
    size = np.abs(centred).max()
    centred = centred / size
    total = centred @ centred + 2 * sum(centred[k:] @ centred[:-k] for k in range(1, horizon))
    if not total > 0:
        return math.nan
    statistic = gaps.mean() / size * math.sqrt((n - horizon) * (n - horizon + 1) / total)
    return float(2 * stdtr(n - 1, -abs(statistic)))


@dataclass(frozen=True, eq=False)
class _Backtest:
    """`shifts` is how many level shifts each fit dates for itself."""

    model: Model
    data: Data
    trim: float
    method: str
    shifts: int
    horizon: int
    level: float

    def fits(self, end: int) -> list[Fit]:
        """The threshold model and the linear one, on the first `end` values."""
        as_sample(self.data.sample.values[:end])
        model, data = known_before(self.model, self.data, end)
        joint = self.method == "joint"
        linear = fit_linear(data.sample.values[None], model.linear(), data, joint=joint)
        linear.refuse_failure()
        threshold = estimate(model, data, self.trim, method=self.method)
        return [threshold, linear_fit(linear, data, "joint" if joint else "two-step", ())]

    def score(self, end: int, seed: int, fits: list[Fit] | None) -> tuple[Floats, Floats] | str:
        """Both models' errors and whether their intervals covered; or why there are none."""
        futures, named = [], self.data.regressors[: len(self.model.regressors.exog)]
        try:
            for fit in fits or self.fits(end):
                data = replace(
                    self.data, regressors=fit.model.columns(self.data.sample.index, named)
                )
                known = fit.filtered(data.head(end)) if fits else fit
                paths = Paths(known, data.regressors, data.outside)
                # Both models resample the same dates, so that simulation noise largely cancels.
                z = paths.shocks(PATHS, self.horizon, generator(seed), "residuals")
                futures.append(paths.run(z, end)[0])
        except InputError as error:
            return f"{place(self.data.sample.index, end - 1)}: {error}"
        draws = np.hstack(futures)
        outcomes = np.tile(self.data.sample.values[end : end + self.horizon], 2)
        if self.data.transform:
            draws, outcomes = (BASES[self.data.transform] ** logs for logs in (draws, outcomes))
        low, high = np.quantile(draws, [(1 - self.level) / 2, (1 + self.level) / 2], axis=0)
        return outcomes - draws.mean(axis=0), (low <= outcomes) & (outcomes <= high)


@with_terms
def compare_forecasts(
    x: SeriesLike,
    ar: Lags = 1,
    ma: Lags = 1,
    delay: int = 1,
    trim: float = 0.25,
    arch: int = 0,
    garch: int = 0,
    horizon: int = 12,
    origins: int = 50,
    level: float = 0.9,
    seed: Seed = None,
    *,
    refit: bool = True,
    method: str = "two-stage",
    distribution: str = "normal",
    regimes: int = 2,
    jobs: int = 1,
    **terms: Unpack[RegimeTerms],
) -> ForecastComparison:
    """Score a threshold model's past forecasts against those of a linear model.

    The linear model has every lag of any regime, and the same regressors and variance. Both see
    only the series up to each origin, but are given the later values of any regressor or outside
    threshold variable.

    Parameters
    ----------
    x, ar, ma, delay, trim, arch, garch, method, distribution, regimes
        As in `fit_tarma_garch`.
    horizon, origins : int
        Forecast from each of the last `origins` dates that have `horizon` values after them.
    level : float
        The coverage of the intervals that are checked.
    seed : int or Generator, optional
    refit : bool
        Estimate at every origin. Otherwise the estimates of the first are applied at the others.
    jobs : int
        Cores to use, or -1 for all. The result does not depend on it.
    {regime_terms}

    Returns
    -------
    ForecastComparison

    References
    ----------
    Diebold and Mariano (1995); Harvey, Leybourne and Newbold (1997).
    """
    trim, level = number("trim", trim, 0, 0.5), number("level", level, 0, 1)
    horizon, origins = (
        whole("horizon", horizon, 1, MAX_HORIZON),
        whole("origins", origins, 1, MAX_ORIGINS),
    )
    method, rng = choice("method", method, ("two-stage", "joint")), generator(seed)
    options: Any = {"regimes": regimes, "delay": delay, "distribution": distribution, **terms}
    model, data = specify(x, ar, ma, (arch, garch), **options)
    first, least = (
        len(data) - horizon - origins + 1,
        max(model.least_length, model.linear().start + 20),
    )
    if first < least:
        raise InputError(
            f"The series is too short: it has {len(data)} values, and {origins} origins with a "
            f"horizon of {horizon} need at least {least + origins + horizon - 1}. Lower either."
        )
    shifts = len(model.regressors.shifts) if isinstance(terms.get("breaks"), Real) else 0
    test, ends = (
        _Backtest(model, data, trim, method, shifts, horizon, level),
        range(first, first + origins),
    )
    fits = None if yes_or_no("refit", refit) else test.fits(first)
    calls = ((end, int(rng.integers(2**63)), fits) for end in ends)
    scores = dict(zip(ends, mapped(test.score, calls, origins, jobs, "Origins"), strict=True))
    failures = [score for score in scores.values() if isinstance(score, str)]
    kept = {end - 1: score for end, score in scores.items() if not isinstance(score, str)}
    if not kept:
        raise FitError(f"No origin could be fitted. The first: {failures[0]}")
    index = data.sample.index[list(kept)].rename("origin")
    columns = pd.MultiIndex.from_product([MODELS, range(1, horizon + 1)], names=[None, "horizon"])
    errors, covered = (
        pd.DataFrame(list(part), index, columns) for part in zip(*kept.values(), strict=True)
    )
    warnings = unit_root_warnings(without_regressors(model, data))
    if failures:
        warnings += (Caution(f"Origins left out: {len(failures)}. At {failures[0]}", "failed"),)
    return ForecastComparison(
        errors, covered, level, tuple(failures), warnings, data.sample.notes, refit
    )
