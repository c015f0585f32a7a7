"""The test of an integrated MA(1) against a threshold ARMA(1,1) whose level is regulated.

It is due to Chan, Giannerini, Goracci and Tong (2024).
"""

import math
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tarma.data.series import Sample, SeriesLike, as_sample
from tarma.errors import Caution, FitError, InputError, option
from tarma.inference.unit_root import Changes, changes_under_the_null
from tarma.kernels.integrated_ma import fit_moving_average, scan_thresholds
from tarma.model.specify import specify
from tarma.model.switch import threshold_grid
from tarma.results.fit import Fit
from tarma.results.fitting import fit_model
from tarma.support.arguments import MAX_DRAWS, Seed, generator, number, whole, yes_or_no
from tarma.support.arrays import Floats
from tarma.support.base_result import Result, attributes, remarks
from tarma.support.p_values import (
    LEVELS,
    bootstrap_p_value,
    critical_value,
    format_p_value,
    p_statement,
)
from tarma.support.progress import tracked

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_WORK = 500_000_000  # values times draws: a few minutes
_VALUES_AT_ONCE = 200_000


@dataclass(frozen=True, repr=False, eq=False)
class ThresholdUnitRootTest(Result):
    """The supremum of the LM statistic over thresholds, and its wild-bootstrap p-value."""

    statistic: float
    p_value: float  # NaN without a bootstrap
    threshold: float
    thresholds: Floats
    path: Floats
    critical_values: dict[float, float]  # those that the number of draws can resolve
    drift: float
    ma: float
    sigma2: float
    n: int
    trim: float
    draws: int
    failures: int  # draws without a usable threshold, left out of the p-value
    skipped: int
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    sample: Sample

    @property
    def p_text(self) -> str:
        """As "p = 0.042"; or "p ≤ 0.001" where no draw reaches the statistic."""
        return p_statement(self.p_value, self.draws - self.failures)

    def fit(self) -> Fit:
        """Fit the alternative that was tested, by least squares within the same `trim`.

            X_t - X_{t-1} = const_j + lower_level X_{t-1} I(X_{t-1} <= r) + e_t + ma1 e_{t-1}

        Above the threshold the series keeps its unit root. The t ratio of lower_level has no normal
        distribution under the null: this test is the evidence on it.

        Examples
        --------
        >>> import tarma
        >>> x = tarma.simulate(tarma.Process(tarma.Regime(ar=0.7, ma=0.3)), 400, seed=0)
        >>> sorted(tarma.threshold_unit_root_test(x, bootstrap=0).fit().params.index)
        ['lower_const', 'lower_level', 'ma1', 'upper_const']
        """
        model, data = specify(
            self.sample, 0, 1, None, regimes=2, differences=1, error_correction=True, common="ma1"
        )
        terms = [term for term in model.terms if model.term_name(term) != "upper_level"]
        return fit_model(model.keeping(terms), data, trim=self.trim)

    def to_frame(self) -> pd.DataFrame:
        names = ("statistic", "p_value", "threshold", "drift", "ma", "sigma2", "n", "draws")
        return pd.DataFrame(attributes(self, names), ["sup-LM"])

    def to_dict(self) -> dict[str, Any]:
        return attributes(self, (field.name for field in fields(self) if field.name != "sample"))

    def table_note(self) -> str:
        note = "The null is an integrated MA(1)."
        if self.draws:
            note += f" From {self.draws:,} wild-bootstrap draws, {self.p_text}."
        return note

    def summary(self) -> str:
        lines = [
            f"Threshold unit-root test, {self.n:,} values",
            "Null: an integrated MA(1). Alternative: a threshold ARMA(1,1) with a regulated level.",
            "",
            f"Statistic        {self.statistic:.3f}",
            f"Threshold        {self.threshold:.6g} (best of {len(self.thresholds):,})",
            f"Null fit         drift {self.drift:.3g}, MA {self.ma:.3f}, "
            f"variance {self.sigma2:.4g}",
        ]
        if self.draws:
            p_value = format_p_value(self.p_value, self.draws - self.failures)
            lines.append(f"p-value          {p_value} ({self.draws:,} wild-bootstrap draws)")
        if self.critical_values:
            values = (f"{value:.2f} ({level:.0%})" for level, value in self.critical_values.items())
            lines.append(f"Critical values  {', '.join(values)}")
        return "\n".join(lines + remarks(self.warnings, self.notes))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The statistic at each threshold, with the bootstrap's critical values."""
        from tarma.report.plots.statistics import Path, plot_paths

        path = Path("X[t-1]", self.thresholds, self.path)
        return plot_paths([path], 0, self.critical_values, "LM", by_share=False, ax=ax)


