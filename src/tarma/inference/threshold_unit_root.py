"""The test of an integrated MA(1) against a threshold ARMA(1,1) whose level is regulated.

It is due to Chan, Giannerini, Goracci and Tong.
"""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from tarma.arguments import MAX_DRAWS, Seed, generator, number, whole
from tarma.arrays import Floats
from tarma.base_result import Result, remarks
from tarma.errors import Caution, FitError, InputError
from tarma.kernels.integrated_ma import fit_moving_average, scan_thresholds
from tarma.model.structure import threshold_grid
from tarma.p_values import LEVELS, critical_value
from tarma.series import SeriesLike, as_sample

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

    def to_frame(self) -> pd.DataFrame:
        names = ("statistic", "p_value", "threshold", "drift", "ma", "sigma2", "n", "draws")
        return pd.DataFrame([{name: getattr(self, name) for name in names}], ["sup-LM"])

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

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
            least = 1 / (self.draws - self.failures + 1)
            bound = ", the least that they can give" * (self.p_value == least)
            lines.append(
                f"p-value          {self.p_value:.3g} ({self.draws:,} wild-bootstrap draws{bound})"
            )
        if self.critical_values:
            values = (f"{value:.2f} ({level:.0%})" for level, value in self.critical_values.items())
            lines.append(f"Critical values  {', '.join(values)}")
        return "\n".join(lines + remarks(self.warnings, self.notes))

    def plot(self, ax: Any = None) -> Any:
        """The statistic at each threshold, with the bootstrap's critical values."""
        from tarma.report.plots.threshold_unit_root import plot_threshold_unit_root

        return plot_threshold_unit_root(self, ax)


def threshold_unit_root_test(
    x: SeriesLike, trim: float = 0.25, bootstrap: int = 1000, seed: Seed = None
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

    Returns
    -------
    ThresholdUnitRootTest
        `statistic`, `p_value`, `threshold`, `critical_values` and the `path` over `thresholds`.

    References
    ----------
    Chan, Giannerini, Goracci and Tong (2024).
    """
    trim = number("trim", trim, 0, 0.5)
    draws = whole("bootstrap", bootstrap, 0, MAX_DRAWS)
    rng = generator(seed)
    sample = as_sample(x, least=20)
    n = len(sample)
    if n * draws > MAX_WORK:
        raise InputError(
            f"{draws:,} draws of {n:,} values are past the limit of {MAX_WORK:,} values in all. "
            f"Set bootstrap to {MAX_WORK // n:,} or less."
        )
    # The same arithmetic standardizes the values and the grid, so ties stay ties.
    centre, scale = sample.values.mean(), np.diff(sample.values).std()
    series = (sample.values[None] - centre) / scale
    thresholds = np.unique(threshold_grid(sample.values, trim))
    params, resid, paths = _fit_and_scan(series, (thresholds[None] - centre) / scale)
    usable = np.isfinite(paths[0])
    if not usable.any():
        raise FitError(
            "No threshold leaves enough distinct values in both regimes. Lower trim, or use a "
            "series with fewer ties."
        )
    thresholds, path = thresholds[usable], paths[0, usable]
    drift, ma, variance = params[0].tolist()

    null = wild_bootstrap(resid[0], ma, trim, draws, rng)
    null = null[np.isfinite(null)]
    critical = {level: critical_value(null, level) for level in LEVELS}
    skipped, failures, notes = int((~usable).sum()), draws - len(null), list(sample.notes)
    if skipped:
        notes.append(f"Thresholds skipped for leaving a regime too small or singular: {skipped}.")
    if failures:
        notes.append(f"Draws left out for having no usable threshold: {failures}.")
    return ThresholdUnitRootTest(
        statistic=float(path.max()),
        p_value=float(1 + np.sum(null >= path.max())) / (1 + len(null)) if len(null) else math.nan,
        threshold=float(thresholds[path.argmax()]),
        thresholds=thresholds,
        path=path,
        critical_values={level: value for level, value in critical.items() if value < math.inf},
        drift=float(drift * scale),
        ma=ma,
        sigma2=float(variance * scale**2),
        n=n,
        trim=trim,
        draws=draws,
        failures=failures,
        skipped=skipped,
        warnings=_doubts(drift / math.sqrt(variance), ma, n),
        notes=tuple(notes),
    )


def wild_bootstrap(
    resid: Floats, ma: float, trim: float, draws: int, rng: np.random.Generator
) -> Floats:
    """The statistic on `draws` integrated MA(1) series whose shocks are `resid` with new signs."""
    statistics = np.empty(draws)
    batch = max(1, _VALUES_AT_ONCE // len(resid))
    for first in range(0, draws, batch):
        size = min(batch, draws - first)
        shocks = np.zeros((size, len(resid) + 1))
        shocks[:, 1:] = np.where(rng.random((size, len(resid))) < 0.5, -resid, resid)
        shocks[:, 1:] += ma * shocks[:, :-1]
        series = shocks.cumsum(axis=1)
        paths = _fit_and_scan(series, threshold_grid(series, trim))[2]
        statistics[first : first + size] = np.fmax.reduce(paths, axis=1)
    return statistics


def _fit_and_scan(series: Floats, grid: Floats) -> tuple[Floats, Floats, Floats]:
    """Each row's (drift, ma, variance), its residuals, and its statistic at each threshold."""
    differences = np.diff(series)
    # Taking the mean out first keeps a steep trend from swamping the sums of squares.
    mean = differences.mean(axis=1, keepdims=True)
    params, resid = np.empty((len(series), 3)), np.empty_like(differences)
    fit_moving_average(differences - mean, params, resid)
    params[:, :1] += mean
    paths = np.empty_like(grid)
    scan_thresholds(series, np.argsort(series[:, :-1]), params, resid, grid, paths)
    return params, resid, paths


def _doubts(drift_in_sds: float, ma: float, n: int) -> tuple[str, ...]:
    if ma < -0.97:
        text = (
            f"The MA root ({ma:.3f}) all but cancels the unit root, so the null model is close "
            "to noise around a line and invertibility is in doubt. Do not lean on the p-value."
        )
        return (Caution(text, "not_invertible"),)
    if abs(drift_in_sds) * math.sqrt(n) > 3 * (1 + ma):
        text = (
            "The series drifts, while the bootstrap assumes no drift: the p-value is in doubt. "
            "gls_unit_root_tests allows for a trend."
        )
        return (Caution(text, "trend"),)
    return ()
