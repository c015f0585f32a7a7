"""The sup-LM statistic of many series at once. The public tests and every study go through here."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tarma.arrays import Floats, Ints
from tarma.estimation.null_fit import NullFits, Status, evaluate, fit_exact, fit_linear, is_plain
from tarma.estimation.one_start import fit_from_one_start
from tarma.inference.specification import Specification
from tarma.kernels.mean_filter import MA
from tarma.kernels.scan import Fitted, Scanner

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


def fit_null(
    series: Floats, spec: Specification, params: Floats | None = None, near: NullFits | None = None
) -> NullFits:
    """The null fit that the convention calls for, or a plain model at the given `params`."""
    model, rules = spec.model, spec.rules
    if params is not None:
        return evaluate(series, model, params)
    if null_method(spec) == "exact":
        return fit_exact(model.differenced(series), model, rules.restricted_fit)
    if model.orders.arch and rules.one_start:
        return fit_from_one_start(model.differenced(series), model)
    return fit_linear(series, model, spec.data, rules.restricted_fit, rules.joint_fit, near)


def null_method(spec: Specification) -> str:
    """The name of the null's estimator. Only a plain model has an exact likelihood here."""
    if not spec.model.orders.arch and spec.rules.exact_slm_fit and is_plain(spec.model):
        return "exact"
    return "joint" if spec.rules.joint_fit else "two-step"


def sup_lm_statistics(series: Floats, spec: Specification, params: Floats | None = None) -> Batch:
    """T_n for each row of `series`, on the standard grid of one delay. The rows are not checked."""
    scanner, parts = make_scanner(series.shape[1], spec), []
    for rows in chunks(series, FIT_VALUES):
        given = params if params is None or np.ndim(params) == 1 else params[rows]
        fits, grid = fit_null(series[rows], spec, given), spec.grid(series[rows])
        path = lm_paths(series[rows], fits, spec, grid, scanner=scanner)[:, 0]
        best = np.arange(len(path)), np.fmax(path, -1).argmax(axis=1)
        statistic = path[best]
        lost = np.isnan(statistic)
        status = np.where(lost & (fits.status < Status.NO_FIT), Status.SINGULAR, fits.status)
        parts.append(
            (statistic, np.where(lost, np.nan, grid[best]), status, fits.original_params())
        )
    return Batch(*map(np.concatenate, zip(*parts, strict=True)))


def lm_paths(
    series: Floats,
    fits: NullFits,
    spec: Specification,
    thresholds: Floats,
    signs: Floats | None = None,
    scanner: Scanner | None = None,
) -> Floats:
    """T_n(r) by series, delay and threshold: NaN where a regime is too small or singular.

    `thresholds` have a row for each series, or for each series and delay. `signs` multiply each
    date's score.
    """
    model, scanner = spec.model, scanner or make_scanner(series.shape[1], spec)
    # Only the plain published sLM may skip the projection: the other variances rest on it.
    project = model.orders.arch > 0 or spec.rules.projected_slm or spec.robust or signs is not None
    w, z = fits.series, fits.series[:0]
    # A slope that switches without the intercept pivots on zero, not on its input's mean.
    centred = spec.positions[0] == 0
    if spec.data is not None and model.regressors.names:
        centres, sizes = fits.units[:, :, None]
        z = (spec.data.regressors[:, model.difference_span :] - centred * centres) / sizes
    if not centred:
        w = model.differenced(series) / fits.scale[:, None]
    own = w, fits.residuals, fits.variances, model.by_lag(fits.params, MA)
    own += (fits.params[:, len(model.terms) :],)  # type: ignore[assignment]
    paths = np.empty((len(series), len(spec.delays), thresholds.shape[-1]))
    for at, delay in enumerate(spec.delays):
        switch, grid = (
            spec.switch(series, delay),
            thresholds[:, at] if thresholds.ndim == 3 else thresholds,
        )
        for rows in chunks(series, _SCAN_VALUES):
            fitted = Fitted(*(part[rows] for part in (*own, switch)))
            flips = None if signs is None else signs[rows]
            forms, counts = scanner.paths(
                fitted, z, grid[rows], robust=spec.robust, project=project, signs=flips
            )
            smaller = np.minimum(counts, switch.shape[1] - counts)
            paths[rows, at] = np.where(smaller > scanner.system.tested, forms, np.nan)
    paths[fits.status >= Status.NO_FIT] = np.nan
    return paths


def score_process(
    series: Floats, spec: Specification, thresholds: Floats, params: Floats | None = None
) -> ScoreProcess:
    """The score and information behind T_n(r) for a plain model, at its fit or at `params`.

    `thresholds` ascend, and are shared or have a row for each series. If the specification is
    robust, the information is the score's outer product. All is in the units of the series.
    """
    fits, model = fit_null(series, spec, params), spec.model
    params, scale = fits.original_params(), fits.scale[:, None]
    residuals, variances = fits.residuals * scale, fits.variances * scale**2
    points, k = np.shape(thresholds)[-1], len(model.terms)
    grid = np.array(np.broadcast_to(thresholds, (len(series), points)), dtype=float)
    switch = spec.switch(series, model.switch.delay)
    fitted = Fitted(series, residuals, variances, model.by_lag(params, MA), params[:, k:], switch)
    totals, sums, _ = make_scanner(series.shape[1], spec).moments(
        fitted, series[:0], grid, robust=spec.robust
    )
    sums = np.moveaxis(sums, -1, 2).reshape(len(series), -1, k, 2 * k + 1)[:, :points]
    return ScoreProcess(
        score1=totals[:, :, k],
        score2=sums[..., k],
        info11=totals[:, :, :k],
        info21=sums[..., :k],
        info22=sums[..., k + 1 :],
        params=params,
        residuals=residuals,
        variances=np.broadcast_to(variances, series.shape),
        skip=spec.skip,
    )


def make_scanner(n: int, spec: Specification) -> Scanner:
    return Scanner(n - spec.model.difference_span - spec.skip, spec.system)


def chunks(series: Floats, values: int, repeats: int = 1) -> Iterator[slice]:
    """Runs of rows that hold about `values` numbers, if each row is taken `repeats` times."""
    step = max(1, values // series.shape[1])
    return (slice(first, first + step) for first in range(0, len(series) * repeats, step))