def threshold_unit_root_test(
    x: SeriesLike,
    trim: float = 0.25,
    bootstrap: int = 1000,
    seed: Seed = None,
    *,
    sieve: bool = True,
) -> ThresholdUnitRootTest:
    """Test whether `x` has a unit root, against a level that is pulled back past a threshold.

        X_t - X_{t-1} = drift + e_t + ma e_{t-1} + (a + b X_{t-1}) I(X_{t-1} <= r)

    The null, a = b = 0, is fitted by exact maximum likelihood. The statistic is the largest LM
    statistic over the thresholds r.

    Parameters
    ----------
    x : array or pandas.Series
    trim : float
        The thresholds lie between the `trim` and 1 - `trim` quantiles.
    bootstrap : int
        The number of draws. Each gives the residuals random signs, builds a series without drift
        from them, and fits and tests it again, so the p-value holds under heteroskedasticity.
    seed : int or numpy.random.Generator
    sieve : bool
        Draw from a long autoregression of the changes where BIC prefers it to the MA(1), as under
        a season. False always draws from the MA(1), as the paper does.

    Returns
    -------
    ThresholdUnitRootTest
        `statistic`, `p_value`, `threshold`, `critical_values` and the `path` over `thresholds`;
        `fit()` estimates the alternative.

    References
    ----------
    Chan, Giannerini, Goracci and Tong (2024).

    Examples
    --------
    >>> import tarma
    >>> stationary = tarma.simulate(tarma.Process(tarma.Regime(ar=0.7, ma=0.3)), 400, seed=0)
    >>> tarma.threshold_unit_root_test(stationary, bootstrap=99, seed=1).p_text
    'p ≤ 0.01'
    """
    trim = number("trim", trim, 0, 0.5)
    draws = whole("bootstrap", bootstrap, 0, MAX_DRAWS)
    rng = generator(seed)
    sample = as_sample(x, least=20)
    n = len(sample)
    if n * draws > MAX_WORK:
        raise InputError(
            f"{draws:,} draws of {n:,} values are past the limit of {MAX_WORK:,} values in all. "
            f"Set {option('bootstrap')} to {MAX_WORK // n:,} or less.",
            "bootstrap",
        )

    # The same arithmetic standardizes the values and the grid, so ties stay ties.
    centre = sample.values.mean()
    scale = np.diff(sample.values).std()
    series = (sample.values[None] - centre) / scale
    grid = np.unique(threshold_grid(sample.values, trim))
    null = _fit_null(series)
    drift, ma, variance = null.params[0].tolist()

    path = _lm_paths(series, null, (grid[None] - centre) / scale)[0]
    usable = np.isfinite(path)
    if not usable.any():
        raise FitError(
            "No threshold leaves enough distinct values in both regimes. Lower "
            f"{option('trim')}, or use a series with fewer ties."
        )
    statistic = float(path[usable].max())

    changes = Changes(np.ones(1), np.array([1, ma]), null.resid[0])
    if yes_or_no("sieve", sieve) and draws:
        changes = _better_changes(series[0], changes)
    drawn = wild_bootstrap(changes, trim, draws, rng)
    drawn = drawn[np.isfinite(drawn)]
    critical_values = {level: critical_value(drawn, level) for level in LEVELS}
    skipped = int(np.sum(~usable))
    failures = draws - len(drawn)
    return ThresholdUnitRootTest(
        statistic=statistic,
        p_value=bootstrap_p_value(statistic, drawn) if len(drawn) else math.nan,
        threshold=float(grid[usable][path[usable].argmax()]),
        thresholds=grid[usable],
        path=path[usable],
        critical_values={level: c for level, c in critical_values.items() if c < math.inf},
        drift=float(drift * scale),
        ma=ma,
        sigma2=float(variance * scale**2),
        n=n,
        trim=trim,
        draws=draws,
        failures=failures,
        skipped=skipped,
        warnings=_warnings(drift / math.sqrt(variance), ma, n),
        notes=(*sample.notes, *_notes(skipped, failures, changes.held)),
        sample=sample,
    )


