"""The paper's formulas in plain NumPy, sharing no code with the kernels that they audit.

The mean parameters are ordered as the paper's Psi: the linear model's intercept, AR and MA terms,
then their increments below each threshold. MA terms carry a plus sign. Sums leave out the first
max(p, q, d) + u dates, whose errors and variances count as given. Sections are the paper's.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter, lfiltic

from tarma.model.process import Process
from tarma.support.arrays import Floats


class Filtered(NamedTuple):
    """The errors e_t of one series, and their conditional variances h_t."""

    eps: Floats
    h: Floats


def null_filter(x: Floats, null: Process) -> Filtered:
    """The recursions of the linear model (Section 2.1).

        e_t = X_t - phi_0 - sum_i phi_i X_{t-i} - sum_j theta_j e_{t-j}
        h_t = a_0 + sum_i a_i e_{t-i}^2 + sum_j b_j h_{t-j}

    The first p errors are 0, and the first max(u, v) variances are the errors' mean square.
    """
    mean = null.lower
    garch = null.garch
    without_ar = lfilter(_one_minus(mean.ar), 1.0, x) - mean.const
    without_ar[: len(mean.ar)] = 0
    eps = lfilter([1.0], [1.0, *mean.ma], without_ar)

    first = max(len(garch.alpha), len(garch.beta))
    h = np.full(len(x), np.mean(eps**2))
    arch_terms = garch.omega + lfilter([0.0, *garch.alpha], 1.0, eps**2)
    state = lfiltic([1.0], _one_minus(garch.beta), h[:first])
    h[first:], _ = lfilter([1.0], _one_minus(garch.beta), arch_terms[first:], zi=state)
    return Filtered(eps, h)


def log_likelihood(x: Floats, null: Process, threshold: float, psi: Floats) -> Floats:
    """The threshold model's Gaussian log-likelihood (Section 2.1), by row of `x` and of `psi`.

        l_n = -1/2 sum_t (e_t^2 / h_t + log h_t)
        e_t = X_t - (Psi_1 + Psi_2 I(X_{t-d} <= r))' Z_t
        Z_t = (1, X_{t-1}, ..., X_{t-p}, e_{t-1}, ..., e_{t-q})

    h_t is as in `null_filter`. The GARCH parameters, the orders and the delay are those of `null`.
    """
    p = len(null.lower.ar)
    q = len(null.lower.ma)
    garch = null.garch
    first = _first_date(null)
    psi_1, psi_2 = np.split(psi.T, 2)

    # Each list has an entry for each date so far, indexed by series and then by row of `psi`.
    filtered = [null_filter(row, null) for row in x]
    eps = [np.array([[one.eps[t]] for one in filtered]) for t in range(first)]
    h = [np.array([[one.h[t]] for one in filtered]) for t in range(first)]
    total = np.zeros((len(x), len(psi)))
    for t in range(first, x.shape[1]):
        below = x[:, [t - null.delay]] <= threshold
        lagged_values = [x[:, [t - i]] for i in range(1, p + 1)]
        lagged_errors = [eps[t - j] for j in range(1, q + 1)]
        regressors = [1.0, *lagged_values, *lagged_errors]
        fitted = sum((psi_1[k] + below * psi_2[k]) * z for k, z in enumerate(regressors))
        arch_terms = sum(a * eps[t - i] ** 2 for i, a in enumerate(garch.alpha, 1))
        garch_terms = sum(b * h[t - j] for j, b in enumerate(garch.beta, 1))
        eps.append(x[:, [t]] - fitted)
        h.append(np.asarray(garch.omega + arch_terms + garch_terms))
        total -= (eps[t] ** 2 / h[t] + np.log(h[t])) / 2
    return total


def null_psi(null: Process) -> Floats:
    """Psi under the null: the linear model's coefficients, then zeros."""
    linear = np.array([null.lower.const, *null.lower.ar, *null.lower.ma])
    return np.concatenate([linear, np.zeros_like(linear)])


