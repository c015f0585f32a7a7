"""The two-stage fit of Eq. 17: the mean by least squares, then GARCH on its residuals.

It gives point estimates such as those of Eqs. 18 and 19. Their standard errors are in `tarma`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize

from tarma_plain.model import Array, Parameters, Threshold, residuals
from tarma_plain.null import fit_garch
from tarma_plain.statistic import threshold_grid


class Lags(NamedTuple):
    """One regime's terms beside its intercept. Eq. 17's lower has Lags([1, 12], [3, 12, 13])."""

    ar: Sequence[int]
    ma: Sequence[int]


class Fit(NamedTuple):
    """Eq. 17 in the form of Eq. 1.

    `lam` holds the upper regime's coefficients. The lower regime's, which Eq. 18 prints first,
    are `lam.phi + threshold.varphi` and `lam.theta + threshold.vartheta`.
    """

    lam: Parameters
    threshold: Threshold
    eps: Array


def fit_mean(x: Array, lower: Lags, upper: Lags, r: float, d: int) -> Fit:
    """The coefficients that minimise sum_t eps_t^2 in Eq. 6, at a given threshold.

    Choice. The errors are 0 up to the longest lag, and the search starts from coefficients of 0.
    """
    p = max([0, *lower.ar, *upper.ar])
    q = max([0, *lower.ma, *upper.ma])
    first = max(p, q, d)
    is_free = np.zeros((2, 1 + p + q), dtype=bool)  # a row (phi, theta) for each regime
    for row, lags in zip(is_free, (lower, upper), strict=True):
        row[[0, *lags.ar, *(p + j for j in lags.ma)]] = True

    def fit_at(values: Array) -> Fit:
        coefficients = np.zeros(is_free.shape)
        coefficients[is_free] = values
        psi_1 = coefficients[1]
        psi_2 = coefficients[0] - coefficients[1]
        lam = Parameters(phi=psi_1[: 1 + p], theta=psi_1[1 + p :])
        threshold = Threshold(psi_2[: 1 + p], psi_2[1 + p :], r, d)
        return Fit(lam, threshold, residuals(x, lam, threshold, np.zeros(first))[first:])

    start = np.zeros(is_free.sum())
    return fit_at(optimize.least_squares(lambda values: fit_at(values).eps, start, method="lm").x)


def fit_tarma_garch(
    x: Array, lower: Lags, upper: Lags, u: int = 1, v: int = 1, d: int = 1, trim: float = 0.25
) -> Fit:
    """The first stage keeps the threshold with the least sum of squares; the second adds a, b."""
    fits = [fit_mean(x, lower, upper, r, d) for r in threshold_grid(x, trim)]
    best = min(fits, key=lambda fit: np.sum(fit.eps**2))

    mean_square = np.mean(best.eps**2)
    a, b = np.split(fit_garch(best.eps / np.sqrt(mean_square), u, v), [1 + u])
    a[0] *= mean_square
    return best._replace(lam=best.lam._replace(a=a, b=b))
