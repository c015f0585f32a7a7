"""The statistic T_n(r), for many series at once. The public tests and every study go through here.

With the mean's inputs z_t = (1, X_{t-1}, ..., X_{t-p}, e_{t-1}, ..., e_{t-q}), the model is

    X_t = z_t' Psi_1 + z_t' Psi_2 I(X_{t-d} <= r) + e_t
    h_t = omega + sum alpha_i e_{t-i}^2 + sum beta_j h_{t-j}

and the null is Psi_2 = 0. `fit_null` estimates the rest, and `lm_paths` tests Psi_2 at each r.

That is the paper's equation 1, in other notation. Its MA terms have a minus sign, so ma_j =
-theta_j. Its a_0, a_i and b_j are omega, alpha_i and beta_j. Its z_t is the standardized shock
e_t / sqrt(h_t), and not the z_t above, which also holds any regressors.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tarma.estimation.null_fit import NullFits, Status, evaluate, fit_linear, is_plain
from tarma.estimation.published_fits import fit_exact, fit_from_one_start
from tarma.inference.specification import Specification
from tarma.kernels.mean_filter import CONST, MA
from tarma.kernels.scan import Filtered, scan_moments, scan_paths
from tarma.kernels.state_space import System, system
from tarma.model.structure import Model
from tarma.model.variance import Variance
from tarma.support.arrays import Floats, Ints

FIT_VALUES = 64_000  # fitted in one call: enough to fill the lanes, few enough to stay in cache


def fit_null(
    series: Floats, spec: Specification, params: Floats | None = None, near: NullFits | None = None
) -> NullFits:
    """The null fit that the convention calls for, or a plain model at the given `params`.

    The fits of a bootstrap's draws start from those that they were drawn from, which are `near`.
    """
    model = spec.model
    rules = spec.rules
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


def lm_paths(
    series: Floats,
    fits: NullFits,
    spec: Specification,
    thresholds: Floats,
    signs: Floats | None = None,
) -> Floats:
    """T_n(r) by series, candidate and threshold: NaN where a regime is too small or singular.

        T_n(r) = s(r)' V(r)^-1 s(r)
        s(r)   = s_2(r) - I_21(r) I_11^-1 s_1
        V(r)   = I_22(r) - I_21(r) I_11^-1 I_12(r)

    Block 2 is Psi_2. Block 1 is Psi_1 and, with leverage, the variance's coefficients too. With
    de_t and dh_t the derivatives of e_t and h_t at the null fit, the Gaussian score and the
    expected information are

        s = sum_t -e_t de_t / h_t + (e_t^2 / h_t - 1) dh_t / (2 h_t)
        I = sum_t de_t de_t' / h_t + dh_t dh_t' / (2 h_t^2)

    This departs from the printed paper in three ways, each in docs/errata.md:

    1. The paper has s_2(r) for s(r). They are equal if s_1 = 0, as at a joint fit, but for the
       first dates, which these sums leave out. See `_projects`.
    2. Its I in section 2.1 is minus the Hessian. The expected information has the same limit, and
       is never indefinite.
    3. Its Lambda(r) in section 2.2, which is that limit, misprints 1 / (2 h_t^2) as 1 / (2 h_t).

    A `robust` V(r) is the sum of the outer products of each date's term of s(r).

    `kernels.scan` forms these sums at every r. The `thresholds` rise; they have a row for each
    series, or for each series and candidate. `signs` multiply each date's score.
    """
    model = spec.model
    switches = spec.switches(series)
    if thresholds.ndim == 2:
        thresholds = np.repeat(thresholds[:, None], len(spec.candidates), axis=1)
    padding = None
    if np.isnan(thresholds[..., -1]).any():  # the scan wants a short grid's last value repeated
        padding = np.isnan(thresholds)
        thresholds = np.fmax.accumulate(thresholds, axis=-1)

    paths = np.empty(thresholds.shape)
    for tested, members in _sharing_terms(spec).items():
        inputs, regressors = _mean_inputs(series, fits, spec, tested)
        filtered = Filtered(
            series=inputs,
            residuals=fits.residuals,
            variances=fits.variances,
            ma=model.by_lag(fits.params, MA),
            variance=fits.params[:, len(model.terms) :],
            switch=switches[:, members],
        )
        statistics, lower_counts = scan_paths(
            derivatives(model, tested, spec.rules.own_date_regime),
            filtered,
            regressors,
            thresholds[:, members],
            robust=spec.robust,
            project=_projects(spec, signs),
            signs=signs,
        )
        # Each regime needs more dates than it has coefficients to change.
        df = len(tested)
        statistics[(lower_counts <= df) | (lower_counts >= switches.shape[-1] - df)] = np.nan
        paths[:, members] = statistics

    if padding is not None:
        paths[padding] = np.nan
    paths[fits.failed] = np.nan
    return paths


def _sharing_terms(spec: Specification) -> Mapping[tuple[int, ...], list[int] | slice]:
    """The numbers of the candidates, by the terms that they test. Each group is one scan."""
    groups: dict[tuple[int, ...], list[int]] = {}
    for at, candidate in enumerate(spec.candidates):
        groups.setdefault(candidate.tested, []).append(at)
    if len(groups) == 1:
        return {spec.positions: slice(None)}  # which selects without copying
    return groups


def _projects(spec: Specification, signs: Floats | None) -> bool:
    """Whether the score is s(r). Only the plain published sLM takes s_2(r) in its place."""
    return (
        spec.rules.projected_slm or spec.model.orders.arch > 0 or spec.robust or signs is not None
    )


def _mean_inputs(
    series: Floats, fits: NullFits, spec: Specification, tested: tuple[int, ...]
) -> tuple[Floats, Floats]:
    """The series and the regressors in z_t, in the units of the fits.

    Centring them changes nothing where the intercept switches too. Where it does not, a slope
    pivots on zero, so they keep their means.
    """
    model = spec.model
    centred = model.terms[tested[0]].source == CONST
    inputs = fits.series if centred else model.differenced(series) / fits.scale[:, None]
    if spec.data is None or not model.regressors.names:
        return inputs, inputs[:0]  # no rows of regressors
    if model.regressors.jumps:  # or a jump's few large lags would outweigh all other dates
        added = model.differenced(series - spec.data.cleaned(series))
        inputs = inputs - added / fits.scale[:, None]
    regressors = spec.data.regressors
    if model.regressors.has_lags:  # each series has rows of its own
        regressors = np.array([spec.data.with_levels(model, row).regressors for row in series])
    regressors = regressors[..., model.difference_span :]
    centres, sizes = fits.units[:, :, None]
    return inputs, (regressors - centred * centres) / sizes


@lru_cache(maxsize=256)
def derivatives(model: Model, tested: tuple[int, ...], own_date_regime: bool) -> System:
    """The linear recursions of de_t and dh_t, with the `tested` terms first.

    With leverage the mean's scores are correlated with the variance's, so those take part.
    """
    others = [at for at in range(len(model.terms)) if at not in tested]
    order = [*tested, *others]
    variance = model.variance or Variance()
    return system(
        terms=np.array([model.sources[order], model.term_lags[order]]),
        tested=len(tested),
        q=model.orders.ma,
        variance=variance.table,
        own_date=own_date_regime,
        whole=variance.leverage,
    )


def chunks(series: Floats, values: int) -> Iterator[slice]:
    """Runs of rows that hold about `values` numbers."""
    step = max(1, values // series.shape[1])
    return (slice(first, first + step) for first in range(0, len(series), step))


@dataclass(frozen=True)
class Batch:
    """One entry for each series. The statistic is NaN where `status` names a failure."""

    statistic: Floats
    threshold: Floats
    status: Ints
    params: Floats


def sup_lm_statistics(series: Floats, spec: Specification) -> Batch:
    """T_n = max_r T_n(r) for each row of `series` and the first candidate. Nothing is checked."""
    count = len(series)
    batch = Batch(
        statistic=np.empty(count),
        threshold=np.empty(count),
        status=np.empty(count, np.int64),
        params=np.empty((count, len(spec.model.names))),
    )
    for rows in chunks(series, FIT_VALUES):
        fits = fit_null(series[rows], spec)
        grid = spec.grid(series[rows])
        path = lm_paths(series[rows], fits, spec, grid)[:, 0]
        each = np.arange(len(path))
        best = np.fmax(path, -1).argmax(axis=1)  # a NaN becomes -1, below any T_n(r)
        failed = np.isnan(path[each, best])
        singular = failed & ~fits.failed
        batch.statistic[rows] = path[each, best]
        batch.threshold[rows] = np.where(failed, np.nan, grid[each, 0, best])
        batch.status[rows] = np.where(singular, Status.SINGULAR, fits.status)
        batch.params[rows] = fits.original_params()
    return batch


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


def score_process(
    series: Floats, spec: Specification, thresholds: Floats, params: Floats | None = None
) -> ScoreProcess:
    """The s and I of `lm_paths` for a plain model and one candidate, at its fit or at `params`.

    `thresholds` ascend, and are shared or have a row for each series. If the specification is
    robust, the information is the score's outer product. All is in the units of the series.
    """
    fits = fit_null(series, spec, params)
    k = len(spec.model.terms)
    params = fits.original_params()
    filtered = Filtered(
        series=series,
        residuals=fits.residuals * fits.scale[:, None],
        variances=fits.variances * fits.scale[:, None] ** 2,
        ma=spec.model.by_lag(params, MA),
        variance=params[:, k:],
        switch=spec.switches(series)[:, 0],
    )
    points = np.shape(thresholds)[-1]
    grid = np.array(np.broadcast_to(thresholds, (len(series), points)), dtype=float)
    recursions = derivatives(spec.model, spec.positions, spec.rules.own_date_regime)
    no_regressors = series[:0]
    moments = scan_moments(recursions, filtered, no_regressors, grid, robust=spec.robust)
    # The scan gives [I_11, s_1], and [I_21, s_2, I_22] with the thresholds in groups of lanes.
    by_lane = np.moveaxis(moments.sums, -1, 2)
    by_threshold = by_lane.reshape(len(series), -1, k, 2 * k + 1)
    sums = by_threshold[:, :points]  # without the last group's spare lanes
    return ScoreProcess(
        score1=moments.totals[:, :, k],
        score2=sums[..., k],
        info11=moments.totals[:, :, :k],
        info21=sums[..., :k],
        info22=sums[..., k + 1 :],
        params=params,
        residuals=filtered.residuals,
        variances=np.broadcast_to(filtered.variances, series.shape),
        skip=spec.skip,
    )
