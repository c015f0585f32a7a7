"""Out-of-sample forecasts of a threshold model against those of its linear counterpart."""

import math
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from inspect import signature
from typing import TYPE_CHECKING, Any, NamedTuple, ParamSpec, Unpack

import numpy as np
import pandas as pd
from scipy.special import stdtr

from tarma.data.calendars import place
from tarma.data.series import SeriesLike, as_sample
from tarma.diagnostics.evidence import unit_root_warnings, without_regressors
from tarma.errors import Caution, FitError, InputError, option
from tarma.model.amend import known_before
from tarma.model.data import Data
from tarma.model.keywords import OPTIONS, Distribution, Lags, Method, RegimeTerms, refuse_unknown
from tarma.model.specify import checked_option, specify
from tarma.model.structure import Model
from tarma.results.fit import Fit
from tarma.results.fitting import fit_model
from tarma.results.forecast import widened_quantile, widening_of
from tarma.results.paths import Paths
from tarma.results.refitting import original_sample
from tarma.support.arguments import Seed, generator, number, whole, yes_or_no
from tarma.support.arrays import Flags, Floats
from tarma.support.base_result import Result, remarks
from tarma.support.progress import streamed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_P = ParamSpec("_P")
MODELS = ("threshold", "linear")
PATHS = 4000
MAX_ORIGINS = 2000
MAX_HORIZON = 500
_CHOSEN_WITH_HINDSIGHT = Caution(
    "The fit's lags, threshold variable and named dates are kept at every origin. If they were "
    "chosen on the whole series, the comparison flatters the threshold model.",
    "hindsight",
)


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
    refit: bool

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
    """The two-sided p-value of a zero mean in the differences of loss d, the `gaps`.

        t = mean(d) sqrt((n - h) (n - h + 1) / (c_0 + 2 c_1 + ... + 2 c_{h-1}))

    c_k is the sum of (d_t - mean) (d_{t-k} - mean). This is Diebold and Mariano's (1995) statistic
    with Harvey, Leybourne and Newbold's (1997) factor. It has (n - 1) / h degrees of freedom, as
    only every h-th error is new. NaN where there are under four origins for each step of the
    horizon h, or no positive variance.
    """
    n = len(gaps)
    size = np.abs(gaps - gaps.mean()).max()
    if n < 4 * horizon or not size:
        return math.nan
    d = gaps / size  # so that squares of squared errors cannot overflow
    centred = d - d.mean()
    long_run = centred @ centred + 2 * sum(centred[k:] @ centred[:-k] for k in range(1, horizon))
    if not long_run > 0:
        return math.nan
    statistic = d.mean() * math.sqrt((n - horizon) * (n - horizon + 1) / long_run)
    return float(2 * stdtr((n - 1) / horizon, -abs(statistic)))


class _Score(NamedTuple):
    """At one origin, by model and then horizon."""

    errors: Floats
    covered: Flags


@dataclass(frozen=True, eq=False)
class _Backtest:
    model: Model
    data: Data
    estimator: dict[str, Any]  # the keywords of `fit_model`
    horizon: int
    level: float

    def fits(self, end: int) -> list[Fit]:
        """The threshold model and the linear one, on the first `end` values."""
        as_sample(self.data.sample.values[:end])  # they must vary
        model, past = known_before(self.model, self.data, end)
        return [fit_model(one, past, **self.estimator) for one in (model, model.linear())]

    def forecast(self, fit: Fit, end: int, seed: int) -> Floats:
        """The mean and the interval's ends from position `end`, in the series' own units.

        The fit saw no later date.
        """
        data = replace(self.data, preparation=fit.data.preparation).with_rows_of(fit.model)
        if fit.n < end:
            # Outliers and jumps that were named after the fit's last date are cleaned as they come.
            later = [one for one in self.data.preparation.decays.items() if fit.n <= one[0] < end]
            fit = fit.filtered(data.head(end)).cleaned_of(later, fit)
        paths = Paths(fit, data.regressors, data.outside)
        # Both models resample the same dates, so that simulation noise largely cancels.
        z = paths.shocks(PATHS, self.horizon, generator(seed), "residuals")
        run = paths.run(z, end)
        draws = data.preparation.untransformed(run.values)
        widening = widening_of(fit, run)
        low = widened_quantile(draws, (1 - self.level) / 2, widening)
        high = widened_quantile(draws, (1 + self.level) / 2, widening)
        return np.array([draws.mean(axis=0), low, high])

    def score(self, end: int, seed: int, fits: list[Fit] | None) -> _Score | str:
        """Both models' errors and whether their intervals covered; or why there are none."""
        try:
            forecasts = [self.forecast(fit, end, seed) for fit in fits or self.fits(end)]
        except InputError as error:
            return f"{place(self.data.sample.index, end - 1)}: {error}"
        observed = self.data.sample.values[end : end + self.horizon]
        outcomes = np.tile(self.data.preparation.untransformed(observed), len(MODELS))
        mean, low, high = np.hstack(forecasts)
        return _Score(outcomes - mean, (low <= outcomes) & (outcomes <= high))


