"""The IMA(1,1) null of the threshold unit-root test: its exact fit, and the scan of thresholds."""

import math

import numpy as np

from tarma.kernels.jit import helper, kernel
from tarma.support.arrays import Floats, Ints

_COARSE_STEPS = 24
_GOLDEN_STEPS = 34  # narrows the coefficient to 1e-8, all that the likelihood resolves


@helper
def _deviance(differences: Floats, ma: float) -> tuple[float, float, float]:
    """-2 log-likelihood (less a constant) of an MA(1), and the drift and variance that attain it.

    With D_t = 1 + ma^2 + ... + ma^(2t), the t-th innovation times D_t obeys a recursion without
    a division, its variance is D_t D_{t+1}, and the determinant of the covariance is D_n.
    """
    n = len(differences)
    determinant, data, ones = 1.0, 0.0, 0.0
    data_data, data_ones, ones_ones = 0.0, 0.0, 0.0
    for t in range(n):
        data = determinant * differences[t] - ma * data
        ones = determinant - ma * ones
        following = 1.0 + ma * ma * determinant
        weight = 1.0 / (determinant * following)
        data_data += weight * data * data
        data_ones += weight * data * ones
        ones_ones += weight * ones * ones
        determinant = following
    drift = data_ones / ones_ones
    variance = (data_data - drift * data_ones) / n
    return n * math.log(variance) + math.log(determinant), drift, variance


@helper
def _best_coefficient(differences: Floats) -> float:
    """A coarse search, closest near -1 and 1 where a second maximum can lie; then golden cuts."""
    angle = math.pi / _COARSE_STEPS
    best, lowest = 0, math.inf
    for step in range(_COARSE_STEPS + 1):
        deviance = _deviance(differences, -math.cos(angle * step))[0]
        if deviance < lowest:
            best, lowest = step, deviance
    ma = -math.cos(angle * best)
    left = -math.cos(angle * max(best - 1, 0))
    right = -math.cos(angle * min(best + 1, _COARSE_STEPS))
    for _ in range(_GOLDEN_STEPS):
        trial = ma + 0.381966 * ((left if ma - left > right - ma else right) - ma)
        deviance = _deviance(differences, trial)[0]
        if deviance < lowest:
            ma, trial, lowest = trial, ma, deviance
        if trial < ma:
            left = trial
        else:
            right = trial
    return ma


@kernel
def fit_moving_average(differences: Floats, params: Floats, resid: Floats) -> None:
    """Exact Gaussian ML of an MA(1) with a mean, for each row.

    Fills `params` with (drift, coefficient, variance), and `resid` with the innovations, rescaled
    so that all have that variance.
    """
    for row in range(differences.shape[0]):
        ma = _best_coefficient(differences[row])
        _, drift, variance = _deviance(differences[row], ma)
        params[row, 0], params[row, 1], params[row, 2] = drift, ma, variance
        determinant, innovation = 1.0, 0.0
        for t in range(differences.shape[1]):
            innovation = determinant * (differences[row, t] - drift) - ma * innovation
            following = 1.0 + ma * ma * determinant
            resid[row, t] = innovation / math.sqrt(determinant * following)
            determinant = following


@helper
def _enter(tree: Floats, powers: Floats, date: int, x: float, tail: float) -> tuple[float, float]:
    """Put `date` in the regime; return sum_j G(date, j) (1, x_j) over the dates j already there.

    G(i, j) = (-ma)^|i-j| tail(max(i, j)) is the inner product of two impulse responses. Each node
    of the binary `tree` holds the sums over its dates as seen from its last date (columns 0 and
    1) and from its first (2 and 3), so the result is exact and costs log n.
    """
    leaves = tree.shape[0] // 2
    node, width = leaves + date, 1
    ones, levels = 0.0, 0.0
    while node > 1:
        since_first = date & (width - 1)
        to_last = width - 1 - since_first
        if node & 1:
            weight, column = tail * powers[since_first + 1], 0
        else:
            weight, column = powers[to_last + 1], 2
        ones += weight * tree[node ^ 1, column]
        levels += weight * tree[node ^ 1, column + 1]
        tree[node, 0] += powers[to_last]
        tree[node, 1] += powers[to_last] * x
        tree[node, 2] += powers[since_first] * tail
        tree[node, 3] += powers[since_first] * tail * x
        node, width = node >> 1, width * 2
    return ones, levels


@kernel
def scan_thresholds(
    series: Floats, order: Ints, params: Floats, resid: Floats, grid: Floats, path: Floats
) -> None:
    """Fill `path` with the LM statistic for (1, X_{t-1}) I(X_{t-1} <= r) at each r of `grid`.

    The statistic is s' (I_22 - I_21 I_12 / I_11)^-1 s / variance, with s = sum_t e_t d_t and
    I_22 = sum_t d_t d_t'. Here d_t = (1, X_{t-1}) I(X_{t-1} <= r) - ma d_{t-1}, and block 1 is the
    drift, whose input 1 is filtered likewise.

    `order` sorts each row of `series` without its last value, and `grid` ascends. A threshold that
    leaves under three dates in a regime, or one level only in the lower, gets NaN.
    """
    n = resid.shape[1]
    leaves = 1
    while leaves < n:
        leaves *= 2
    powers, tail = np.empty(leaves + 1), np.empty(n + 1)
    score_weight, cross_weight = np.empty(n + 1), np.empty(n + 1)
    for row in range(series.shape[0]):
        decay, variance = -params[row, 1], params[row, 2]
        powers[0] = 1.0
        for k in range(leaves):  # cut off before the slow subnormal numbers
            powers[k + 1] = powers[k] * decay if abs(powers[k]) > 1e-100 else 0.0
        derivative, info_11 = 0.0, 0.0
        for t in range(n):
            derivative = 1.0 + decay * derivative
            cross_weight[t] = derivative
            info_11 += derivative * derivative
        # Filtering backwards once turns each sum over dates into a sum over the regime's members.
        tail[n], score_weight[n], cross_weight[n] = 0.0, 0.0, 0.0
        for t in range(n - 1, -1, -1):
            tail[t] = 1.0 + decay * decay * tail[t + 1]
            score_weight[t] = resid[row, t] + decay * score_weight[t + 1]
            cross_weight[t] += decay * cross_weight[t + 1]

        tree = np.zeros((2 * leaves, 4))
        origin = series[row, order[row, 0]]  # any origin gives the same statistic
        score_a = score_b = cross_a = cross_b = info_aa = info_ab = info_bb = 0.0
        members = 0
        for k in range(grid.shape[1]):
            while members < n and series[row, order[row, members]] <= grid[row, k]:
                t = order[row, members]
                x = series[row, t] - origin
                ones, levels = _enter(tree, powers, t, x, tail[t])
                info_aa += 2.0 * ones + tail[t]
                info_ab += levels + x * (ones + tail[t])
                info_bb += x * (2.0 * levels + x * tail[t])
                score_a += score_weight[t]
                score_b += score_weight[t] * x
                cross_a += cross_weight[t]
                cross_b += cross_weight[t] * x
                members += 1
            aa = info_aa - cross_a * cross_a / info_11
            ab = info_ab - cross_a * cross_b / info_11
            bb = info_bb - cross_b * cross_b / info_11
            determinant = aa * bb - ab * ab
            path[row, k] = math.nan
            if 3 <= members <= n - 3 and determinant > 1e-10 * aa * bb:
                form = bb * score_a * score_a - 2 * ab * score_a * score_b + aa * score_b * score_b
                path[row, k] = form / (determinant * variance)
