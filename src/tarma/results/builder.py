"""The one builder of a `Fit`: from an estimator's standardized numbers to labelled results."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from tarma.errors import Caution, InputError, option
from tarma.estimation.candidates import candidates
from tarma.estimation.criterion import Problem
from tarma.estimation.error_model import sandwich
from tarma.estimation.estimates import linear_start_up
from tarma.estimation.garch_stage import FIT_STARTS, fit_variance_stage, is_drift, null_errors
from tarma.estimation.joint import joint_search, refuse_exact_fit
from tarma.estimation.likelihood import Likelihood
from tarma.estimation.null_fit import NullFits, Status, fit_linear
from tarma.estimation.search import Profile, robust_search, search
from tarma.kernels.mean_filter import MA, REGRESSOR
from tarma.model.data import Data
from tarma.model.regressors import Break, Dummy
from tarma.model.structure import COMMON, REGIME_NAMES, Model
from tarma.model.switch import regime_of
from tarma.results import checks
from tarma.results.fit import Fit
from tarma.results.garch import fit_variance, variance_remarks
from tarma.support.arrays import Floats, Ints
from tarma.support.progress import counting


def _build_fit(
    problem: Problem,
    params: Floats,
    covariance: Floats,
    *,
    resid: Floats,
    innovations: Floats,
    variance: Floats,
    sigma2: float,
    **fields: Any,
) -> Fit:
    """The fit in the data's units. With G the Jacobian of that change, its covariance is G V G'.

    The three paths end with the data. The other `fields` have no units.
    """
    scale = problem.scale
    if isinstance(problem, Likelihood):
        fields["start_up"] = problem.errors.start_up.times(scale)
    params, jacobian = problem.unscaled(params)
    with np.errstate(over="ignore", invalid="ignore"):
        covariance = jacobian @ covariance @ jacobian.T
        _add_absorbed_shocks(covariance, problem, variance[-problem.nobs :] * scale**2)
    names = pd.Index(problem.model.names)
    dates = problem.data.sample.index[-len(resid) :]
    return Fit(
        model=problem.model,
        data=problem.data,
        params=pd.Series(params, names, copy=False),
        covariance=pd.DataFrame(covariance, names, names, copy=False),
        resid=pd.Series(resid * scale, dates, name="resid", copy=False),
        innovations=pd.Series(innovations * scale, dates, name="innovations", copy=False),
        variance=pd.Series(variance * scale**2, dates, name="variance", copy=False),
        sigma2=float(sigma2 * scale**2),
        notes=(*problem.data.sample.notes, *problem.model.notes),
        **fields,
    )


def _add_absorbed_shocks(covariance: Floats, problem: Problem, h: Floats) -> None:
    """Add what the sandwich misses for the regressors z_t that last one date or a few.

    Such a dummy takes its date's shock into its estimate, and leaves no residual to show it. Of h_t
    the residual loses the share l_t = z_t' g_t, where g_t = (sum z z')^-1 z_t. So the dummies'
    covariance lacks sum l_t h_t g_t g_t'.
    """
    model = problem.model
    brief = {}  # by place among the parameters, the regressor's values
    for at, term in enumerate(model.terms):
        row = model.regressor(term)
        is_pulse = isinstance(row, Break) and row.what == "level" and model.differences
        if is_pulse or isinstance(row, Dummy):
            brief[at] = problem.data.regressors[term.source - REGRESSOR, -len(h) :]
    if brief:
        z = np.array(list(brief.values()))
        g = np.linalg.pinv(z.T)
        leverage = np.sum(z * g, axis=0)
        covariance[np.ix_(list(brief), list(brief))] += (g * leverage * h) @ g.T


def _with_remarks(fit: Fit, warnings: Iterable[str], notes: Iterable[str] = ()) -> Fit:
    """The fit with these remarks. It has `converged` exactly if no warning says otherwise."""
    warnings = tuple(warnings)
    warned = any(getattr(warning, "code", "") == "not_converged" for warning in warnings)
    if not (fit.converged or warned):
        warnings = (checks.NOT_CONVERGED, *warnings)
    converged = fit.converged and not warned
    fit = fit._with(converged=converged, warnings=warnings, notes=(*fit.notes, *notes))
    return fit._with(warnings=fit.warnings_with_explosion)


def fit_one_regime(model: Model, data: Data, joint: bool) -> Fit:
    """Fit a linear model, kept stationary and invertible."""
    fits = fit_linear(data.sample.values[None], model, data, joint=joint)
    fits.refuse_failure()
    if not joint:
        fits = _without_drift(fits)
    method = "joint" if joint else "two-step"
    return linear_fit(fits, data, method, checks.linear_warnings(fits, data))


def _without_drift(fits: NullFits) -> NullFits:
    """A two-stage fit whose variance only drifts gets the GARCH stage again, as a fit has it."""
    model = fits.model
    n_mean = len(model.terms)
    errors = replace(null_errors(model), starts=FIT_STARTS)
    if not is_drift(errors, fits.params[0, n_mean:]):
        return fits
    e = fits.residuals[0, model.start :]
    best = fit_variance_stage(errors, e)
    params = np.concatenate([fits.params[0, :n_mean], best.params])
    variances = np.concatenate([np.ones(model.start), errors.variances(best.params, e)])
    status = fits.status if best.converged else np.array([Status.NOT_CONVERGED])
    return replace(fits, params=params[None], variances=variances[None], status=status)


def linear_fit(fits: NullFits, data: Data, method: str, warnings: tuple[str, ...]) -> Fit:
    """The first of `fits`, which were made by `method`."""
    model = fits.model
    p = model.orders.ar
    problem = Likelihood(
        model, data, start=p, centre=fits.center[0], scale=fits.scale[0], errors=null_errors(model)
    )
    params = fits.params[0]
    resid = fits.residuals[0]
    variance = np.broadcast_to(fits.variances[0], resid.shape)
    with np.errstate(over="ignore", invalid="ignore"):
        covariance = _covariance(problem, params, resid[p:], variance[p:], method == "joint")
    fit = _build_fit(
        problem,
        params,
        covariance,
        resid=resid,
        innovations=resid,
        variance=variance,
        sigma2=np.mean(resid[p:] ** 2),
        method=method,
        converged=bool(fits.status[0] == Status.CONVERGED),
    )
    if p and model.orders.arch:
        fit = fit._with(start_up=linear_start_up(model, fit.variance.to_numpy()))
    return _with_remarks(fit, warnings)


def _covariance(problem: Likelihood, params: Floats, e: Floats, h: Floats, joint: bool) -> Floats:
    """The sandwich of the equations sum s_t = 0 that the estimates solve.

    Under normal errors, with the slope's expected value (Bollerslev and Wooldridge 1992):

        s_t = de_t e_t / h_t + dh_t (h_t - e_t^2) / (2 h_t^2)
        slope = sum de_t de_t' / h_t + dh_t dh_t' / (2 h_t^2)

    This s_t is minus the paper's score, and the sign cancels in the sandwich. Under Student's t
    they are the gradient and the Hessian of minus the log-likelihood. In two stages the mean solves
    sum de_t e_t = 0 instead, whatever the errors' law (Newey and McFadden 1994, section 6).
    """
    layout = problem.layout(())
    derivatives = problem.derivatives(layout, params, problem.state(params, layout))
    de = derivatives.de
    dh = derivatives.dh
    mean = slice(0, problem.n_mean)
    if problem.errors.student:
        scores = derivatives.scores()
        slope = derivatives.hessian
    else:
        weighted_dh = dh / (2 * h * h)[:, None]
        scores = weighted_dh * (h - e * e)[:, None]
        scores[:, mean] += de * (e / h)[:, None]
        slope = weighted_dh.T @ dh
        slope[mean, mean] += (de / h[:, None]).T @ de
    if not joint:
        scores[:, mean] = de * e[:, None]
        slope[mean] = 0.0
        slope[mean, mean] = de.T @ de
    return sandwich(scores, slope)


SHORTFALL = 0.8  # a regime with less than this share of `trim` gets a warning
SPARE_DATES = 2  # unless it is short of that by no more than this
# The relative gains at which the last fit stops, far finer than those of the search.
_LIKELIHOOD_TOLERANCE = 1e-12
_LOSS_TOLERANCE = 1e-14


def fit_regimes(
    model: Model,
    data: Data,
    trim: float,
    fixed: tuple[float, ...] | None,
    *,
    joint: bool,
    robust: bool,
) -> Fit:
    """Fit a model of two or three regimes, at the `fixed` thresholds or at the best ones."""
    mean_switches = any(term.regime != COMMON for term in model.terms)
    if not (mean_switches or joint or fixed):
        raise InputError(
            "Only the variance switches, so least squares cannot find the threshold. Use "
            f"{option('method', 'joint')} in a GARCH fit, or fix {option('threshold')}.",
            "common",
        )
    problem = Problem.of(model, data)
    grid = candidates(problem, trim, fixed)
    mean = problem
    if model.variance is not None:
        mean = replace(problem, model=replace(model, variance=None, distribution="normal"))
    with counting("Threshold search"):
        if joint:
            profiles = joint_search(problem, grid)
        elif robust:
            profiles = robust_search(mean, grid)
        else:
            profiles = search(mean, grid)

    fit = _fit_at_best(profiles)
    fit = fit._with(threshold_fixed=fixed is not None, trim=trim, skipped=grid.skipped)
    regime = regime_of(problem.switch, fit.thresholds)
    warnings = [*checks.threshold_warnings(fit), *_small_regimes(fit, regime)]
    if joint:
        error_params = fit.params.iloc[len(model.terms) :]
        warnings += variance_remarks(model, error_params, fit.resid, fit.variance, regime)
    fit = _with_remarks(fit, warnings, _notes(fit, profiles))
    if joint or model.variance is None:
        return fit
    second = fit_variance(fit.volatile_resid, model, regime)
    params = pd.concat([fit.params, second.params])
    covariance = block_diag(fit.covariance, second.covariance)
    return fit._with(
        model=model,
        method="two-stage",
        params=params,
        covariance=pd.DataFrame(covariance, params.index, params.index),
        variance=second.variance,
        start_up=second.start_up,
        converged=fit.converged and second.converged,
        warnings=fit.warnings + second.warnings,
    )


def _fit_at_best(profiles: list[Profile]) -> Fit:
    """The search's winner, minimised to full precision, with its standard errors and profiles."""
    problem = profiles[0].problem
    thresholds = profiles[0].thresholds
    best = profiles[0].best
    joint = isinstance(problem, Likelihood)
    if joint:
        best = problem.minimise(thresholds, best.params, tolerance=_LIKELIHOOD_TOLERANCE)
    elif problem.robust_scale or problem.model.orders.ma:
        best = problem.minimise(thresholds, best.params, tolerance=_LOSS_TOLERANCE)

    state = problem.state(best.params, problem.layout(thresholds))
    resid = state.e[problem.first :]
    deviation = problem.robust_scale or math.sqrt(np.mean(resid**2))
    refuse_exact_fit(deviation)
    with np.errstate(over="ignore", invalid="ignore"):
        covariance = problem.covariance(thresholds, best.params)

    # A band has one free threshold, the upper one.
    free = range(len(thresholds) - len(profiles), len(thresholds))
    loss_unit = problem.scale**2
    losses = [
        pd.Series(found.losses * loss_unit, pd.Index(found.line[:, which], name="threshold"))
        for which, found in zip(free, profiles, strict=True)
    ]
    ratio_scales = [problem.ratio_scale(thresholds, best.params, i) * loss_unit for i in free]
    outliers = None
    if problem.robust_scale:
        outliers = "additive" if problem.cleaning else "innovation"
    return _build_fit(
        problem,
        best.params,
        covariance,
        resid=resid,
        innovations=state.source[MA, problem.first :],
        variance=state.h if joint else np.full(problem.nobs, deviation**2),
        sigma2=deviation**2,
        method="joint" if joint else "least squares",
        converged=best.converged,
        thresholds=tuple(thresholds.tolist()),
        profiles=tuple(losses),
        ratio_scales=tuple(ratio_scales),
        outliers=outliers,
    )


