"""The one builder of a `Fit`: from an estimator's standardized numbers to labelled results."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tarma.errors import Caution, InputError, option
from tarma.estimation.candidates import Candidates, candidates
from tarma.estimation.criterion import Problem
from tarma.estimation.error_model import StartUp, sandwich
from tarma.estimation.estimates import linear_start_up
from tarma.estimation.garch_stage import FIT_STARTS, fit_variance_stage, is_drift, null_errors
from tarma.estimation.joint import joint_search, refuse_exact_fit
from tarma.estimation.likelihood import Likelihood
from tarma.estimation.null_fit import NullFits, Status, fit_linear
from tarma.estimation.search import Profile, robust_search, search
from tarma.kernels.mean_filter import MA
from tarma.model.data import Data
from tarma.model.structure import COMMON, REGIME_NAMES, Model
from tarma.model.switch import regime_of
from tarma.results import checks
from tarma.results.fit import Fit
from tarma.results.garch import fit_variance, variance_remarks
from tarma.support.arrays import Floats, Ints
from tarma.support.progress import counting

_NO_START_UP = StartUp(square=0.0, variance=0.0, n_fixed=0)  # of a fit without a variance equation


class Estimate(NamedTuple):
    """What an estimator found, in its problem's units. The three paths end with the data."""

    params: Floats
    covariance: Floats
    resid: Floats
    innovations: Floats
    variance: Floats
    sigma2: float
    converged: bool


def build_fit(problem: Problem, estimate: Estimate, method: str) -> Fit:
    """The fit in the data's units. With G the Jacobian of that change, its covariance is G V G'."""
    scale = problem.scale
    params, jacobian = problem.unscaled(estimate.params)
    with np.errstate(over="ignore", invalid="ignore"):
        covariance = jacobian @ estimate.covariance @ jacobian.T
    start_up = _NO_START_UP
    if isinstance(problem, Likelihood):
        start_up = problem.errors.start_up.times(scale)

    names = pd.Index(problem.model.names)
    dates = problem.data.sample.index[-len(estimate.resid) :]
    return Fit(
        model=problem.model,
        data=problem.data,
        method=method,
        params=pd.Series(params, names, copy=False),
        covariance=pd.DataFrame(covariance, names, names, copy=False),
        resid=pd.Series(estimate.resid * scale, dates, name="resid", copy=False),
        innovations=pd.Series(estimate.innovations * scale, dates, name="innovations", copy=False),
        variance=pd.Series(estimate.variance * scale**2, dates, name="variance", copy=False),
        sigma2=float(estimate.sigma2 * scale**2),
        converged=estimate.converged,
        start_up=start_up,
        notes=(*problem.data.sample.notes, *problem.model.notes),
    )


def with_remarks(fit: Fit, warnings: Iterable[str], notes: Iterable[str] = ()) -> Fit:
    """The fit with these remarks. It has `converged` exactly if no warning says otherwise."""
    warnings = tuple(warnings)
    warned = any(getattr(warning, "code", "") == "not_converged" for warning in warnings)
    if not (fit.converged or warned):
        text = "The fit did not converge; its last estimates are used."
        warnings = (Caution(text, "not_converged"), *warnings)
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
    estimate = Estimate(
        params=params,
        covariance=covariance,
        resid=resid,
        innovations=resid,
        variance=variance,
        sigma2=float(np.mean(resid[p:] ** 2)),
        converged=bool(fits.status[0] == Status.CONVERGED),
    )
    fit = build_fit(problem, estimate, method)
    if p and model.orders.arch:
        fit = fit._with(start_up=linear_start_up(model, fit.variance.to_numpy()))
    return with_remarks(fit, warnings)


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

    fit = _fit_at_best(profiles, grid, threshold_fixed=fixed is not None)._with(trim=trim)
    regime = regime_of(problem.switch, fit.thresholds)
    warnings = [*checks.threshold_warnings(fit), *_small_regimes(fit, regime, trim)]
    if joint:
        error_params = fit.params.iloc[len(model.terms) :]
        warnings += variance_remarks(model, error_params, fit.resid, fit.variance, regime)
    fit = with_remarks(fit, warnings, _notes(fit, profiles))
    if joint or model.variance is None:
        return fit
    return fit.with_variance(fit_variance(fit.volatile_resid, model, regime))


def _fit_at_best(profiles: list[Profile], grid: Candidates, threshold_fixed: bool) -> Fit:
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
    estimate = Estimate(
        params=best.params,
        covariance=covariance,
        resid=resid,
        innovations=state.source[MA, problem.first :],
        variance=state.h if joint else np.full(problem.nobs, deviation**2),
        sigma2=deviation**2,
        converged=best.converged,
    )
    fit = build_fit(problem, estimate, "joint" if joint else "least squares")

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
    return fit._with(
        thresholds=tuple(thresholds.tolist()),
        threshold_fixed=threshold_fixed,
        profiles=tuple(losses),
        ratio_scales=tuple(ratio_scales),
        outliers=outliers,
        skipped=grid.skipped,
    )


def _small_regimes(fit: Fit, regime: Ints, trim: float) -> list[Caution]:
    """Where ties, or the dates that the lags take, leave a regime far less than `trim`."""
    if fit.threshold_fixed:
        return []
    counts = np.bincount(regime, minlength=fit.model.regimes)
    smallest = int(counts.argmin())
    if counts[smallest] + SPARE_DATES >= SHORTFALL * trim * fit.n_used:
        return []
    text = (
        f"The {REGIME_NAMES[fit.model.regimes][smallest]} regime holds {counts[smallest]:,} of "
        f"{fit.n_used:,} dates, well below {option('trim', trim)}: the threshold variable has tied "
        "values, or the lags took that regime's dates. Its coefficients rest on those dates alone."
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