def gradient(function: Callable[[Floats], Floats], at: Floats, step: float = 1e-5) -> Floats:
    """Central differences: (f(x + s e_i) - f(x - s e_i)) / (2 s) for each axis e_i.

    `function` takes a row for each point, and gives a column for each point.
    """
    shifts = step * np.eye(len(at))
    return (function(at + shifts) - function(at - shifts)) / (2 * step)


def hessian(function: Callable[[Floats], Floats], at: Floats, step: float = 1e-4) -> Floats:
    """The Hessian H of each row of the same kind of function, from central second differences.

    Along v = e_i + e_j, the curvature is

        c_ij = (f(x + s v) - 2 f(x) + f(x - s v)) / s^2 = H_ii + 2 H_ij + H_jj

    so that H_ii = c_ii / 4 and H_ij = (c_ij - H_ii - H_jj) / 2.
    """
    size = len(at)
    i, j = np.triu_indices(size)
    shifts = step * (np.eye(size)[i] + np.eye(size)[j])
    values = function(np.vstack([at, at + shifts, at - shifts]))
    centre, forward, backward = np.split(values, [1, 1 + len(shifts)], axis=1)
    curvature = np.empty((len(values), size, size))
    curvature[:, i, j] = ((forward - centre) + (backward - centre)) / step**2
    curvature[:, j, i] = curvature[:, i, j]
    diagonal = np.diagonal(curvature, axis1=1, axis2=2) / 4
    return (curvature - diagonal[:, :, None] - diagonal[:, None, :]) / 2


@dataclass(frozen=True)
class Derivatives:
    """The errors and variances of one series, and their derivatives with a row a parameter."""

    eps: Floats
    h: Floats
    d_eps: Floats
    d_h: Floats

    def score(self) -> Floats:
        """sum_t [(e_t^2 / h_t - 1) dh_t / (2 h_t) - e_t de_t / h_t] (Section 2.1)."""
        through_variance = self.d_h @ ((self.eps**2 / self.h - 1) / (2 * self.h))
        through_mean = self.d_eps @ (self.eps / self.h)
        return through_variance - through_mean

    def information(self, power: int = 2) -> Floats:
        """Lambda: the mean of de_t de_t' / h_t + dh_t dh_t' / (2 h_t^power) (Section 2.2).

        The paper prints it with `power` 1.
        """
        mean_part = self.d_eps / np.sqrt(self.h)
        variance_part = self.d_h / np.sqrt(2 * self.h**power)
        return (mean_part @ mean_part.T + variance_part @ variance_part.T) / len(self.h)


def derivatives(
    x: Floats,
    null: Process,
    thresholds: Floats,
    todays_regime: bool = False,
    printed_recursion: bool = False,
) -> Derivatives:
    """de_t / dPsi and dh_t / dPsi under the null, at all `thresholds` at once (Section 2.1).

        de_t = -I_t Z_t - sum_j theta_j de_{t-j}
        dh_t = 2 sum_i a_i e_{t-i} de_{t-i} + sum_j b_j dh_{t-j}

    Z_t is as in `log_likelihood`. I_t is 1 for Psi_1, and I(X_{t-d} <= r) for Psi_2. With
    `todays_regime`, de_{t-i} in the second line is made with I_t in place of I_{t-i}, as in the
    authors' package. With `printed_recursion`, every b_j is at lag 1, as in the text when u = 1.
    """
    mean = null.lower
    garch = null.garch
    used = slice(_first_date(null), None)
    eps, h = null_filter(x, null)
    regressors = _constant_and_lags(x, len(mean.ar), eps, len(mean.ma))
    # A threshold at infinity gives the rows of Psi_1.
    below = _lagged(x, null.delay)[used] <= np.append(np.inf, thresholds)[:, None]

    def first_line(lag: int) -> Floats:
        """Its recursion, with Z_{t-lag} in place of Z_t."""
        switched = below[:, None] * _lagged(regressors, lag)[:, used]
        return lfilter([-1.0], [1.0, *mean.ma], np.concatenate(switched))

    d_eps = first_line(0)
    arch_terms = np.zeros_like(d_eps)
    for i, a in enumerate(garch.alpha, 1):
        lagged_d_eps = first_line(i) if todays_regime else _lagged(d_eps, i)
        arch_terms += 2 * a * _lagged(eps, i)[used] * lagged_d_eps
    beta = [sum(garch.beta)] if printed_recursion else garch.beta
    d_h = lfilter([1.0], _one_minus(beta), arch_terms)
    return Derivatives(eps[used], h[used], d_eps, d_h)