def _small_regimes(fit: Fit, regime: Ints) -> list[Caution]:
    """Where ties, or the dates that the lags take, leave a regime far less than `trim`."""
    counts = np.bincount(regime, minlength=fit.model.regimes)
    smallest = int(counts.argmin())
    if fit.threshold_fixed or counts[smallest] + SPARE_DATES >= SHORTFALL * fit.trim * fit.n_used:
        return []
    text = (
        f"The {REGIME_NAMES[fit.model.regimes][smallest]} regime holds {counts[smallest]:,} of "
        f"{fit.n_used:,} dates, well below {option('trim', fit.trim)}: the threshold variable has "
        "tied values, or the lags took that regime's dates. Its coefficients rest on those alone."
    )
    return [Caution(text, "small_regime")]


def _notes(fit: Fit, profiles: list[Profile]) -> list[Caution]:
    notes = []
    if fit.skipped:
        text = "Candidate thresholds skipped, as they leave a regime too small or singular: "
        notes.append(Caution(f"{text}{fit.skipped:,}.", "skipped"))
    stalled = sum(found.stalled for found in profiles)
    if stalled and not fit.threshold_fixed:
        text = (
            f"At {stalled:,} of {sum(map(len, fit.profiles)):,} candidate thresholds the search "
            "stopped short of an interior minimum; the profile has the lowest value reached."
        )
        notes.append(Caution(text, "stalled"))
    if fit.outliers and len(fit.outlying):
        text = f"Residuals beyond four standard deviations: {len(fit.outlying):,}, treated as "
        notes.append(Caution(f"{text}{fit.outliers} outliers.", "outliers"))
    return notes
