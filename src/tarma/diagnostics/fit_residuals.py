"""A fit's standardized residuals, with the derivatives that make tests on them valid."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tarma.arrays import Flags, Floats
from tarma.diagnostics.moment_tests import orthonormal_basis
from tarma.estimation.estimates import OUTLIER, Estimates

STEP = 1e-5  # of the numerical derivatives, for parameters of a size near 1
EXACT_FIT = 0.99  # the leverage from which a date is taken to have a coefficient to itself


@dataclass(frozen=True, eq=False)
class FitResiduals:
    """z_t = e_t / sqrt(h_t), and how the parameters move e_t and h_t. Each has a row a date.

    Attributes
    ----------
    z
        Zero at the dates that are not `kept`.
    kept
        False where a dummy fits the date exactly, and at the outliers of a robust fit.
    mean_gradient
        (de_t / dtheta) / sqrt(h_t), for the parameters of the mean.
    variance_gradient
        (dh_t / dtheta) / h_t, for the parameters of the variance; and ones, for its scale.
        What the mean's estimates do to h_t is small, and is left out, as in Engle and Ng (1993).
    """

    fit: Estimates
    z: Floats
    kept: Flags
    mean_gradient: Floats
    variance_gradient: Floats

    @classmethod
    def of(cls, fit: Estimates) -> Self:
        z = fit.std_resid.to_numpy()
        mean_gradient, variance_gradient = _gradients(fit)
        leverage = np.sum(orthonormal_basis(mean_gradient) ** 2, axis=1)
        kept = leverage < EXACT_FIT
        if fit.outliers:
            kept &= np.abs(fit.resid.to_numpy()[-fit.n_used :]) <= OUTLIER * np.sqrt(fit.sigma2)
        return cls(fit, np.where(kept, z, 0.0), kept, mean_gradient, variance_gradient)


def _gradients(fit: Estimates) -> tuple[Floats, Floats]:
    """By forward differences of the fit's own filters, so that they serve every kind of model."""
    used = slice(-fit.n_used, None)
    base = fit.filtered(fit.data)
    resid = base.resid.to_numpy()[used]
    variance = base.variance.to_numpy()[used]
    by_resid = [np.empty((fit.n_used, 0))]
    by_variance = [np.ones(fit.n_used)]
    for position, step in enumerate(_steps(fit)):
        moved = fit.filtered(fit.data, fit.params.to_numpy() + STEP * step)
        if position < len(fit.model.terms):
            by_resid.append((moved.resid.to_numpy()[used] - resid) / np.sqrt(variance) / STEP)
        else:
            by_variance.append((moved.variance.to_numpy()[used] - variance) / variance / STEP)
    return np.column_stack(by_resid), np.column_stack(by_variance)


def _steps(fit: Estimates) -> Floats:
    """A row for each parameter: a unit change of it in the standardized model, in the data's units.

    So the derivatives do not depend on the series' level or units.
    """
    mean_terms = len(fit.model.terms)
    steps = np.eye(len(fit.params))
    problem = fit.problem()
    origin = problem.unscaled(np.zeros(mean_terms)).params
    for term, unit in enumerate(np.eye(mean_terms)):
        steps[term, :mean_terms] = problem.unscaled(unit).params - origin
    for position in range(mean_terms, len(steps)):
        if fit.params.index[position].endswith("omega"):  # the others have no units
            steps[position] *= fit.sigma2
    return steps