def joint_information(of_psi: Derivatives, null: Process) -> Floats:
    """The information of the GARCH parameters, which the paper leaves out, and then of Psi.

    For (a_0, a_1, ..., a_u, b_1, ..., b_v), de_t = 0 and

        dh_t = (1, e_{t-1}^2, ..., e_{t-u}^2, h_{t-1}, ..., h_{t-v}) + sum_j b_j dh_{t-j}
    """
    garch = null.garch
    inputs = _constant_and_lags(of_psi.eps**2, len(garch.alpha), of_psi.h, len(garch.beta))
    garch_d_h = lfilter([1.0], _one_minus(garch.beta), inputs)
    d_eps = np.vstack([np.zeros_like(garch_d_h), of_psi.d_eps])
    d_h = np.vstack([garch_d_h, of_psi.d_h])
    return Derivatives(of_psi.eps, of_psi.h, d_eps, d_h).information()


def projection(moments: Floats, k: int) -> Floats:
    """Lambda_21(r) Lambda_11^-1, stacked over the thresholds. Psi_1 has `k` parameters."""
    lambda_11 = moments[:k, :k]
    lambda_12 = moments[:k, k:]
    return np.asarray(np.linalg.solve(lambda_11, lambda_12).T, dtype=float)


def kernel(moments: Floats, k: int, printed: bool = False) -> Floats:
    """The covariance kernel of Theorem 2, in blocks of `k` by `k` for ascending thresholds.

        Sigma(r, s) = Lambda_22(r, s) - Lambda_21(r) Lambda_11^-1 Lambda_12(s)

    Lambda_22(r, s) is the cross moment of the derivatives at r and at s. As `printed`, it is their
    moment at the lower of the two, Lambda_22(min(r, s)).
    """
    lambda_22 = moments[k:, k:]
    lambda_12 = moments[:k, k:]
    if printed:
        at_threshold = diagonal_blocks(lambda_22, k)
        positions = range(len(at_threshold))
        lambda_22 = np.block([[at_threshold[min(r, s)] for s in positions] for r in positions])
    return lambda_22 - projection(moments, k) @ lambda_12


def diagonal_blocks(matrix: Floats, k: int) -> Floats:
    """The `k` by `k` blocks on the diagonal: Sigma(r, r) for each r, if given the kernel."""
    return np.array([matrix[i : i + k, i : i + k] for i in range(0, len(matrix), k)])


def _first_date(null: Process) -> int:
    """max(p, q, d) + u."""
    return max(len(null.lower.ar), len(null.lower.ma), null.delay) + len(null.garch.alpha)


def _one_minus(coefficients: Sequence[float]) -> list[float]:
    """The lag polynomial 1 - c_1 B - c_2 B^2 - ..., as SciPy's filters take it."""
    return [1.0, *np.negative(coefficients)]


def _constant_and_lags(y: Floats, y_lags: int, z: Floats, z_lags: int) -> Floats:
    """The rows 1, y_{t-1}, ..., y_{t-y_lags}, z_{t-1}, ..., z_{t-z_lags}."""
    lags_of_y = [_lagged(y, lag) for lag in range(1, y_lags + 1)]
    lags_of_z = [_lagged(z, lag) for lag in range(1, z_lags + 1)]
    return np.array([np.ones_like(y), *lags_of_y, *lags_of_z])


def _lagged(values: Floats, lag: int) -> Floats:
    """values_{t-lag} along the last axis, and 0 before the start."""
    shifted = np.zeros_like(values)
    shifted[..., lag:] = values[..., : values.shape[-1] - lag]
    return shifted
