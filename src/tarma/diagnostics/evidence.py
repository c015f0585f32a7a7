"""Quick measures of what a linear model may have missed.

The warnings and the automatic choice of a null both read these. They use NumPy alone: importing
statsmodels would take longer than a whole test.
"""

import math
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from tarma.errors import Caution, option
from tarma.model.data import Data
from tarma.model.regression import level_regression, shift_dates
from tarma.model.structure import Model
from tarma.support.arrays import Floats, Ints

# The 2.5% point, for a random walk, of the statistic of `root_distance`.
NEAR_UNIT_ROOT = 17.0
# What a term must add to twice the log-likelihood. Each is passed by chance in under 1% of series.
TREND_COST = 9.0
SHIFT_COST = 14.0
WANDERING_COST = 8.0
MOST_SHIFTS = 5
TINY = 1e-300  # keeps a logarithm or a ratio finite where a fit is exact
# These are rules of thumb.
LEAST_DIVISOR = 0.2  # of 1 - sum a_j in `root_distance`
LEVERAGE_CAP = 4  # on |z| in `leverage_score`
SHIFT_MARGIN = 0.03  # the share of the dates at each end where no shift is sought
CALMING_WINDOW = 61
CALMING_SLACK = 1.2


class LeastSquares(NamedTuple):
    params: Floats
    resid: Floats


class Portmanteau(NamedTuple):
    """A test of no autocorrelation, at `df` lags less any fitted coefficients."""

    statistic: float
    df: int
    p_value: float


class Normality(NamedTuple):
    skewness: float
    kurtosis: float
    statistic: float
    p_value: float


class LevelChanges(NamedTuple):
    """A trend, the rows at which the level shifts, and the likelihood ratio of them all."""

    trend: bool
    shifts: list[int]
    likelihood_ratio: float


def regression(design: Floats, w: Floats) -> LeastSquares:
    """b = (Z'Z)^-1 Z'w, and w - Z b.

    Columns are scaled to unit length. A ridge at rounding level lets collinear ones share their
    coefficient.
    """
    gram = design.T @ design
    lengths = np.sqrt(np.maximum(gram.diagonal(), TINY))
    correlations = gram / lengths / lengths[:, None]
    correlations.flat[:: len(gram) + 1] += 1e-14
    params = np.linalg.solve(correlations, w @ design / lengths) / lengths
    return LeastSquares(params, w - design @ params)


def deviance(resid: Floats) -> float:
    """n log(sum e_t^2): minus twice the Gaussian log-likelihood, up to a constant."""
    return len(resid) * math.log(resid @ resid + TINY)


