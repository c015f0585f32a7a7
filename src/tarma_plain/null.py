"""The Gaussian likelihood, and its maximum under the null of Eq. 3, that Psi_2 = 0.

Departure. The text defines the estimate as the arg min of the log-likelihood; it is the arg max.

Choice. The likelihood can have several peaks, so the path matters: the mean by least squares, then
the variance on its residuals, then both together from there.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from tarma_plain.model import Array, Parameters, null_residuals, variances

EDGE = 0.999  # how near a fit may come to a unit root (A.1), or to sum a_i + sum b_j = 1 (A.2)
# Starts for (sum a_i, sum b_j): a long memory, a short one, and a variance that only drifts.
GARCH_STARTS = ((0.05, 0.9), (0.2, 0.2), (0.0, 0.99))


class Null(NamedTuple):
    """The linear model's parameters, with the errors and variances that they give a series."""

    lam: Parameters
    eps: Array
    h: Array


def log_likelihood(eps: Array, h: Array) -> float:
    """Eq. 5: l_n = -1/2 sum_t (eps_t^2 / h_t + ln h_t)."""
    return -0.5 * float(np.sum(eps**2 / h + np.log(h)))


def null_at(x: Array, lam: Parameters, first_h: float | None = None) -> Null:
    """Eqs. 8 and 9 at lambda.

    Choice. The first max(p, u, v) variances are `first_h`, by default the errors' mean square.
    """
    p, _, u, v = lam.orders
    eps = null_residuals(x, lam)
    initial = np.full(max(p, u, v), first_h or np.mean(eps**2))
    return Null(lam, eps, variances(eps, lam, initial))


def fit_null(x: Array, p: int, q: int, u: int, v: int) -> Null:
    """The restricted MLE: the lambda that maximises Eq. 5 over the dates after the first p.

    The first variances stay at the mean square of the least-squares residuals.
    """
    # The search runs on y = (x - centre) / scale, whose least-squares residuals have mean square 1.
    centre = x.mean()
    standardized = (x - centre) / x.std()
    mean = fit_arma(standardized, p, q)
    least_squares = null_residuals(standardized, unpack(mean, p, q, 0))
    shrink = np.sqrt(np.mean(least_squares**2))
    scale = x.std() * shrink
    y = standardized / shrink
    mean[0] /= shrink

    def likelihood(values: Array) -> float:
        _, eps, h = null_at(y, unpack(values, p, q, u), first_h=1.0)
        return log_likelihood(eps[p:], h[p:]) / len(y)

    if u == 0:  # a constant variance, for which least squares is the maximum
        values = np.append(mean, len(y) / (len(y) - p))
    else:
        start = np.append(mean, fit_garch(least_squares / shrink, u, v))
        values = maximise(likelihood, start, n_mean=1 + p + q)

    # Back in the units of x, only phi_0 and a_0 are different.
    lam = unpack(values, p, q, u)
    phi_0 = scale * lam.phi[0] + centre * (1 - sum(lam.phi[1:]))
    a_0 = scale**2 * lam.a[0]
    lam = lam._replace(phi=np.append(phi_0, lam.phi[1:]), a=np.append(a_0, lam.a[1:]))
    return null_at(x, lam, first_h=scale**2)


def fit_arma(y: Array, p: int, q: int) -> Array:
    """The mean's values, as `unpack` reads them, that minimise sum_t eps_t^2 in Eq. 8."""
    edges = np.append(np.inf, np.full(p + q, EDGE))
    found = optimize.least_squares(
        lambda values: null_residuals(y, unpack(values, p, q, 0)),
        x0=np.zeros(1 + p + q),
        bounds=(-edges, edges),
        ftol=1e-12,
    )
    return found.x


def fit_garch(eps: Array, u: int, v: int) -> Array:
    """The (a, b) that maximise Eq. 5 for given errors, which must have a mean square of 1."""

    def likelihood(values: Array) -> float:
        lam = Parameters(phi=[0.0], theta=[], a=values[: 1 + u], b=values[1 + u :])
        h = variances(eps, lam, initial=np.ones(max(u, v)))
        return log_likelihood(eps, h) / len(eps)

    peaks = []
    for sum_a, sum_b in GARCH_STARTS:
        a_and_b = np.append(np.full(u, sum_a) / u, np.full(v, sum_b) / v)
        start = np.append(1 - a_and_b.sum(), a_and_b)
        peaks.append(maximise(likelihood, start, n_mean=0))
    return max(peaks, key=likelihood)


def maximise(likelihood: Callable[[Array], float], start: Array, n_mean: int) -> Array:
    """Climb from `start` under A.1 and A.2. Its first `n_mean` values are the mean's; then a, b.

    Departure. Apart from a_0, an a_i or b_j may be 0, which A.2 excludes and case B has for b_1.
    """
    mean_bounds = [(-EDGE, EDGE) if k else (None, None) for k in range(n_mean)]
    garch_bounds = [(1e-8, None)] + [(0, EDGE)] * (len(start) - n_mean - 1)
    found = optimize.minimize(
        lambda values: -likelihood(values),
        start,
        method="SLSQP",
        bounds=[*mean_bounds, *garch_bounds],
        constraints={"type": "ineq", "fun": lambda values: EDGE - values[n_mean + 1 :].sum()},
        options={"ftol": 1e-13, "maxiter": 500},
    )
    return found.x


def unpack(values: Array, p: int, q: int, u: int) -> Parameters:
    """lambda from the search's values: phi_0, p + q partial autocorrelations, a and b."""
    ar = stable_polynomial(values[1 : 1 + p])
    theta = -stable_polynomial(-values[1 + p : 1 + p + q])
    garch = values[1 + p + q :]
    return Parameters(np.append(values[0], ar), theta, garch[: 1 + u], garch[1 + u :])


def stable_polynomial(partials: Array) -> Array:
    """The c_j of 1 - sum_j c_j z^j, by Durbin and Levinson. At order 1, c_1 is the one partial.

    All roots are outside the unit circle (A.1) just if each partial autocorrelation is in (-1, 1).
    """
    c = np.empty(0)
    for partial in partials:
        c = np.append(c - partial * c[::-1], partial)
    return c
