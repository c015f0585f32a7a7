"""The sup-LM statistic of many series at once. The public tests and every study go through here."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tarma.arrays import Floats, Ints
from tarma.inference.specification import Specification
from tarma.kernels.scan import Moments, Scanner, quadratic_forms
from tarma.kernels.tree import CROSS, SQUARE
from tarma.models.grid import threshold_grid
from tarma.models.null_fit import NullFits, Status, evaluate, fit_conditional, fit_exact
from tarma.models.one_start import fit_from_one_start

# Values fitted, and scanned, in one call: enough to fill the lanes, few enough to stay in cache.
FIT_VALUES, _SCAN_VALUES = 64_000, 8_000


@dataclass(frozen=True)
class Batch:
    """One entry for each series. The statistic is NaN where `status` names a failure."""

    statistic: Floats
    threshold: Floats
    status: Ints
    params: Floats


@dataclass(frozen=True)
class ScoreProcess:
    """Unprojected sums from date `skip` on, indexed by series, then threshold, then parameter."""

    score1: Floats
    score2: Floats
    info11: Floats
    info21: Floats
    info22: Floats
    params: Floats
    residuals: Floats
    variances: Floats
    skip: int


def fit_null(series: Floats, spec: Specification, params: Floats | None = None) -> NullFits:
    """The null fit that the convention calls for, or the model at the given `params`."""
    rules = spec.rules
    if params is not None:
        return evaluate(series, spec.orders, params)
    if spec.arch == 0 and rules.exact_slm_fit:
        return fit_exact(series, spec.orders, rules.restricted_fit)
    if spec.arch > 0 and rules.one_start:
        return fit_from_one_start(series, spec.orders)
    return fit_conditional(series, spec.orders, rules.restricted_fit, rules.joint_fit)


def sup_lm_statistics(
    series: Floats, spec: Specification, robust: bool = False, params: Floats | None = None
) -> Batch:
    """T_n for each row of `series`, on the standard grid. The rows are not checked."""
    scanner, parts = make_scanner(series.shape[1], spec), []
    for rows in chunks(series, FIT_VALUES):
        given = params if params is None or np.ndim(params) == 1 else params[rows]
        fits, grid = fit_null(series[rows], spec, given), threshold_grid(series[rows], spec.trim)
        path = lm_paths(scanner, series[rows], fits, spec, grid, robust=robust)
        best = np.arange(len(path)), np.fmax(path, -1).argmax(axis=1)
        statistic = path[best]
        lost = np.isnan(statistic)
        status = np.where(lost & (fits.status < Status.NO_FIT), Status.SINGULAR, fits.status)
        parts.append(
            (statistic, np.where(lost, np.nan, grid[best]), status, fits.original_params())
        )
    return Batch(*map(np.concatenate, zip(*parts, strict=True)))


def lm_paths(
    scanner: Scanner,
    series: Floats,
    fits: NullFits,
    spec: Specification,
    thresholds: Floats,
    *,
    delay: int | None = None,
    robust: bool = False,
    tested: Ints | None = None,
    signs: Floats | None = None,
) -> Floats:
    """T_n(r) for each series and threshold: NaN where a regime is too small or singular.

    `delay` may be shorter than the specification's, to compare delays on the same dates. `tested`
    picks the coefficients that may switch. `signs` multiply each date's score.
    """
    tested = np.arange(spec.mean_terms) if tested is None else tested
    # Only the plain published sLM may skip the projection: the other variances rest on it.
    project = spec.arch > 0 or spec.rules.projected_slm or robust or signs is not None
    # A slope that switches without the intercept pivots on zero, not on the series' mean.
    regressors = fits.series if tested[0] == 0 else series / fits.scale[:, None]
    switch = _switch(series, spec, delay or spec.delay)
    path = np.empty(thresholds.shape)
    for rows in chunks(series, _SCAN_VALUES):
        inputs = regressors, fits.residuals, fits.variances, fits.params, switch, thresholds
        inputs = tuple(array[rows] for array in inputs)  # type: ignore[assignment]
        expected = scanner.moments(*inputs, signs=None if signs is None else signs[rows])
        spread = scanner.moments(*inputs, robust=True) if robust else expected
        smaller = np.minimum(expected.counts, switch.shape[1] - expected.counts)
        forms = quadratic_forms(expected, spread, tested, project)
        path[rows] = np.where(smaller > len(tested), forms, np.nan)
    path[fits.status >= Status.NO_FIT] = np.nan
    return path


def score_process(
    series: Floats,
    spec: Specification,
    thresholds: Floats,
    params: Floats | None = None,
    robust: bool = False,
) -> ScoreProcess:
    """The score and information behind T_n(r), at the null fit or at `params`.

    `thresholds` ascend, and are shared or have a row for each series. With `robust` the
    information is the score's outer product. Everything is in the units of the series.
    """
    fits = fit_null(series, spec, params)
    params, scale = fits.original_params(), fits.scale[:, None]
    residuals, variances = fits.residuals * scale, fits.variances * scale**2
    points, k = np.shape(thresholds)[-1], spec.mean_terms
    grid = np.array(np.broadcast_to(thresholds, (len(series), points)), dtype=float)
    moments: Moments = make_scanner(series.shape[1], spec).moments(
        series, residuals, variances, params, _switch(series, spec, spec.delay), grid, robust
    )
    cross, square = (np.moveaxis(moments.sums[:, plane], -1, 1) for plane in (CROSS, SQUARE))
    return ScoreProcess(
        score1=cross[:, points, :, k],
        score2=cross[:, :points, :, k],
        info11=cross[:, points, :, :k],
        info21=cross[:, :points, :, :k],
        info22=square[:, :points, :, :k],
        params=params,
        residuals=residuals,
        variances=np.broadcast_to(variances, series.shape),
        skip=spec.skip,
    )


def make_scanner(n: int, spec: Specification) -> Scanner:
    return Scanner(n - spec.skip, spec.orders, spec.rules.own_date_regime)


def chunks(series: Floats, values: int, repeats: int = 1) -> Iterator[slice]:
    """Runs of rows that hold about `values` numbers, if each row is taken `repeats` times."""
    step = max(1, values // series.shape[1])
    return (slice(first, first + step) for first in range(0, len(series) * repeats, step))


def _switch(series: Floats, spec: Specification, delay: int) -> Floats:
    """X_{t-d} at the dates in the sums."""
    return np.ascontiguousarray(series[:, spec.skip - delay : -delay])
