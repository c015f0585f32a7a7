"""The GARCH and threshold ARMA recursions, on one series a row.

Each date waits for the one before it, so the inner loops run across a few series at once: the
processor overlaps their independent chains. First-order models, which fill the paper's tables,
have loops of their own.
"""

import math

import numpy as np

from tarma.kernels.jit import helper, kernel
from tarma.support.arrays import Floats, Ints

LANES = 4


@kernel
def garch_paths(
    omega: float,
    alpha: Floats,
    gamma: float,
    beta: Floats,
    carried: Floats,
    z: Floats,
    eps: Floats,
    h: Floats,
) -> None:
    """Fill `eps` with sqrt(h) z. `carried[row, t]` is what dates before the first add to h_t.

    `alpha` and `beta` have the same length. `carried` and `h` have a row for each series, or one
    that all share. Written as h_t = omega + sum (alpha_i z^2 + beta_i) h, the recursion does not
    wait for the square root.
    """
    rows, dates = z.shape
    order = len(alpha)
    done = rows - rows % LANES if order == len(carried) == len(h) == 1 and gamma == 0 else 0
    for row in range(0, done, LANES):
        a, b = alpha[0], beta[0]
        h0 = h1 = h2 = h3 = omega + carried[0, 0]
        for t in range(dates):
            h0 = _garch_step(omega, a, b, h0, z, eps, row, t)
            h1 = _garch_step(omega, a, b, h1, z, eps, row + 1, t)
            h2 = _garch_step(omega, a, b, h2, z, eps, row + 2, t)
            h3 = _garch_step(omega, a, b, h3, z, eps, row + 3, t)
    for row in range(done, rows):
        own = h[row % len(h)]
        for t in range(dates):
            total = omega + carried[row % len(carried), t] if t < order else omega
            for i in range(min(order, t)):
                shock = z[row, t - 1 - i]
                weight = alpha[i] + (gamma if i == 0 and shock < 0 else 0.0)
                total += (weight * shock**2 + beta[i]) * own[t - 1 - i]
            own[t] = total
            eps[row, t] = math.sqrt(total) * z[row, t]


@helper
def _garch_step(
    omega: float, alpha: float, beta: float, h: float, z: Floats, eps: Floats, row: int, t: int
) -> float:
    shock = z[np.uint64(row), np.uint64(t)]  # unsigned indices skip numba's wrap-around test
    eps[np.uint64(row), np.uint64(t)] = math.sqrt(h) * shock
    return omega + (alpha * shock * shock + beta) * h


@kernel
def first_order_paths(table: Floats, threshold: float, eps: Floats, x: Floats) -> None:
    """Fill `x` with a TARMA(1,1) of delay 1 from zeros; `table` is (const, ar, ma) by regime."""
    rows, dates = eps.shape
    model = table[0, 0], table[0, 1], table[0, 2], table[1, 0], table[1, 1], table[1, 2], threshold
    for r0 in range(0, rows, LANES):
        r1, r2, r3 = min(r0 + 1, rows - 1), min(r0 + 2, rows - 1), min(r0 + 3, rows - 1)
        x0 = x1 = x2 = x3 = e0 = e1 = e2 = e3 = 0.0
        for t in range(dates):
            x0, e0 = _first_order_step(model, x0, e0, eps, x, r0, t)
            x1, e1 = _first_order_step(model, x1, e1, eps, x, r1, t)
            x2, e2 = _first_order_step(model, x2, e2, eps, x, r2, t)
            x3, e3 = _first_order_step(model, x3, e3, eps, x, r3, t)


@helper
def _first_order_step(
    model: tuple[float, ...], last: float, last_eps: float, eps: Floats, x: Floats, row: int, t: int
) -> tuple[float, float]:
    const0, ar0, ma0, const1, ar1, ma1, threshold = model
    shock = eps[np.uint64(row), np.uint64(t)]
    # Both regimes are computed and one is picked, since a branch here would be a coin toss.
    lower = const0 + shock + ma0 * last_eps + ar0 * last
    upper = const1 + shock + ma1 * last_eps + ar1 * last
    value = upper if last > threshold else lower
    x[np.uint64(row), np.uint64(t)] = value
    return value, shock


@kernel
def threshold_paths(
    drift: Floats,
    ar: Floats,
    ar_lags: Ints,
    ma: Floats,
    ma_lags: Ints,
    period: Ints,
    thresholds: Floats,
    weights: Floats,
    outside: Floats,
    equations: Floats,
    first_dates: Ints,
    known: int,
    e: Floats,
    h: Floats,
    x: Floats,
) -> None:
    """Fill `x` from column `known` on, by the equation of `model.recursion.Recursion`.

    Column `known` of a row is date `first_dates[row]`, and values before column 0 are zero.
    `equations` has a row (omega, gamma, alphas, betas) for each regime, or no rows. With them, `e`
    comes in standardized and leaves as sqrt(h) times that, and `h` is filled too.
    """
    rows, length = e.shape
    for first in range(0, rows, LANES):
        for t in range(known, length):
            for row in range(first, min(first + LANES, rows)):
                date = first_dates[row] + t - known
                switch = outside[min(date, len(outside) - 1)]
                for i in range(min(len(weights), t)):
                    switch += weights[i] * x[row, t - 1 - i]
                regime = 0
                for threshold in thresholds:
                    regime += switch > threshold
                if len(equations):
                    h[row, t] = _next_variance(equations, regime, e, h, row, t)
                    e[row, t] *= math.sqrt(h[row, t])
                total = drift[regime, min(date, drift.shape[1] - 1)] + e[row, t]
                for lag in ma_lags:
                    if lag <= t:
                        total += ma[regime, lag - 1] * e[row, t - lag]
                k = period[min(date, len(period) - 1)]
                for lag in ar_lags:
                    if lag <= t:
                        total += ar[k, regime, lag - 1] * x[row, t - lag]
                x[row, t] = total


@helper
def _next_variance(equations: Floats, regime: int, e: Floats, h: Floats, row: int, t: int) -> float:
    """omega + gamma e_{t-1}^2 [e_{t-1} < 0] + sum alpha_i e_{t-i}^2 + sum beta_i h_{t-i}."""
    order = equations.shape[1] // 2 - 1
    total = equations[regime, 0]
    for i in range(min(order, t)):
        past = e[row, t - 1 - i]
        weight = equations[regime, 2 + i] + (equations[regime, 1] if i == 0 and past < 0 else 0.0)
        total += weight * past * past + equations[regime, 2 + order + i] * h[row, t - 1 - i]
    return total