def root_distance(values: Floats) -> float:
    """n (1 - rho) for the largest root rho: minus the augmented Dickey-Fuller coefficient test.

        dx_t = c + g x_{t-1} + sum a_j dx_{t-j} + e_t,      distance = -n g / (1 - sum a_j)

    The lags follow Schwert (1989). The divisor is kept from 0, where the changes wander too.
    """
    lags = min(int(4 * (len(values) / 100) ** 0.25), len(values) // 5)
    changes = np.diff(values)
    lagged_changes = [changes[lags - j : -j] for j in range(1, lags + 1)]
    design = np.column_stack([values[lags:-1], *lagged_changes])
    params = regression(design - design.mean(axis=0), changes[lags:]).params
    divisor = max(1 - params[1:].sum(), LEAST_DIVISOR)
    return float(-len(design) * params[0] / divisor)


def near_unit_root(values: Floats) -> bool:
    """Whether `values` are persistent, and the sample cannot tell them from a random walk.

    Persistent means rho > 0.75, so that the distance is below n / 4.
    """
    return root_distance(values) < min(NEAR_UNIT_ROOT, 0.25 * len(values))


def without_regressors(model: Model, data: Data) -> Floats:
    """w, less its regression on the model's regressors, except those made of its own lags."""
    return regression(*level_regression(model, data)).resid


def portmanteau(e: Floats, lags: int, fitted: int = 0) -> Portmanteau:
    """A test of no autocorrelation that holds under GARCH.

        Q = sum over k of (sum_t e_t e_{t-k})^2 / sum_t e_t^2 e_{t-k}^2

    Q is chi-square (Diebold 1986; Lobato, Nankervis and Savin 2001), with the `fitted` ARMA
    coefficients taken off the `lags`.
    """
    lags = min(lags, len(e) // 2)
    centred = (e - e.mean()) / e.std()
    statistic = 0.0
    for k in range(1, lags + 1):
        products = centred[k:] * centred[:-k]
        statistic += float(products.sum() ** 2 / (products @ products + TINY))
    df = max(lags - fitted, 1)
    return Portmanteau(statistic, df, float(chdtrc(df, statistic)))


def jarque_bera(values: Floats) -> Normality:
    """n (S^2 / 6 + (K - 3)^2 / 24), which is chi-square on 2 df (Jarque and Bera 1987)."""
    z = (values - values.mean()) / values.std()
    skewness = float(np.mean(z * z * z))
    kurtosis = float(np.mean((z * z) ** 2))
    statistic = len(z) * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24)
    return Normality(skewness, kurtosis, statistic, float(chdtrc(2, statistic)))


def season_p_value(z: Floats, season: Ints) -> float:
    """The one-way analysis of variance of `z` over its g seasons.

    F = [sum of squares between seasons / (g - 1)] / [that within them / (n - g)]
    """
    counts = np.bincount(season)
    present = counts > 0
    groups = int(present.sum())
    if groups < 2 or len(z) < 2 * groups:
        return 1.0
    sums = np.bincount(season, z - z.mean())[present]
    between = float(sums @ (sums / counts[present]))
    within = max(len(z) * z.var() - between, TINY)
    statistic = (between / (groups - 1)) / (within / (len(z) - groups))
    return float(fdtrc(groups - 1, len(z) - groups, statistic))


def season_drift(e: Floats, season: Ints) -> float:
    """Canova and Hansen's (1995) statistic that g seasonal means drift, in standard deviations.

        L = sum_t F_t' (sum_t f_t f_t')^-1 F_t / n,      F_t = f_1 + ... + f_t,

    where f_t is the residual e_t times g - 1 centred dummies. With fixed means, L has the mean
    (g - 1) / 6 and the variance (g - 1) / 45.
    """
    dummies = season[:, None] == np.unique(season)
    df = dummies.shape[1] - 1
    scores = (dummies[:, 1:] - 1 / (df + 1)) * e[:, None]
    sums = scores.cumsum(axis=0)
    statistic = np.trace(np.linalg.pinv(scores.T @ scores) @ (sums.T @ sums)) / len(e)
    return float((statistic - df / 6) / math.sqrt(df / 45))


def leverage_score(z: Floats) -> float:
    """The t statistic that a fall of standardized residuals raises their size more than a rise.

        t = sum p_t / sqrt(sum p_t^2),      p_t = -|z_t| sum_{j < 10} 0.8^j z_{t-1-j}

    z is capped, and both factors are centred. It is Engle and Ng's (1993) sign bias, spread over
    recent dates by weights that are a rule of thumb.
    """
    z = np.clip(z, -LEVERAGE_CAP, LEVERAGE_CAP)
    earlier = z[:-1] - z.mean()
    recent = np.convolve(earlier, 0.8 ** np.arange(10))[: len(earlier)]
    sizes = np.abs(z[1:]) - np.abs(z).mean()
    products = -recent * sizes
    return float(products.sum() / math.sqrt(products @ products + TINY))


def level_changes(
    model: Model,
    data: Data,
    trend: bool = True,
    shifts: bool = True,
    period: int = 0,
) -> LevelChanges:
    """The further `trend` and `shifts` of the level that minimise

        deviance + TREND_COST [a trend] + SHIFT_COST (number of shifts).

    Each candidate level is fitted without lags and taken off. The deviance is that of a short
    autoregression of the rest, to which `period` adds its lags. A wandering series seems to shift,
    so it must show WANDERING_COST more. From two shifts on, the search ends once it trails the best
    by the cost of a shift.
    """
    design, w = level_regression(model, data)
    nobs = len(w)
    time = np.arange(nobs)
    lags = list(range(1, min(4, nobs // 20) + 1))
    if 1 < period <= nobs / 8:
        lags += [period, period + 1]

    deviations = regression(design, w).resid
    resid = autoregression_resid(deviations, lags)
    weights = calming_weights(resid)
    plain_deviance = deviance(resid * weights)
    best = LevelChanges(trend=False, shifts=[], likelihood_ratio=0.0)
    best_score = plain_deviance - WANDERING_COST * near_unit_root(deviations)

    margin = max(SHIFT_MARGIN * nobs, model.start + 3, *lags, 5)
    may_trend = trend and not model.regressors.trend
    trend_choices = (False, True) if may_trend else (False,)
    for has_trend in trend_choices:
        base = np.column_stack([design, time]) if has_trend else design
        sets_of_shifts = islice(shift_dates(base, w, margin), MOST_SHIFTS * shifts)
        for rows in chain([[]], sets_of_shifts):  # none, the best one, the best two, and so on
            steps = [time >= row for row in rows]
            deviations = regression(np.column_stack([base, *steps]), w).resid
            value = deviance(autoregression_resid(deviations, lags) * weights)
            score = value + TREND_COST * has_trend + SHIFT_COST * len(rows)
            if score < best_score:
                best = LevelChanges(has_trend, rows, plain_deviance - value)
                best_score = score
            elif len(rows) > 1 and score > best_score + SHIFT_COST:
                break
    return best


def autoregression_resid(u: Floats, lags: list[int]) -> Floats:
    """e_t of u_t = c + sum a_i u_{t-i} + e_t."""
    start = max(lags, default=0)
    design = np.array([np.ones(len(u) - start), *(u[start - lag : -lag] for lag in lags)]).T
    return regression(design, u[start:]).resid


def calming_weights(e: Floats) -> Floats:
    """min(1, 1.2 median(m) / m_t), where m_t is the mean of |e| over the 61 dates around t.

    They shrink volatile stretches of `e` to its usual size.
    """
    window = np.ones(min(CALMING_WINDOW, len(e)))
    counts = np.convolve(np.ones(len(e)), window, "same")
    local_size = np.convolve(np.abs(e), window, "same") / counts
    usual_size = CALMING_SLACK * np.median(local_size) or 1.0
    return 1 / np.maximum(local_size / usual_size, 1)


def unit_root_warnings(values: Floats, way_out: str = "") -> tuple[Caution, ...]:
    """The warning, if `near_unit_root` holds. It ends with the `way_out`."""
    if not near_unit_root(values):
        return ()
    way_out = way_out or f"Test for one, or use {option('differences', 1)}."
    text = f"The series is near a unit root, or has a trend: stationarity is in doubt. {way_out}"
    return (Caution(text, "unit_root"),)
