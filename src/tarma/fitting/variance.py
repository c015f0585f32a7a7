"""A variance equation on given residuals: the second stage of a two-stage fit."""

import math

import numpy as np
import pandas as pd

from tarma.arrays import Ints
from tarma.errors import Caution, FitError
from tarma.estimation.error_model import sandwich
from tarma.estimation.garch_stage import fit_errors, fit_variance_stage
from tarma.model.structure import REGIME_NAMES, Model
from tarma.model.variance import Variance, variance_equation
from tarma.results import checks
from tarma.results.garch import GarchFit
from tarma.series import SeriesLike, as_sample


def fit_garch(resid: SeriesLike, arch: int = 1, garch: int = 1) -> GarchFit:
    """Fit a GARCH variance to residuals of any scale: the second stage of `fit_tarma_garch`.

        h_t = omega + sum alpha_i e_{t-i}^2 + sum beta_j h_{t-j}

    Parameters
    ----------
    resid : Series, array or list
        Taken to have a mean of zero.
    arch, garch : int
        The numbers of alphas and betas.

    Returns
    -------
    GarchFit

    References
    ----------
    Bollerslev (1986); Bollerslev and Wooldridge (1992).

    Examples
    --------
    >>> import tarma
    >>> process = tarma.Process(tarma.Regime(), garch=tarma.Garch(0.2, 0.2, 0.6))
    >>> round(tarma.fit_garch(tarma.simulate(process, 2000, seed=1)).persistence, 1)
    0.8
    """
    equation = variance_equation((arch, garch), leverage=False) or Variance()
    least = 3
    if equation.arch:
        least = 10 * len(equation.names)  # a rule of thumb: ten dates for each coefficient
    sample = as_sample(resid, least=least)
    return fit_variance(sample.series(name="resid"), Model(terms=(), variance=equation))


def fit_variance(resid: pd.Series, model: Model, regime: Ints | None = None) -> GarchFit:
    """The errors of `model` by quasi-maximum likelihood, with `resid` taken as data.

    A variance that switches needs each date's `regime`.
    """
    scale = math.sqrt(np.mean(resid.to_numpy() ** 2))
    e = resid.to_numpy() / scale
    errors = fit_errors(model, e)
    best = fit_variance_stage(errors, e, regime)
    if not math.isfinite(best.loss):
        raise FitError("The GARCH likelihood has no usable maximum. Lower its orders.", "arch")

    h = errors.variances(best.params, e, regime)
    values, jacobian = errors.unscaled(best.params, scale)
    with np.errstate(over="ignore", invalid="ignore"):
        derivatives = errors.derivatives(best.params, e, h, regime)
        covariance = sandwich(derivatives.scores(), derivatives.hessian)
        covariance *= np.outer(jacobian.diagonal(), jacobian.diagonal())

    names = model.names[len(model.terms) :]
    params = pd.Series(values, names)
    variance = pd.Series(h * scale**2, resid.index, name="variance")
    warnings = variance_remarks(model, params, resid, variance, regime)
    if not best.converged:
        text = "The GARCH optimiser did not converge; try lower orders."
        warnings.insert(0, Caution(text, "variance_not_converged"))
    return GarchFit(
        equation=errors.variance,
        params=params,
        covariance=pd.DataFrame(covariance, names, names),
        resid=resid,
        variance=variance,
        start_up=errors.start_up.times(scale),
        warnings=tuple(warnings),
    )


def variance_remarks(
    model: Model, params: pd.Series, resid: pd.Series, variance: pd.Series, regime: Ints | None
) -> list[Caution]:
    """The warnings on the variance's `params`; on each regime's, and its dates, if it switches."""
    equation = model.variance or Variance()
    coefficients = params.to_numpy()[: len(model.variance_names)]
    rows = coefficients.reshape(-1, len(equation.names))  # one for each equation
    e = resid.to_numpy()
    h = variance.to_numpy()
    found = []
    for at, values in enumerate(rows):
        dates = regime == at if equation.switching else slice(None)
        warnings = checks.variance_warnings(equation, values, e[dates], h[dates])
        for warning in warnings or checks.bound_warnings(equation, values):
            if equation.switching:
                name = REGIME_NAMES[model.regimes][at].capitalize()
                warning = Caution(f"{name} regime. {warning}", warning.code)
            found.append(warning)
    return found
