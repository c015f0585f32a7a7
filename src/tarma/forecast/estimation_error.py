"""Coefficients drawn from their large-sample law, for intervals that allow for their error."""

import math
from typing import NamedTuple

import numpy as np

from tarma.arrays import Floats
from tarma.errors import Caution, FitError, option
from tarma.estimation.estimates import Estimates
from tarma.model.recursion import EXPLOSIVE
from tarma.progress import tracked

PARAMETER_DRAWS = 200
_TRIES = 50  # for each draw


class Perturbed(NamedTuple):
    """Fits with drawn coefficients, and how many draws were left out on the way."""

    fits: list[Estimates]
    left_out: int

    @property
    def warnings(self) -> tuple[Caution, ...]:
        if not self.left_out:
            return ()
        text = (
            f"Of {self.left_out + len(self.fits):,} draws of the coefficients, {self.left_out:,} "
            "were explosive or not invertible, and are left out."
        )
        return (Caution(text, "draws_left_out"),)


def perturbed(
    fit: Estimates, count: int, rng: np.random.Generator, horizon: int, growth: float
) -> Perturbed:
    """The fit with its mean's coefficients drawn from N(estimates, covariance).

    A draw must be invertible. It is left out as explosive if its paths grow more than `growth`
    times over the `horizon`, and faster than the fit's own.
    """
    root = _covariance_root(fit)
    fastest = max(math.log(growth) / horizon, EXPLOSIVE, fit.growth_rate())
    fits: list[Estimates] = []
    left_out = 0
    for _ in tracked(range(count), "Coefficients"):
        for _ in range(_TRIES):
            params = fit.params.to_numpy(copy=True)
            params[: len(root)] += root @ rng.standard_normal(len(root))
            if fit.forgets_start(params) and fit.growth_rate(params) <= fastest:
                fits.append(fit.filtered(fit.data, params))
                break
            left_out += 1
    if not fits:
        raise _no_draws("Every draw of the coefficients is explosive or not invertible")
    return Perturbed(fits, left_out)


def _covariance_root(fit: Estimates) -> Floats:
    """L with L L' the covariance of the mean's coefficients, from their correlations."""
    k = len(fit.model.terms)
    errors = fit.std_errors.to_numpy()[:k]
    if not np.isfinite(errors).all():
        raise _no_draws("The fit has no standard errors to draw coefficients from")
    correlation = fit.covariance.to_numpy()[:k, :k] / np.outer(errors, errors)
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    return errors[:, None] * eigenvectors * np.sqrt(eigenvalues.clip(0))


def _no_draws(cause: str) -> FitError:
    way_out = f"Fit fewer terms, or set {option('estimation_error', False)}."
    return FitError(f"{cause}. {way_out}", "estimation_error")