def _refusing_a_second_model(
    compare: Callable[_P, ForecastComparison],
) -> Callable[_P, ForecastComparison]:
    """Beside a fit, stop at any argument of the model, even one that is given its default."""

    @wraps(compare)
    def checked(*args: _P.args, **keywords: _P.kwargs) -> ForecastComparison:
        given = dict(zip(signature(compare).parameters, args, strict=False)) | keywords
        if isinstance(given.get("x"), Fit) and (names := [one for one in given if one in OPTIONS]):
            raise InputError(
                f"A fit states its own model, so leave out {option(names[0])}, or change the model "
                "first with fit.refit.",
                names[0],
            )
        return compare(*args, **keywords)

    return checked


@_refusing_a_second_model
def compare_forecasts(
    x: SeriesLike | Fit,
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
    method: Method = "two-stage",
    distribution: Distribution = "normal",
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
    x : Series, array or list; or a threshold model's Fit
        A fit brings its own series and states the whole model, which `fit.refit` can change.
    ar, ma, delay, trim, arch, garch, method, distribution, regimes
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
    **terms
        exog, seasonal, breaks, differences, threshold_variable, common and the other
        `tarma.RegimeTerms`. A number of `breaks` is dated afresh at each origin.

    Returns
    -------
    ForecastComparison

    References
    ----------
    Diebold and Mariano (1995); Harvey, Leybourne and Newbold (1997).

    Examples
    --------
    >>> import tarma
    >>> process = tarma.Process(tarma.Regime(1.5, 0.6), tarma.Regime(-1.5, 0.5))
    >>> x = tarma.simulate(process, 200, seed=0)
    >>> scores = tarma.compare_forecasts(x, ma=0, horizon=1, origins=30, seed=0).to_frame()
    >>> bool(scores.loc[1, "ratio"] < 1)
    True
    """
    refuse_unknown("compare_forecasts", terms, RegimeTerms)
    horizon = whole("horizon", horizon, 1, MAX_HORIZON)
    origins = whole("origins", origins, 1, MAX_ORIGINS)
    rng = generator(seed)
    stated: dict[str, Any] = {"ar": ar, "ma": ma, "delay": delay, "trim": trim}
    stated |= {"arch": arch, "garch": garch}
    stated |= {"method": method, "distribution": distribution, "regimes": regimes, **terms}
    notes: tuple[str, ...] = ()
    if isinstance(x, Fit):
        if not x.thresholds:
            raise InputError(
                "This model is linear, and the comparison sets a threshold model against a linear "
                "one. Give a threshold model, such as fit.refit(regimes=2).",
                "x",
            )
        stated |= x.arguments
        x = original_sample(x)
        notes = (_CHOSEN_WITH_HINDSIGHT,)
    whole("regimes", stated["regimes"], 2, 3)
    of_estimator = [name for name in stated if name in ("method", "trim", "threshold", "loss")]
    estimator = {name: checked_option(name, stated.pop(name)) for name in of_estimator}
    variance = stated.pop("arch"), stated.pop("garch")
    model, data = specify(x, variance=variance, **stated)
    backtest = _Backtest(model, data, estimator, horizon, number("level", level, 0, 1))
    first = len(data) - horizon - origins + 1
    least = max(model.least_length, model.linear().start + 20)
    if first < least:
        raise InputError(
            f"The series is too short: it has {len(data)} values, and {origins} origins with a "
            f"horizon of {horizon} need at least {least + origins + horizon - 1}. Lower either."
        )
    ends = range(first, first + origins)
    fits = None if yes_or_no("refit", refit) else backtest.fits(first)
    calls = ((end, int(rng.integers(2**63)), fits) for end in ends)
    outcomes = list(streamed(backtest.score, calls, origins, jobs, "Origins"))

    failures = tuple(one for one in outcomes if isinstance(one, str))
    scores = {end: one for end, one in zip(ends, outcomes, strict=True) if isinstance(one, _Score)}
    if not scores:
        raise FitError(f"No origin could be fitted. The first: {failures[0]}")
    warnings = unit_root_warnings(without_regressors(model, data))
    unseen = [date for at, date in model.regressors.shifts if first <= at < ends[-1]]
    if fits and unseen and not model.regressors.estimated_breaks:
        text = f"The break at {unseen[0]} follows the one fit, so neither model allows for it."
        warnings += (Caution(f"{text} Refit at each origin, or use fewer.", "unseen_break"),)
    if failures:
        warnings += (Caution(f"Origins left out: {len(failures)}. At {failures[0]}", "failed"),)
    index = data.sample.index[[end - 1 for end in scores]].to_flat_index().rename("origin")
    columns = pd.MultiIndex.from_product([MODELS, range(1, horizon + 1)], names=[None, "horizon"])
    return ForecastComparison(
        errors=pd.DataFrame([score.errors for score in scores.values()], index, columns),
        covered=pd.DataFrame([score.covered for score in scores.values()], index, columns),
        level=backtest.level,
        failures=failures,
        warnings=warnings,
        notes=(*data.sample.notes, *notes),
        refit=refit,
    )
