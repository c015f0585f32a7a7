"""Quick measures of what a linear model may have missed.

The warnings and the automatic choice of a null both read these. They use NumPy alone: importing
statsmodels would take longer than a whole test.
"""

import math
from itertools import chain, islice

import numpy as np
from scipy.special import chdtrc, fdtrc

from tarma.arrays import Floats, Ints
from tarma.model.data import Data, autoregression, shift_dates
from tarma.model.structure import Model

# The 2.5% point, for a random walk, of the statistic of `root_distance`.
NEAR_UNIT_ROOT = 17.0
# What a term must add to twice the log-likelihood. Each is passed by chance in under 1% of series.
TREND_COST, SHIFT_COST, WANDERING_COST = 9.0, 14.0, 8.0
MOST_SHIFTS = 5


def root_distance(values: Floats, lags: int | None = None) -> float:
    """n (1 - rho) for the largest root, from the augmented Dickey-Fuller regression."""
    n, changes = len(values), np.diff(values)
    lags = min(int(4 * (n / 100) ** 0.25), n // 5) if lags is None else lags
    columns = [values[lags:-1], *(changes[lags - j : -j] for j in range(1, lags + 1))]
    design = np.column_stack(columns)
    slopes = np.linalg.lstsq(design - design.mean(axis=0), changes[lags:])[0]
    return float(-len(design) * slopes[0] / max(1 - slopes[1:].sum(), 0.2))


def near_unit_root(values: Floats) -> bool:
    """Whether `values` are persistent, and the sample cannot tell them from a random walk."""
    distance = root_distance(values)
    return distance < min(NEAR_UNIT_ROOT, 0.25 * len(values))


def without_regressors(model: Model, data: Data) -> Floats:
    """w, less its regression on the model's regressors."""
    return regression(*autoregression(model.without_lags(), data))[1]


def portmanteau(e: Floats, lags: int, fitted: int = 0) -> tuple[float, int, float]:
    """A test of no autocorrelation that holds under GARCH: statistic, degrees of freedom, p-value.

    Each squared autocovariance is divided by its own variance, sum e_t^2 e_{t-k}^2 (Diebold 1986;
    Lobato, Nankervis and Savin 2001). `fitted` ARMA coefficients are taken off the `lags`.
    """
    centred, lags = (e - e.mean()) / e.std(), min(lags, len(e) // 2)
    products = (centred[k:] * centred[:-k] for k in range(1, lags + 1))
    statistic = math.fsum(p.sum() ** 2 / (p @ p) for p in products if p.any())
    df = max(lags - fitted, 1)
    return statistic, df, float(chdtrc(df, statistic))


def jarque_bera(values: Floats) -> tuple[float, float, float]:
    """The skewness and kurtosis, and the p-value of their being the normal law's."""
    z = (values - values.mean()) / values.std()
    skewness, kurtosis = float(np.mean(z * z * z)), float(np.mean((z * z) ** 2))
    statistic = len(z) * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24)
    return skewness, kurtosis, float(chdtrc(2, statistic))


def season_p_value(z: Floats, season: Ints) -> float:
    """The F test that `z` has the same mean in every season."""
    counts = np.bincount(season)
    sums, kept = np.bincount(season, z - z.mean())[counts > 0], counts[counts > 0]
    between, groups = float(sums @ (sums / kept)), len(kept)
    if groups < 2 or len(z) < 2 * groups:
        return 1.0
    within = max(len(z) * z.var() - between, 1e-300) / (len(z) - groups)
    return float(fdtrc(groups - 1, len(z) - groups, between / (groups - 1) / within))


def leverage_score(z: Floats) -> float:
    """The t statistic that a fall of standardized residuals raises their size more than a rise."""
    z = np.clip(z, -4, 4)
    earlier, sizes = z[:-1] - z.mean(), np.abs(z[1:]) - np.abs(z).mean()
    recent = np.convolve(earlier, 0.8 ** np.arange(10))[: len(earlier)]
    products = -recent * sizes
    return float(products.sum() / math.sqrt(products @ products or 1.0))


def level_changes(
    model: Model, data: Data, trend: bool = True, shifts: bool = True, period: int = 0
) -> tuple[bool, list[int], float]:
    """Whether the series' level has a further trend, where it shifts, and the likelihood ratio.

    Each candidate level is fitted without lags and taken off, and a short autoregression is fitted
    to the rest. A wandering series seems to shift, so it must show more. `period` adds its lags.
    """
    design, w = autoregression(model.without_lags(), data)
    n, rows = len(w), np.arange(len(w))
    lags = [*range(1, min(4, n // 20) + 1), *([period, period + 1] if 1 < period <= n / 8 else [])]

    def residuals(columns: Floats) -> Floats:
        u, first = regression(columns, w)[1], max(lags, default=0)
        past = np.column_stack([np.ones(n - first), *(u[first - lag : -lag] for lag in lags)])
        return regression(past, u[first:])[1]

    def deviance(columns: Floats) -> float:
        e = residuals(columns) * weights
        return len(e) * math.log(e @ e + 1e-300)

    weights = calming_weights(residuals(design))
    plain, wandering = deviance(design), near_unit_root(regression(design, w)[1])
    best, least = (False, list[int](), 0.0), plain - WANDERING_COST * wandering
    for sloped in (False, True) if trend and not model.regressors.trend else (False,):
        base = np.column_stack([design, rows]) if sloped else design
        found = (
            shift_dates(base, w, max(0.03 * n, model.start + 3, *lags, 5)) if shifts else iter(())
        )
        for dates in chain([[]], islice(found, MOST_SHIFTS)):
            value = deviance(np.column_stack([base, *(rows >= at for at in dates)]))
            score = value + TREND_COST * sloped + SHIFT_COST * len(dates)
            if score < least:
                best, least = (sloped, dates, plain - value), score
            elif len(dates) > 1 and score > least + 2 * SHIFT_COST:
                break
    return best


def calming_weights(e: Floats) -> Floats:
    """Weights that shrink volatile stretches of `e` to its usual size."""
    window = np.ones(min(61, len(e)))
    local = np.convolve(np.abs(e), window, "same") / np.convolve(np.ones(len(e)), window, "same")
    return 1 / np.maximum(local / (1.2 * np.median(local) or 1.0), 1)


def regression(design: Floats, w: Floats) -> tuple[Floats, Floats]:
    """The least-squares coefficients and residuals. Collinear columns share their coefficient."""
    gram = design.T @ design
    sizes = np.sqrt(np.maximum(gram.diagonal(), 1e-300))
    slopes = np.linalg.lstsq(gram / np.outer(sizes, sizes), w @ design / sizes)[0] / sizes
    return slopes, w - design @ slopes
