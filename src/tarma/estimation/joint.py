"""The threshold search on the joint likelihood of the mean and the variance."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tarma.errors import FitError
from tarma.estimation.candidates import Candidates
from tarma.estimation.criterion import Problem
from tarma.estimation.error_model import StartUp
from tarma.estimation.garch_stage import fit_errors, null_errors
from tarma.estimation.likelihood import Likelihood
from tarma.estimation.null_fit import EXACT_FIT, fit_in_stages, standardized_regressors
from tarma.estimation.null_optimisers import General, Panel
from tarma.estimation.search import ROUGH, Profile, search
from tarma.support.arrays import Floats


class _Nested(NamedTuple):
    """The linear fit, as a point of the threshold model's likelihood."""

    params: Floats
    loss: float
    start_up: StartUp


def joint_search(mean: Problem, grid: Candidates) -> list[Profile]:
    """Search the likelihood, from least squares and from the linear model that it nests.

    The variance starts from the least-squares residuals at the chosen thresholds. Should that
    leave the fit below the linear one, whose start-up differs, it takes the linear start-up.
    """
    rough = search(mean, grid, ROUGH)[0]
    likelihood = _likelihood_at(mean, rough.thresholds)
    nested = _nested_fit(likelihood)
    from_squares = np.concatenate([rough.best.params, likelihood.errors.starting_values()[0]])
    hints = [nested.params, from_squares] if nested else [from_squares]
    profiles = search(likelihood, grid, hints=hints)
    found = profiles[0]

    final = _likelihood_at(mean, found.thresholds)
    best = final.minimise(found.thresholds, found.best.params)
    if nested and best.loss > nested.loss:
        final = replace(final, errors=replace(final.errors, start_up=nested.start_up))
        guesses = [found.best.params, nested.params]
        solutions = [final.minimise(found.thresholds, guess) for guess in guesses]
        best = min(solutions, key=lambda solution: solution.loss)

    # The change of start-up moves the log-likelihood by about as much at every threshold.
    factor = best.loss / found.best.loss
    return [replace(one, problem=final, best=best, losses=factor * one.losses) for one in profiles]


def _likelihood_at(mean: Problem, thresholds: Floats) -> Likelihood:
    """The likelihood whose variance starts from the least-squares residuals at `thresholds`."""
    least_squares = search(mean, Candidates(thresholds[None]))[0].best
    resid = mean.resid(thresholds, least_squares.params)
    refuse_exact_fit(math.sqrt(np.mean(resid * resid)))
    return Likelihood.after(mean, fit_errors(mean.model, resid))


def _nested_fit(likelihood: Likelihood) -> _Nested | None:
    """The model of the terms that all regimes have, on the same dates; None if that fit fails."""
    model = likelihood.model
    linear = model.linear(every=False)
    levels = likelihood.data.sample.values[None]
    regressors, units = standardized_regressors(levels, linear, likelihood.data)
    skip = likelihood.start - linear.start
    panel = Panel(linear.differenced(levels)[:, skip:], regressors[:, :, skip:])
    fits = fit_in_stages(panel, units, General(linear, restricted=True), joint=True)
    if not np.isfinite(fits.params).all():
        return None

    estimates = dict(zip(linear.terms, fits.original_params()[0], strict=False))
    mean_params = np.array([estimates.get(term.shared, 0.0) for term in model.terms])
    ratio = fits.scale[0] / likelihood.scale  # from the linear fit's units to the likelihood's
    error_params = fits.params[0, len(linear.terms) :].copy()
    error_params[0] *= ratio**2  # omega

    errors = null_errors(linear, mean_square=ratio**2)
    resid = ratio * fits.residuals[0, linear.start :]
    loss = errors.loss(error_params, resid, errors.variances(error_params, resid))
    params = [likelihood.scaled(mean_params), likelihood.errors.for_each_equation(error_params)]
    return _Nested(np.concatenate(params), loss, errors.start_up)


def refuse_exact_fit(deviation: float) -> None:
    """Stop if the residuals' standard deviation, in that of the series, is rounding error."""
    if not deviation > EXACT_FIT:
        raise FitError(
            "The model fits the series exactly, so there is no noise to estimate. Check that the "
            "series is not the output of a formula."
        )
