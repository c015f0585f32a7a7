"""The one builder of a `Fit`: from an estimator's standardized numbers to labelled results."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tarma.arrays import Floats
from tarma.errors import Caution
from tarma.estimation.criterion import Problem
from tarma.estimation.error_model import StartUp
from tarma.estimation.likelihood import Likelihood
from tarma.results.fit import Fit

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
        notes=problem.data.sample.notes,
    )


def with_remarks(fit: Fit, warnings: Iterable[str], notes: Iterable[str] = ()) -> Fit:
    """The fit with these remarks. It has `converged` exactly if no warning says otherwise."""
    warnings = tuple(warnings)
    warned = any(getattr(warning, "code", "") == "not_converged" for warning in warnings)
    if not (fit.converged or warned):
        text = "The fit did not converge; its last estimates are used."
        warnings = (Caution(text, "not_converged"), *warnings)
    converged = fit.converged and not warned
    fit = replace(fit, converged=converged, warnings=warnings, notes=(*fit.notes, *notes))
    return replace(fit, warnings=fit.warnings_with_explosion)
