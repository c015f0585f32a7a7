"""Quick measures of what a linear model may have missed.

The warnings and the automatic choice of a null both read these. They use NumPy alone: importing
statsmodels would take longer than a whole test.
"""

import math

import numpy as np
from scipy.special import chdtrc, fdtrc

from tarma.arrays import Floats, Ints
from tarma.kernels.mean_filter import AR, MA
from tarma.models.data import Data, autoregression, best_shift
from tarma.models.model import COMMON, Model, Term

# The 2.5% point, for a random walk, of the statistic of `root_distance`.
NEAR_UNIT_ROOT = 17.0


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
    w, z = model.differenced(data.sample.values), data.regressors[:, model.lost :].T
    if not z.shape[1]:
        return w
    z = (z - z.mean(axis=0)) / np.maximum(z.std(axis=0), 1e-300)
    return w - z @ np.linalg.lstsq(z, w)[0]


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


def shift_evidence(model: Model, data: Data) -> tuple[int, float] | None:
    """Where one more level shift fits best, and its Wald statistic.

    Further AR lags stand in for any MA terms.
    """
    lags = {*model.lags(AR), *range(1, 1 + min(4, len(data) // 20) * bool(model.lags(MA)))}
    others = [term for term in model.terms if term.source not in (AR, MA)]
    model = model.keeping([*others, *(Term(COMMON, AR, lag) for lag in lags)])
    at = best_shift(model, data, [position for position, _ in model.regressors.shifts])
    return None if at is None else (at, wald(model, data, 1.0 * (np.arange(len(data)) >= at)))


def wald(model: Model, data: Data, column: Floats) -> float:
    """The Wald statistic of adding `column` to the series' level, in the model without MA terms.

    Its variance is the larger of the plain one and the one robust to heteroskedasticity.
    """
    design, w = autoregression(model, data)
    both = np.column_stack([w, model.differenced(column)[-len(w) :]])
    design /= np.maximum(np.abs(design).max(axis=0), 1e-300)
    e, z = (both - design @ np.linalg.lstsq(design.T @ design, design.T @ both)[0]).T
    if not z @ z > 1e-10 * both[:, 1].var() * len(z):
        return 0.0
    resid = e - z * (z @ e) / (z @ z)
    spread = max(float((z * resid) @ (z * resid)), float(z @ z * resid.var()))
    return float((z @ e) ** 2 / spread) if spread else math.inf
