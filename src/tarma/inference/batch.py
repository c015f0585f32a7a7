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
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tarma.estimation.null_fit import NullFits, Status, evaluate, fit_linear, is_plain
from tarma.estimation.published_fits import fit_exact, fit_from_one_start
from tarma.inference.specification import Specification
from tarma.kernels.mean_filter import CONST, MA
from tarma.kernels.scan import (
    NO_REGRESSORS,
    NO_SIGNS,
    Filtered,
    Moments,
    scan_moments,
    scan_paths,
)
from tarma.kernels.state_space import System, system
from tarma.model.structure import Model
from tarma.model.variance import Variance
from tarma.support.arrays import Floats, Ints

FIT_VALUES = 64_000  # fitted in one call: enough to fill the lanes, few enough to stay in cache


def fit_null(series: Floats, spec: Specification, near: NullFits | None = None) -> NullFits:
    """The null fit that the convention calls for.

    The fits of a bootstrap's draws start from those that they were drawn from, which are `near`.
    """
    model = spec.model
    rules = spec.rules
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
    signs: Floats = NO_SIGNS,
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
       first dates, which these sums leave out. Only the plain published sLM takes s_2(r).
    2. Its I in section 2.1 is minus the Hessian. The expected information has the same limit, and
       is never indefinite.
    3. Its Lambda(r) in section 2.2, which is that limit, misprints 1 / (2 h_t^2) as 1 / (2 h_t).

    A `robust` V(r) is the sum of the outer products of each date's term of s(r).

    `kernels.scan` forms these sums at every r. The `thresholds` rise, as those of `spec.grid` do.
    `signs` multiply each date's score.
    """
    model = spec.model
    switches = spec.switches(series)
    project = bool(spec.rules.projected_slm or model.orders.arch or spec.robust or signs.size)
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
            project=project,
            signs=signs,
        )
        # Each regime needs more dates than it has coefficients to change.
        df = len(tested)
        statistics[(lower_counts <= df) | (lower_counts >= switches.shape[-1] - df)] = np.nan
        paths[:, members] = statistics

    paths[np.isnan(thresholds)] = np.nan  # the padding of a shorter grid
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
        return inputs, NO_REGRESSORS
    if model.regressors.jumps:  # or a jump's few large lags would outweigh all other dates
        cleaned = spec.data.cleaned(series)
        inputs = inputs - model.differenced(series - cleaned) / fits.scale[:, None]
        series = cleaned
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


class Batch(NamedTuple):
    """One entry for each series. The statistic is NaN where `status` names a failure."""

    statistic: Floats
    status: Ints
    params: Floats


def sup_lm_statistics(series: Floats, spec: Specification) -> Batch:
    """T_n = max_r T_n(r) for each row of `series`. Nothing is checked."""
    parts = []
    for rows in chunks(series, FIT_VALUES):
        fits = fit_null(series[rows], spec)
        statistic = spec.reduce(lm_paths(series[rows], fits, spec, spec.grid(series[rows])))
        status = np.where(np.isnan(statistic) & ~fits.failed, Status.SINGULAR, fits.status)
        parts.append(Batch(statistic, status, fits.original_params()))
    return Batch._make(map(np.concatenate, zip(*parts, strict=True)))


def score_process(
    series: Floats, spec: Specification, thresholds: Floats, params: Floats | None = None
) -> Moments:
    """The s and I of `lm_paths` for a plain model and one candidate, at its fit or at `params`.

    All the series share the `thresholds`, which rise. All is in the units of the series.
    """
    model = spec.model
    fits = fit_null(series, spec) if params is None else evaluate(series, model, params)
    params = fits.original_params()
    filtered = Filtered(
        series=series,
        residuals=fits.residuals * fits.scale[:, None],
        variances=fits.variances * fits.scale[:, None] ** 2,
        ma=model.by_lag(params, MA),
        variance=params[:, len(model.terms) :],
        switch=spec.switches(series),
    )
    recursions = derivatives(model, spec.positions, spec.rules.own_date_regime)
    return scan_moments(recursions, filtered, np.tile(thresholds, (len(series), 1)))
