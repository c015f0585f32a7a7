"""The TARMA(p, q)-GARCH(u, v) process, and how its errors are recovered from a series.

Departure. MA terms carry a plus sign, as in the paper's own simulations and fit (Eqs. 14, 15 and
17). Eqs. 1, 4, 6 and 8 print a minus, so theta and vartheta there are the negatives of ours.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dtbtrs

Array = NDArray[Any]
Vector = Sequence[float] | Array


class Parameters(NamedTuple):
    """lambda of Eq. 2: the linear model. Its mean's coefficients are Psi_1 = (phi, theta)."""

    phi: Vector  # phi_0, phi_1, ..., phi_p
    theta: Vector  # theta_1, ..., theta_q
    a: Vector = (1.0,)  # a_0, a_1, ..., a_u
    b: Vector = ()  # b_1, ..., b_v

    @property
    def orders(self) -> tuple[int, int, int, int]:
        """p, q, u and v."""
        return len(self.phi) - 1, len(self.theta), len(self.a) - 1, len(self.b)


class Threshold(NamedTuple):
    """Psi_2 = (varphi, vartheta) of Eq. 2, which is added to Psi_1 when X_{t-d} <= r."""

    varphi: Vector
    vartheta: Vector
    r: float
    d: int = 1


def garch_errors(z: Array, lam: Parameters) -> Array:
    """The last line of Eq. 1, from the shocks z_t. Before them, eps^2 and h are at their mean.

    eps_t = sqrt(h_t) z_t,        h_t = a_0 + sum_i a_i eps_{t-i}^2 + sum_j b_j h_{t-j}
    """
    _, _, u, v = lam.orders
    mean_h = lam.a[0] / (1 - sum(lam.a[1:]) - sum(lam.b))
    eps = [np.sqrt(mean_h)] * u
    h = [mean_h] * v
    for z_t in z:
        arch_terms = sum(lam.a[i] * eps[-i] ** 2 for i in range(1, u + 1))
        garch_terms = sum(lam.b[j - 1] * h[-j] for j in range(1, v + 1))
        h.append(lam.a[0] + arch_terms + garch_terms)
        eps.append(np.sqrt(h[-1]) * z_t)
    return np.array(eps[u:])


def simulate(eps: Array, lam: Parameters, threshold: Threshold | None = None) -> Array:
    """Eq. 1 from the errors eps_t, or Eq. 4 if there is no threshold. Before them, all is 0.

    X_t = phi_0 + sum_i phi_i X_{t-i} + sum_j theta_j eps_{t-j} + eps_t
          + (varphi_0 + sum_i varphi_i X_{t-i} + sum_j vartheta_j eps_{t-j}) I(X_{t-d} <= r)
    """
    p, q, _, _ = lam.orders
    x = [0.0] * max(p, threshold.d if threshold else 0)
    for eps_t, past_eps in zip(eps, lags(eps, q), strict=True):
        past_x = [1.0] + [x[-i] for i in range(1, p + 1)]
        x_t = np.dot(lam.phi, past_x) + np.dot(lam.theta, past_eps) + eps_t
        if threshold and x[-threshold.d] <= threshold.r:
            x_t += np.dot(threshold.varphi, past_x) + np.dot(threshold.vartheta, past_eps)
        x.append(x_t)
    return np.array(x[-len(eps) :])


def indicator(x: Array, r: float, d: int) -> Array:
    """I_r(X_{t-d}): 1 at the dates of the lower regime, and otherwise 0."""
    return (lag(x, d) <= r).astype(float)


def residuals(x: Array, lam: Parameters, threshold: Threshold, initial: Array) -> Array:
    """Eq. 6, which is Eq. 1 solved for eps_t. The errors of the first dates are `initial`."""
    p, _, _, _ = lam.orders
    lower = indicator(x, threshold.r, threshold.d)
    phi_t = np.asarray(lam.phi) + np.outer(lower, threshold.varphi)
    theta_t = np.asarray(lam.theta) + np.outer(lower, threshold.vartheta)
    ar_terms = np.einsum("ti,ti->t", phi_t, one_and_lags(x, p))
    return recursion(x - ar_terms, -theta_t, initial)


def null_residuals(x: Array, lam: Parameters) -> Array:
    """Eq. 8: eps_t = X_t - phi_0 - sum_i phi_i X_{t-i} - sum_j theta_j eps_{t-j}.

    Choice. The first p dates lack their lags, and their errors are 0.
    """
    p, _, _, _ = lam.orders
    ar_terms = one_and_lags(x, p) @ lam.phi
    return recursion(x - ar_terms, np.negative(lam.theta), initial=np.zeros(p))


def variances(eps: Array, lam: Parameters, initial: Array) -> Array:
    """Eqs. 7 and 9: h_t = a_0 + sum_i a_i eps_{t-i}^2 + sum_j b_j h_{t-j}, after `initial`."""
    _, _, u, _ = lam.orders
    arch_terms = one_and_lags(eps**2, u) @ lam.a
    return recursion(arch_terms, lam.b, initial)


def lag(y: Array, k: int) -> Array:
    """y_{t-k}, which is 0 before the series starts."""
    shifted = np.zeros_like(y)
    shifted[k:] = y[: len(y) - k]
    return shifted


def lags(y: Array, k: int) -> Array:
    """Row t is (y_{t-1}, ..., y_{t-k})."""
    return one_and_lags(y, k)[:, 1:]


def one_and_lags(y: Array, k: int) -> Array:
    """Row t is (1, y_{t-1}, ..., y_{t-k})."""
    columns = [np.ones(len(y))] + [lag(y, i) for i in range(1, k + 1)]
    return np.transpose(columns)


def recursion(w: Array, c: Vector, initial: Array | None = None) -> Array:
    """y_t = w_t + sum_j c_j y_{t-j}, after the `initial` values of y or else after zeros.

    w may have several columns, and c a row for each date. The equations of all dates are a banded
    triangular system. LAPACK solves it date by date, as a loop would, but far more quickly.
    """
    n, order = len(w), np.shape(c)[-1]
    c_t = np.full((n, order), c)
    if initial is not None:
        w = np.concatenate([initial, w[len(initial) :]])
        c_t[: len(initial)] = 0
    bands = np.ones((1 + order, n), order="F")  # band j holds the coefficients of y_{t-j}
    for j in range(1, order + 1):
        bands[j, :-j] = -c_t[j:, j - 1]
    y, _ = dtbtrs(bands, w, uplo="L", diag="U")
    return y
