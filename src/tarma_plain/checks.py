"""The statistics that Section 4 applies to the strikes. The paper cites them without formulas.

Only the statistics are here. Their bootstrap p-values and rejection bands are in `tarma`.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, stats

from tarma_plain.model import Array, lags, recursion
from tarma_plain.statistic import threshold_grid


class UnitRoot(NamedTuple):
    """The rows of the paper's Tables 2 and 3. Each rejects a unit root if it is small."""

    mz_alpha: float
    mp_t: float
    adf_gls: float


def detrend(x: Array, root: float, trend: bool) -> Array:
    """x less a constant and perhaps a trend, as fitted to x_1 and to each x_t - root x_{t-1}."""
    terms = np.vander(np.arange(1.0, len(x) + 1), 2 if trend else 1)
    quasi_x = np.append(x[0], x[1:] - root * x[:-1])
    quasi_terms = np.vstack([terms[0], terms[1:] - root * terms[:-1]])
    return x - terms @ np.linalg.lstsq(quasi_terms, quasi_x)[0]


def dickey_fuller(y: Array, k: int, skip: int) -> tuple[Array, Array, Array]:
    """Delta y_t = b_0 y_{t-1} + sum_{j<=k} b_j Delta y_{t-j} + e_t: its regressors, b and e.

    The regression leaves out the first `skip` differences.
    """
    change = np.diff(y)
    regressors = np.column_stack([y[:-1], lags(change, k)])[skip:]
    b = np.linalg.lstsq(regressors, change[skip:])[0]
    return regressors, b, change[skip:] - regressors @ b


def modified_aic_lag(x: Array, most: int, trend: bool = True) -> int:
    """The k that minimises Ng and Perron's MAIC, on OLS-detrended data as in Perron and Qu.

    MAIC(k) = ln s^2 + 2 (tau + k) / N,        tau = b_0^2 sum_t y_{t-1}^2 / s^2,

    where s^2 is the mean of e_t^2 in `dickey_fuller`, over the same N dates for every k.
    """
    y = detrend(x, root=0, trend=trend)
    criteria = []
    for k in range(most + 1):
        regressors, b, e = dickey_fuller(y, k, skip=most)
        variance = np.mean(e**2)
        tau = b[0] ** 2 * np.sum(regressors[:, 0] ** 2) / variance
        criteria.append(np.log(variance) + 2 * (tau + k) / len(e))
    return int(np.argmin(criteria))


def unit_root_statistics(x: Array, k: int, trend: bool = True) -> UnitRoot:
    """MZ_alpha, MP_t and ADF on GLS-detrended data, with k lags (Ng and Perron 2001).

    MZ_alpha = (y_n^2 / n - S) / (2 kappa),        kappa = sum_t y_{t-1}^2 / n^2,
    MP_t = (c^2 kappa + w y_n^2 / n) / S,          w = 1 - c with a trend, and -c without.

    S = mean(e_t^2) / (1 - b_1 - ... - b_k)^2 is the long-run variance, and ADF the t ratio of b_0,
    both from `dickey_fuller`. `modified_aic_lag` chooses k.
    """
    n = len(x)
    c = -13.5 if trend else -7.0
    y = detrend(x, root=1 + c / n, trend=trend)
    regressors, b, e = dickey_fuller(y, k, skip=k)
    long_run_variance = np.mean(e**2) / (1 - b[1:].sum()) ** 2
    kappa = np.sum(y[:-1] ** 2) / n**2
    end = y[-1] ** 2 / n
    end_weight = 1 - c if trend else -c
    covariance_of_b = e @ e / (len(e) - len(b)) * np.linalg.inv(regressors.T @ regressors)
    return UnitRoot(
        mz_alpha=(end - long_run_variance) / (2 * kappa),
        mp_t=(c**2 * kappa + end_weight * end) / long_run_variance,
        adf_gls=b[0] / np.sqrt(covariance_of_b[0, 0]),
    )


