"""The unit-root statistics, one regression and one threshold at a time."""

import numpy as np
import statsmodels.api as sm
from scipy.linalg import toeplitz


def detrend(x, trend, root):
    terms = np.column_stack([np.ones(len(x)), np.arange(1, len(x) + 1)])[:, : len(trend)]

    def quasi(z):
        return np.concatenate([z[:1], z[1:] - root * z[:-1]])

    return x - terms @ sm.OLS(quasi(x), quasi(terms)).fit().params


def dickey_fuller(y, lags, first):
    dates = np.arange(first, len(y))
    columns = [y[dates - 1]] + [y[dates - j] - y[dates - j - 1] for j in range(1, lags + 1)]
    return sm.OLS(y[dates] - y[dates - 1], np.column_stack(columns)).fit()


def modified_aic_lag(x, trend, max_lag):
    y = detrend(x, trend, root=0)
    criteria = []
    for lags in range(max_lag + 1):
        fit = dickey_fuller(y, lags, first=max_lag + 1)
        variance = fit.ssr / fit.nobs
        tau = fit.params[0] ** 2 * np.sum(y[max_lag:-1] ** 2) / variance
        criteria.append(np.log(variance) + 2 * (tau + lags) / fit.nobs)
    return int(np.argmin(criteria))


def m_statistics(x, trend, lags):
    """MZ_alpha and MP_t."""
    n, c = len(x), -13.5 if trend == "ct" else -7
    y = detrend(x, trend, root=1 + c / n)
    fit = dickey_fuller(y, lags, first=lags + 1)
    long_run = fit.ssr / fit.nobs / (1 - sum(fit.params[1:])) ** 2
    kappa = sum(y[:-1] ** 2) / n**2
    end_weight = 1 - c if trend == "ct" else -c
    return (
        (y[-1] ** 2 / n - long_run) / (2 * kappa),
        (c**2 * kappa + end_weight * y[-1] ** 2 / n) / long_run,
    )


def exact_moving_average(differences, ma):
    """Log-likelihood, drift, variance and rescaled innovations, from the full covariance."""
    n = len(differences)
    root = np.linalg.cholesky(toeplitz(np.r_[1 + ma**2, ma, np.zeros(n - 2)]))
    data, ones = np.linalg.solve(root, differences), np.linalg.solve(root, np.ones(n))
    drift = data @ ones / (ones @ ones)
    resid = data - drift * ones
    variance = np.mean(resid**2)
    likelihood = -n / 2 * (np.log(2 * np.pi * variance) + 1) - np.log(np.diag(root)).sum()
    return likelihood, drift, variance, resid


def threshold_path(x, ma, thresholds):
    _, _, variance, resid = exact_moving_average(np.diff(x), ma)
    path = []
    for threshold in thresholds:
        lower = x[:-1] <= threshold
        derivatives = np.column_stack([np.ones(len(lower)), lower, lower * x[:-1]])
        for t in range(1, len(derivatives)):
            derivatives[t] -= ma * derivatives[t - 1]
        score = (derivatives.T @ resid)[1:]
        inverse = np.linalg.inv(derivatives.T @ derivatives)[1:, 1:]
        path.append(score @ inverse @ score / variance)
    return np.array(path)
