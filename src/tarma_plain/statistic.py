"""The sup-LM statistic (Section 2.1). All derivatives are by Psi = (Psi_1, Psi_2), at the null.

Choice. The sums leave out the first max(p, q, d) + u dates, whose errors and variances count as
given, so that their derivatives are 0.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tarma_plain import model
from tarma_plain.model import Array, Parameters, Threshold, Vector, lag, recursion
from tarma_plain.null import Null, fit_null, log_likelihood


class Derivatives(NamedTuple):
    """A row for each date in the sums. `d_eps` and `d_h` have a column for each entry of Psi."""

    eps: Array
    h: Array
    d_eps: Array
    d_h: Array


def first_date(lam: Parameters, d: int) -> int:
    """Where the sums start, counting from 0."""
    p, q, u, _ = lam.orders
    return max(p, q, d) + u


def regressors(x: Array, null: Null) -> Array:
    """Z_t = (1, X_{t-1}, ..., X_{t-p}, eps_{t-1}, ..., eps_{t-q}), which Psi_1 multiplies."""
    p, q, _, _ = null.lam.orders
    return np.hstack([model.one_and_lags(x, p), model.lags(null.eps, q)])


def direct_effects(x: Array, null: Null, thresholds: Vector, d: int) -> Array:
    """D_t = -(Z_t, Z_t I_r(X_{t-d})), where the second block comes once for each threshold r.

    The text has +eps_{t-j} in D_t, and +theta_j in `eps_derivatives`, from its minus on MA terms.
    """
    z = regressors(x, null)
    z[: first_date(null.lam, d)] = 0
    switched = [z * model.indicator(x, r, d)[:, None] for r in thresholds]
    return -np.hstack([z, *switched])


def eps_derivatives(direct: Array, null: Null) -> Array:
    """d eps_t = D_t - sum_j theta_j d eps_{t-j}."""
    return recursion(direct, np.negative(null.lam.theta))


def h_derivatives(d_eps: Array, null: Null) -> Array:
    """d h_t = 2 sum_i a_i eps_{t-i} d eps_{t-i} + sum_j b_j d h_{t-j}.

    Departure. The text misprints the last lag as t - i, which matters beyond GARCH(1, 1).
    """
    arch_terms = np.zeros_like(d_eps)
    for i, a_i in enumerate(null.lam.a[1:], start=1):
        arch_terms += 2 * a_i * lag(null.eps, i)[:, None] * lag(d_eps, i)
    return recursion(arch_terms, null.lam.b)


def derivatives(x: Array, null: Null, thresholds: Vector, d: int) -> Derivatives:
    """The three steps above, at the dates in the sums."""
    d_eps = eps_derivatives(direct_effects(x, null, thresholds, d), null)
    d_h = h_derivatives(d_eps, null)
    dates = slice(first_date(null.lam, d), None)
    return Derivatives(null.eps[dates], null.h[dates], d_eps[dates], d_h[dates])


def score(at: Derivatives) -> Array:
    """d l_n = sum_t -eps_t / h_t d eps_t + 1/2 (eps_t^2 / h_t^2 - 1 / h_t) d h_t."""
    eps, h, d_eps, d_h = at
    return -(eps / h) @ d_eps + 0.5 * (eps**2 / h**2 - 1 / h) @ d_h


def information(at: Derivatives) -> Array:
    """I_n(r) = sum_t d eps_t d eps_t' / h_t + d h_t d h_t' / (2 h_t^2).

    Departure. Eq. 10 is `observed_information`. This is its expectation given each date's past,
    which has the same limit Lambda(r) and is never indefinite.
    """
    through_mean = at.d_eps / np.sqrt(at.h)[:, None]
    through_variance = at.d_h / at.h[:, None]
    return through_mean.T @ through_mean + through_variance.T @ through_variance / 2


def likelihood_near(x: Array, null: Null, r: float, d: int) -> Callable[[Array], float]:
    """Eqs. 5 to 7 as a function of a step in Psi from the null, by which to check `score`.

    It needs v <= `first_date`. At a higher order it recomputes variances that `null_at` takes as
    given, so its slope is not quite the score.
    """
    p, q, _, _ = null.lam.orders
    first = first_date(null.lam, d)

    def likelihood(step: Array) -> float:
        psi_1, psi_2 = step.reshape(2, 1 + p + q)
        phi = psi_1[: 1 + p] + null.lam.phi
        theta = psi_1[1 + p :] + null.lam.theta
        lam = null.lam._replace(phi=phi, theta=theta)
        threshold = Threshold(psi_2[: 1 + p], psi_2[1 + p :], r, d)
        eps = model.residuals(x, lam, threshold, initial=null.eps[:first])
        h = model.variances(eps, lam, initial=null.h[:first])
        return log_likelihood(eps[first:], h[first:])

    return likelihood


def observed_information(x: Array, null: Null, r: float, d: int, step: float = 1e-4) -> Array:
    """Eq. 10: minus the Hessian H of Eq. 5, by second differences.

    The curvature along e_i + e_j is c_ij = H_ii + 2 H_ij + H_jj, so that c_ii = 4 H_ii.
    """
    likelihood = likelihood_near(x, null, r, d)
    size = 2 * (len(null.lam.phi) + len(null.lam.theta))
    e = step * np.eye(size)
    at_null = likelihood(np.zeros(size))
    c = np.empty((size, size))
    for i, j in zip(*np.triu_indices(size), strict=True):
        second_difference = likelihood(e[i] + e[j]) - 2 * at_null + likelihood(-e[i] - e[j])
        c[i, j] = c[j, i] = second_difference / step**2
    diagonal = np.diag(c) / 4
    return -(c - diagonal[:, None] - diagonal[None, :]) / 2


def lm_statistic(s: Array, info: Array) -> float:
    """Eq. 12: T_n(r) = s_2' (I_22 - I_21 I_11^-1 I_12)^-1 s_2, where s is the score.

    Departure. s_2 - I_21 I_11^-1 s_1 stands for s_2. The text takes s_1 to be 0, as it is at an
    exact maximum; it is not quite, since the sums leave out the first dates, and not at a bound.
    """
    k = len(s) // 2
    slope = info[k:, :k] @ np.linalg.inv(info[:k, :k])  # I_21 I_11^-1
    s_2 = s[k:] - slope @ s[:k]
    variance = info[k:, k:] - slope @ info[:k, k:]
    return float(s_2 @ np.linalg.solve(variance, s_2))


def threshold_grid(x: Array, trim: float) -> Array:
    """The r in [r_L, r_U]. T_n(r) changes only where r passes an observed value.

    Choice. They are the values of X_2, ..., X_n of ranks (n - 1) trim to (n - 1) (1 - trim).
    """
    ordered = np.sort(x[1:])
    lowest = math.ceil(round(len(ordered) * trim, 9))  # in floats, 100 * 0.07 is above 7
    highest = math.floor(round(len(ordered) * (1 - trim), 9))
    return np.unique(ordered[lowest - 1 : highest])


def lm_path(x: Array, null: Null, thresholds: Vector, d: int) -> Array:
    """T_n(r) at each threshold; NaN if a regime has no more dates than Psi_2 has entries."""
    p, q, _, _ = null.lam.orders
    path = np.full(len(thresholds), np.nan)
    for position, r in enumerate(thresholds):
        lower = model.indicator(x, r, d)[first_date(null.lam, d) :]
        if min(lower.sum(), (1 - lower).sum()) > 1 + p + q:
            at = derivatives(x, null, [r], d)
            path[position] = lm_statistic(score(at), information(at))
    return path


def slmg_statistic(
    x: Vector,
    ar: int = 1,
    ma: int = 1,
    arch: int = 1,
    garch: int = 1,
    delay: int = 1,
    trim: float = 0.25,
) -> float:
    """Eq. 11: T_n = sup_r T_n(r), the sLMg statistic. The orders are p, q, u, v and d."""
    x = np.asarray(x) - np.mean(x)  # T_n is the same, and I_11 is further from singular
    null = fit_null(x, p=ar, q=ma, u=arch, v=garch)
    return float(np.nanmax(lm_path(x, null, threshold_grid(x, trim), delay)))


def slm_statistic(x: Vector, ar: int = 1, ma: int = 1, delay: int = 1, trim: float = 0.25) -> float:
    """sLM, the paper's rival (Section 3): the same statistic with a constant variance."""
    return slmg_statistic(x, ar, ma, arch=0, garch=0, delay=delay, trim=trim)