class IntegratedMA(NamedTuple):
    """X_t - X_{t-1} = drift + eps_t + theta eps_{t-1}, with its exact Gaussian likelihood."""

    theta: float
    drift: float
    eps: Array
    log_likelihood: float


def integrated_ma(x: Array, theta: float) -> IntegratedMA:
    """The best drift at this theta, by GLS. The changes have the covariance sigma^2 L L'."""
    change = np.diff(x)
    n = len(change)
    root = np.linalg.cholesky(linalg.toeplitz(np.r_[1 + theta**2, theta, np.zeros(n - 2)]))
    white_change = linalg.solve_triangular(root, change, lower=True)
    white_ones = linalg.solve_triangular(root, np.ones(n), lower=True)
    drift = white_change @ white_ones / (white_ones @ white_ones)
    eps = white_change - drift * white_ones
    log_likelihood = -n / 2 * np.log(np.mean(eps**2)) - np.log(np.diag(root)).sum()
    return IntegratedMA(theta, drift, eps, log_likelihood)


def threshold_unit_root_path(x: Array, null: IntegratedMA, thresholds: Array) -> Array:
    """The LM statistic for adding (a + b X_{t-1}) I(X_{t-1} <= r) to `null`, at each r.

    This is Eq. 12 with a constant variance, Psi_1 = drift and Psi_2 = (a, b). The (a, b) block of
    the inverse information is that equation's (I_22 - I_21 I_11^-1 I_12)^-1.

    Choice. theta counts as known. The errors are those of the exact likelihood, and their
    derivatives those of the recursion that starts from 0.
    """
    path = []
    for r in thresholds:
        lower = x[:-1] <= r
        direct = -np.column_stack([np.ones(len(lower)), lower, lower * x[:-1]])
        d_eps = recursion(direct, [-null.theta])  # by the drift, a and b
        s_2 = -null.eps @ d_eps[:, 1:]
        inverse = np.linalg.inv(d_eps.T @ d_eps)[1:, 1:]
        path.append(s_2 @ inverse @ s_2 / np.mean(null.eps**2))
    return np.array(path)


def threshold_unit_root_statistic(x: Array, trim: float = 0.25) -> float:
    """The supremum of that path at the null's MLE (Chan, Giannerini, Goracci and Tong 2024)."""
    theta = optimize.fminbound(lambda theta: -integrated_ma(x, theta).log_likelihood, -1, 1)
    path = threshold_unit_root_path(x, integrated_ma(x, theta), threshold_grid(x, trim))
    return float(path.max())


def entropy(x: Array, y: Array, k: int, points: int = 300) -> float:
    """S_rho = 1/2 integral (sqrt f(x, y) - sqrt(f(x) f(y)))^2, for the pairs (x_t, y_{t-k}).

    y = x measures serial dependence, and another series measures cross-dependence.

    Choice. The densities are Gaussian kernel estimates with normal-reference bandwidths, and the
    integral is a sum over a square grid.
    """
    dates = np.arange(max(k, 0), len(x) + min(k, 0))
    margins, kernels, cell_area = [], [], 1.0
    for series, paired in ((x, x[dates]), (y, y[dates - k])):
        spread = np.std(series, ddof=1)
        grid = np.linspace(series.min() - 4 * spread, series.max() + 4 * spread, points)
        width_alone = 1.06 * spread * len(series) ** (-1 / 5)
        width_paired = 1.06 * np.std(paired, ddof=1) * len(paired) ** (-1 / 6)
        margins.append(stats.norm.pdf(grid[:, None], series, width_alone).mean(axis=1))
        kernels.append(stats.norm.pdf(grid[:, None], paired, width_paired))
        cell_area *= grid[1] - grid[0]
    joint = kernels[0] @ kernels[1].T / len(dates)
    independent = np.outer(margins[0], margins[1])
    return float(0.5 * cell_area * np.sum((np.sqrt(joint) - np.sqrt(independent)) ** 2))
