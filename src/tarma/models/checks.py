"""Signs, in a fitted ARMA-GARCH model, that an assumption of the tests may fail."""

import math

import numpy as np
from scipy.special import chdtrc

from tarma.arrays import Floats
from tarma.models.null_fit import NullFits, Status

_LEVEL = 0.01  # for the checks on residuals
_LAGS = 12
_PERSISTENT = 0.98
_NO_ARCH = 5.99  # a likelihood ratio below the 5% point of chi-squared with 2 degrees of freedom


def fit_doubts(fits: NullFits) -> tuple[str, ...]:
    """Sentences on the first fit's convergence, roots, variance and serial correlation."""
    p, q, u, _ = fits.orders
    doubts = list(root_doubts(fits))
    if fits.status[0] == Status.NOT_CONVERGED:
        doubts.insert(0, "The fit did not converge; its last estimates are used.")
    z, e = _standardized(fits), fits.residuals[0, p:]
    if u:
        persistence = fits.params[0, 2 + p + q :].sum()
        ratio = len(e) * (math.log(np.mean(e * e)) + 1 - np.mean(z * z))
        if ratio - np.log(fits.variances[0, p:]).sum() < _NO_ARCH:
            doubts.append(
                "There is no clear ARCH effect, so the GARCH coefficients are barely identified "
                "(assumption A.2). The sLM test, which takes the variance as constant, may do."
            )
        elif persistence > _PERSISTENT:
            doubts.append(
                f"The GARCH persistence is {persistence:.3f}, near 1: the innovations may not be "
                "stationary with a finite fourth moment (assumptions A.2 and A.4)."
            )
    elif _ljung_box(z * z, 0) < _LEVEL:
        doubts.append(
            "The squared residuals are autocorrelated: the variance is not constant, and the plain "
            "sLM test then rejects too often. Use the sLMg test, or robust=True."
        )
    if _ljung_box(z, p + q) < _LEVEL:
        doubts.append(
            "The residuals are autocorrelated (Ljung-Box, at 1%): the ARMA orders may be too low "
            "or miss a seasonal pattern, which a test can mistake for a threshold."
        )
    return tuple(doubts)


def root_doubts(fits: NullFits) -> tuple[str, ...]:
    """Sentences on roots that the sample cannot tell from the unit circle or from each other."""
    (p, q, _, _), n, params = fits.orders, fits.series.shape[1], fits.params[0]
    # Inverse roots: the estimate of a unit root is rarely further than 30 / n from 1.
    ar, ma = np.roots([1, *-params[1 : 1 + p]]), np.roots([1, *params[1 + p : 1 + p + q]])
    near_one, doubts = min(max(0.85, 1 - 30 / n), 0.995), []
    for roots, part, quality in (ar, "AR", "stationary"), (ma, "MA", "invertible"):
        if (largest := np.abs(roots).max(initial=0)) > near_one:
            doubts.append(
                f"An {part} root has modulus {1 / largest:.3f}, near a unit root or inside it: "
                f"the process may not be {quality} (assumptions A.1 and A.5)."
            )
    if np.abs(ar[:, None] - ma).min(initial=math.inf) < max(0.1, 3 / math.sqrt(n)):
        doubts.append(
            "An AR and an MA root nearly cancel, so the coefficients are barely identified "
            "(assumption A.1). Lower both orders by one."
        )
    return tuple(doubts)


def tail_doubts(fits: NullFits) -> tuple[str, ...]:
    """A sentence if the standardized residuals are skewed or heavy-tailed."""
    skewness, kurtosis, p_value = jarque_bera(_standardized(fits))
    if p_value >= _LEVEL:
        return ()
    return (
        f"The standardized residuals have skewness {skewness:.2f} and kurtosis {kurtosis:.2f}, "
        "where the plain p-value assumes the normal law's 0 and 3; heavy tails make it too small.",
    )


def jarque_bera(values: Floats) -> tuple[float, float, float]:
    """The skewness and kurtosis, and the p-value of their being the normal law's."""
    z = (values - values.mean()) / values.std()
    skewness, kurtosis = float(np.mean(z * z * z)), float(np.mean((z * z) ** 2))
    statistic = len(z) * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24)
    return skewness, kurtosis, float(chdtrc(2, statistic))


def _standardized(fits: NullFits) -> Floats:
    return (fits.residuals[0] / np.sqrt(fits.variances[0]))[fits.orders[0] :]


def _ljung_box(values: Floats, fitted: int) -> float:
    """The p-value. Importing statsmodels for it would take longer than a whole test command."""
    n, centred = len(values), values - values.mean()
    lags = np.arange(1, min(_LAGS + fitted, n // 2) + 1)
    correlations = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred)
    statistic = n * (n + 2) * np.sum(correlations**2 / (n - lags))
    return float(chdtrc(len(lags) - fitted, statistic))
