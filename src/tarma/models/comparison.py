"""Out-of-sample forecasts of a threshold model against those of its linear counterpart."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import stdtr

from tarma.arguments import Seed, generator, number, whole
from tarma.arrays import Floats
from tarma.errors import FitError, InputError
from tarma.models.forecast import Origin
from tarma.models.garch import fit_garch, garch_orders
from tarma.models.process import MAX_LAG, Process
from tarma.models.tarma import MAX_FIT_LENGTH, stationarity_doubts
from tarma.models.tarma_garch import least_two_stage_length
from tarma.models.tarma_loss import Problem
from tarma.models.tarma_search import candidates, profile
from tarma.models.tarma_terms import Lags, Terms
from tarma.results import Result, remarks
from tarma.series import SeriesLike, as_sample, place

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
            **self.to_frame().reset_index().to_dict("list"),
            "failures": self.failures,
            "warnings": self.warnings,
            "notes": self.notes,
        }

    def summary(self) -> str:
        table = self.to_frame()
        styles = ["{:#.4g}", "{:#.4g}", "{:.3f}", "{:.3f}", "{:.0%}", "{:.0%}"]
        formats = [style.format for style in styles]
        lines = [
            f"Forecasts from {len(self.errors):,} rolling origins, each model refitted at each",
            "",
            table.reset_index().to_string(index=False, formatters=[str, *formats], na_rep="-"),
            "",
            "A ratio of root mean squared errors below 1 favours the threshold model. The p-value",
            f"is Diebold and Mariano's, two-sided. Coverage is of {100 * self.level:g}% intervals.",
        ]
        notes = list(self.notes)
        if table["p_value"].isna().any():
            notes.append("A p-value needs four or more origins for each step of its horizon.")
        return "\n".join(lines + remarks(self.warnings, notes))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each model's root mean squared error against the horizon."""
        from tarma.report.plots.forecast import plot_comparison

        return plot_comparison(self, ax)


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


def _origin(problem: Problem, grid: Floats, arch: int, garch: int) -> Origin:
    """The two-stage fit of `fit_tarma_garch`, for one regime or two."""
    threshold, best = profile(problem, grid).best
    e, _ = problem.residuals(best.params, problem.layout(threshold))
    resid = e[problem.start :] * problem.spread
    second = fit_garch(resid, arch, garch)
    lower, *upper = problem.terms.regimes(problem.unscaled(best.params)[0])
    process = Process(lower, garch=second.process)
    if upper:
        process = Process(lower, upper[0], threshold, problem.delay, second.process)
    volatility = resid, second.variance.to_numpy()
    return Origin(process, problem.values, resid, volatility, second.std_resid.to_numpy())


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
) -> ForecastComparison:
    """Forecast from each of the last `origins` dates that have `horizon` values after them.

    At each, both models are fitted to the values up to that date alone. The linear one has every
    lag of either regime, and the same GARCH orders.
    """
    terms, delay = Terms.of(ar, ma), whole("delay", delay, 1, MAX_LAG)
    trim, level = number("trim", trim, 0, 0.5), number("level", level, 0, 1)
    arch, garch = garch_orders(arch, garch)
    horizon = whole("horizon", horizon, 1, MAX_HORIZON)
    origins, rng = whole("origins", origins, 1, MAX_ORIGINS), generator(seed)
    least = least_two_stage_length(terms, delay, arch, garch)
    sample = as_sample(x, least + 1, MAX_FIT_LENGTH)
    first = len(sample) - horizon - origins + 1
    if first < least:
        raise InputError(
            f"The series is too short: it has {len(sample)} values, and {origins} origins with a "
            f"horizon of {horizon} need at least {least + origins + horizon - 1}. Lower either."
        )
    errors, covered, failures = {}, {}, []
    for end in range(first, first + origins):
        outcome, shared = sample.values[end : end + horizon], int(rng.integers(2**63))
        try:
            problem = Problem.of(as_sample(sample.values[:end]).values, terms, delay)
            linear = Problem.of(problem.values, terms.linear(), delay)
            fits = [(problem, candidates(problem, trim)[0]), (linear, np.array([math.inf]))]
            # Both models resample the same dates, so that simulation noise largely cancels.
            futures = [
                _origin(*fit, arch, garch).futures(PATHS, horizon, generator(shared), "residuals")
                for fit in fits
            ]
        except InputError as error:
            failures.append(f"{place(sample.index, end - 1)}: {error}")
            continue
        draws, outcomes = np.hstack(futures), np.tile(outcome, 2)
        low, high = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
        errors[end - 1] = outcomes - draws.mean(axis=0)
        covered[end - 1] = (low <= outcomes) & (outcomes <= high)
    if not errors:
        raise FitError(f"No origin could be fitted. The first: {failures[0]}")
    index = sample.index[list(errors)].rename("origin")
    columns = pd.MultiIndex.from_product([MODELS, range(1, horizon + 1)], names=[None, "horizon"])
    warnings = stationarity_doubts(sample.values)
    if failures:
        warnings.append(f"Origins left out: {len(failures)}. At {failures[0]}")
    return ForecastComparison(
        errors=pd.DataFrame(list(errors.values()), index, columns),
        covered=pd.DataFrame(list(covered.values()), index, columns),
        level=level,
        failures=tuple(failures),
        warnings=tuple(warnings),
        notes=sample.notes,
    )
