"""The linear model's `Fit`, with its standard errors."""

from dataclasses import replace

import numpy as np

from tarma.arrays import Floats
from tarma.estimation.error_model import StartUp, sandwich
from tarma.estimation.garch_stage import FIT_STARTS, fit_variance_stage, is_drift, null_errors
from tarma.estimation.likelihood import Likelihood
from tarma.estimation.null_fit import fit_linear
from tarma.estimation.null_fits import NullFits, Status
from tarma.fitting.builder import Estimate, build_fit, with_remarks
from tarma.model.data import Data
from tarma.model.structure import Model
from tarma.results import checks
from tarma.results.fit import Fit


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
        # A two-stage fit may have run h_t over the first p dates, so `apply` goes on from there.
        square, _, n_fixed = fit.start_up
        fit = replace(fit, start_up=StartUp(square, float(fit.variance.iloc[p - 1]), n_fixed))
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
