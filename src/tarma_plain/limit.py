"""The law of T_n under the null (Section 2.2), on a finite set of thresholds.

Vectors and matrices are in blocks of k = p + q + 1: Psi_1, and then Psi_2 at each threshold.

Lambda is the score's variance if E z^3 = 0 and E z^4 = 3, as for Gaussian shocks. A.3 asks for
less, but with GARCH and other shocks the law drawn here need not be that of T_n.
"""

import numpy as np

from tarma_plain.model import Array
from tarma_plain.statistic import Derivatives, information


def expected_information(at: Derivatives) -> Array:
    """Lambda = E[d eps_t d eps_t' / h_t + d h_t d h_t' / (2 h_t^2)], as a mean over the dates.

    Departure. The text misprints 2 h_t^2 as 2 h_t, which is not even free of the series' units.
    """
    return information(at) / len(at.h)


def q_process(nabla: Array, big_lambda: Array, k: int) -> Array:
    """Q(r) = Nabla_2(r) - Lambda_21(r) Lambda_11^-1 Nabla_1, for each row of `nabla`.

    Nabla_n is the score at the true parameters over sqrt(n). By Proposition 1, Q(r) approximates
    the score at the fitted null over sqrt(n).
    """
    slope = big_lambda[k:, :k] @ np.linalg.inv(big_lambda[:k, :k])
    return nabla[..., k:] - nabla[..., :k] @ slope.T


def kernel(big_lambda: Array, k: int) -> Array:
    """Theorem 2: Sigma(r, s) = Lambda_22(r, s) - Lambda_21(r) Lambda_11^-1 Lambda_12(s).

    Departure. Lambda_22(r, s) is the cross moment of the derivatives at r and at s. The text has
    Lambda_22(min(r, s)), which is the same only without MA and GARCH terms.
    """
    slope = big_lambda[k:, :k] @ np.linalg.inv(big_lambda[:k, :k])
    return big_lambda[k:, k:] - slope @ big_lambda[:k, k:]


def andrews_kernel(shares: Array, k: int) -> Array:
    """The kernel behind Andrews' table, where Section 3 takes its critical values.

    It is that of k independent Brownian bridges, min(r, s) - r s, at these shares of the sample.
    """
    return np.kron(np.minimum.outer(shares, shares) - np.outer(shares, shares), np.eye(k))


def diagonal_blocks(sigma: Array, k: int) -> Array:
    """Sigma(r, r) for each r."""
    return np.array([sigma[i : i + k, i : i + k] for i in range(0, len(sigma), k)])


def limit_paths(sigma: Array, k: int, draws: int, rng: np.random.Generator) -> Array:
    """xi(r)' Sigma(r, r)^-1 xi(r) for xi ~ N(0, Sigma): a row for each draw, a column for each r.

    With Sigma = L L', xi is L z for a standard normal z. With Sigma(r, r) = C_r C_r', the form is
    |C_r^-1 xi(r)|^2.
    """
    ridge = 1e-9 * np.diag(np.diag(sigma))  # close thresholds can make Sigma singular
    root = np.linalg.cholesky(sigma + ridge)
    xi = rng.standard_normal((draws, len(sigma))) @ root.T
    xi_by_r = xi.T.reshape(-1, k, draws)
    inverse_roots = np.linalg.inv(np.linalg.cholesky(diagonal_blocks(sigma, k)))
    return np.sum((inverse_roots @ xi_by_r) ** 2, axis=1).T


def p_value(statistic: float, sigma: Array, k: int, draws: int, rng: np.random.Generator) -> float:
    """Theorem 3: the chance that Eq. 13, sup_r xi(r)' Sigma(r, r)^-1 xi(r), reaches `statistic`."""
    suprema = limit_paths(sigma, k, draws, rng).max(axis=1)
    return float(np.mean(suprema >= statistic))