class _NullFit(NamedTuple):
    """A row for each series."""

    params: Floats  # the drift, the MA coefficient and the variance
    resid: Floats


def _fit_null(series: Floats) -> _NullFit:
    """X_t - X_{t-1} = drift + e_t + ma e_{t-1}, by exact Gaussian maximum likelihood."""
    changes = np.diff(series)
    # Taking the mean out first keeps a steep trend from swamping the sums of squares.
    mean = changes.mean(axis=1, keepdims=True)
    null = _NullFit(params=np.empty((len(series), 3)), resid=np.empty_like(changes))
    fit_moving_average(changes - mean, null.params, null.resid)
    null.params[:, :1] += mean  # the drift
    return null


def _lm_paths(series: Floats, null: _NullFit, grid: Floats) -> Floats:
    """The LM statistic of a = b = 0 at each threshold r; NaN where it is singular.

        T(r) = s' [(sum d_t d_t')^-1]_22 s / sigma^2,      s = sum e_t d_2t

    d_t = (1, I_t, I_t X_{t-1})' - ma d_{t-1} is minus the derivative of e_t by (drift, a, b), with
    I_t = I(X_{t-1} <= r), and block 2 is (a, b).
    """
    paths = np.empty_like(grid)
    dates_by_lagged_level = np.argsort(series[:, :-1])
    scan_thresholds(series, dates_by_lagged_level, null.params, null.resid, grid, paths)
    return paths


def _better_changes(values: Floats, moving_average: Changes) -> Changes:
    """A long autoregression, if its BIC is lower and a stationary model does not beat it."""
    long = changes_under_the_null(values, "ct", lags=1)
    resid = long.resid[long.held :]
    ratio = resid.var() / moving_average.resid[long.held :].var()
    is_better = long.held and ratio < len(resid) ** (-(long.held - 1) / len(resid))
    return long if is_better else moving_average


def wild_bootstrap(changes: Changes, trim: float, draws: int, rng: np.random.Generator) -> Floats:
    """The statistic on `draws` series from the null without its drift.

    They add up the `changes` from X*_0 = 0, with a random sign on each residual. For the MA(1),
    X*_t = X*_{t-1} + e*_t + ma e*_{t-1}.
    """
    resid = changes.resid
    statistics = np.empty(draws)
    batch = max(1, _VALUES_AT_ONCE // len(resid))
    for first in tracked(range(0, draws, batch), "Bootstrap"):
        size = min(batch, draws - first)
        flipped = rng.random((size, len(resid))) < 0.5
        flipped[:, : changes.held] = False
        innovations = np.zeros((size, len(resid) + 1))
        innovations[:, 1:] = np.where(flipped, -resid, resid)
        series = lfilter(changes.ma, changes.ar, innovations).cumsum(axis=1)
        paths = _lm_paths(series, _fit_null(series), threshold_grid(series, trim))
        statistics[first : first + size] = np.fmax.reduce(paths, axis=1)
    return statistics


def _notes(skipped: int, failures: int, order: int) -> list[Caution]:
    notes = []
    if order:
        text = f"An MA(1) does not describe the changes, so the draws are from an AR({order})."
        notes.append(Caution(text, "sieve"))
    if skipped:
        text = f"Thresholds skipped for leaving a regime too small or singular: {skipped}."
        notes.append(Caution(text, "skipped"))
    if failures:
        text = f"Draws left out for having no usable threshold: {failures}."
        notes.append(Caution(text, "failed"))
    return notes


def _warnings(drift_in_sds: float, ma: float, n: int) -> tuple[str, ...]:
    """Two rules of thumb: an MA coefficient near -1, and a drift beyond three standard errors."""
    if ma < -0.97:
        text = (
            f"The MA root ({ma:.3f}) all but cancels the unit root, so the null model is close "
            "to noise around a line and invertibility is in doubt. Do not lean on the p-value."
        )
        return (Caution(text, "not_invertible"),)
    # The mean change has the standard error sigma (1 + ma) / sqrt(n).
    if abs(drift_in_sds) * math.sqrt(n) > 3 * (1 + ma):
        text = (
            "The series drifts, while the bootstrap assumes no drift: the p-value is in doubt. "
            "gls_unit_root_tests allows for a trend."
        )
        return (Caution(text, "trend"),)
    return ()
