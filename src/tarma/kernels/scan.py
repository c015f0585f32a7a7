"""The threshold scan: the score and information at each threshold, and T_n(r) from them."""

import math
from typing import NamedTuple

import numpy as np

from tarma.arrays import Floats, Ints
from tarma.kernels.cholesky import factor, solve
from tarma.kernels.fast.lanes import (
    LANES,
    QUAD,
    aligned,
    floats,
    in_lanes,
    lanes,
    nan_unless_above,
    scratch,
    shift,
)
from tarma.kernels.jit import kernel
from tarma.kernels.state_space import WEIGHTS, fill_system, fill_weights, state_layout
from tarma.kernels.tree import CROSS, IMPULSE, PLANES, SQUARE, TRANSITION, accumulate, node_count

# A direction that keeps less than this share of its information is taken as singular.
_SINGULAR = 1e-11


class Moments(NamedTuple):
    """Sums over dates, a row for each series; `kernels.tree.accumulate` gives their layout."""

    sums: Floats
    counts: Ints  # dates in the lower regime at each threshold


class Scanner:
    """The working memory for scanning series of one length under one model."""

    def __init__(self, dates: int, orders: tuple[int, int, int, int], own_date: bool) -> None:
        self.orders, self.own_date = orders, own_date
        self.variance_row = state_layout(*orders[1:], own_date)[0]
        shape = _matrix_shape(orders, own_date)
        self.system = aligned(PLANES, dates, *shape)
        self.nodes = aligned(node_count(dates), 2, *shape)
        self.weights = np.empty((WEIGHTS, dates))

    def moments(
        self,
        series: Floats,
        residuals: Floats,
        variances: Floats,
        params: Floats,
        switch: Floats,
        thresholds: Floats,
        robust: bool = False,
        signs: Floats | None = None,
    ) -> Moments:
        """The sums over the last dates, whose regime is lower where `switch` <= the threshold.

        `thresholds` ascend. `robust` takes the score's outer product for the information.
        """
        (count, points), k = thresholds.shape, 1 + sum(self.orders[:2])
        result = Moments(
            aligned(count, 2, k, k + 1, LANES * (points // LANES + 1)),
            np.empty((count, points), np.int64),
        )
        signs = np.empty((count, 0)) if signs is None else signs
        inputs = series, residuals, variances, params, switch, thresholds, signs
        _moments(
            *map(np.ascontiguousarray, inputs),
            np.argsort(switch, axis=1),
            self.orders,
            self.own_date,
            robust,
            self.variance_row,
            self.system,
            self.nodes,
            self.weights,
            *result,
        )
        return result


def _matrix_shape(orders: tuple[int, int, int, int], own_date: bool) -> tuple[int, int]:
    k = 1 + sum(orders[:2])
    size = max(3, k, state_layout(*orders[1:], own_date)[1])
    return size, QUAD * math.ceil(max(size, k + 1) / QUAD)


def bytes_per_date(orders: tuple[int, int, int, int], own_date: bool) -> int:
    """The scan's memory: the planes, two nodes of two matrices, and the sums at a threshold."""
    return 8 * (PLANES + 4 + 2) * math.prod(_matrix_shape(orders, own_date))


@kernel
def _moments(
    series: Floats,
    residuals: Floats,
    variances: Floats,
    params: Floats,
    switch: Floats,
    thresholds: Floats,
    signs: Floats,
    order: Ints,
    orders: tuple[int, int, int, int],
    own_date: bool,
    robust: bool,
    variance_row: int,
    system: Floats,
    nodes: Floats,
    weights: Floats,
    sums: Floats,
    counts: Ints,
) -> None:
    k = 1 + orders[0] + orders[1]
    for i in range(len(series)):
        below = 0
        for r in range(thresholds.shape[1]):
            while below < switch.shape[1] and switch[i, order[i, below]] <= thresholds[i, r]:
                below += 1
            counts[i, r] = below
        x, e, transition, impulse = series[i], residuals[i], system[TRANSITION], system[IMPULSE]
        fill_system(x, e, params[i], orders, own_date, variance_row, transition, impulse)
        fill_weights(e, variances[i], signs[i], robust, weights)
        accumulate(system, weights, variance_row, k, order[i], counts[i], nodes, sums[i])


def quadratic_forms(expected: Moments, spread: Moments, tested: Ints, project: bool) -> Floats:
    """T_n(r) for the `tested` coefficients, NaN where their variance is singular.

    With b = I_11^-1 I_12 from `expected`, the score is s_2 - b' s_1 (or s_2 unless `project`), and
    its variance is S_22 - S_21 b - b' S_12 + b' S_11 b with S from `spread`. When the two are the
    same, that is the paper's I_22 - I_21 I_11^-1 I_12.
    """
    path = aligned(len(expected.sums), expected.sums.shape[-1])
    points = expected.counts.shape[1]
    _quadratic_forms(expected.sums, spread.sums, points, tested, project, path)
    return path[:, :points]


@kernel
def _quadratic_forms(
    expected: Floats, spread: Floats, points: int, tested: Ints, project: bool, path: Floats
) -> None:
    # Each lane is a threshold; entry (a, b) of a matrix is `a * down + b * across` vectors on.
    k, df = expected.shape[2], len(tested)
    across = expected.shape[4] // LANES
    down = (k + 1) * across
    factors, inverse = floats(scratch(k * k // LANES + 1)), floats(scratch(k * k // LANES + 1))
    slope, excess = scratch(df * k), scratch(df * k)
    score, variance = scratch(df), scratch(df * df)
    for i in range(len(path)):
        for a in range(k):
            for b in range(k):
                factors[a * k + b] = expected[i, CROSS, a, b, points]
                inverse[a * k + b] = a == b
        usable = factor(factors, k)
        for a in range(k):
            solve(factors, k, shift(inverse, a * k))

        for chunk in range(across):
            cross = shift(lanes(expected[i, CROSS]), chunk)
            spread_cross = shift(lanes(spread[i, CROSS]), chunk)
            square = shift(lanes(spread[i, SQUARE]), chunk)
            for a in range(df):
                row = tested[a] * down
                score[a] = cross[row + k * across]
                for c in range(k):
                    entry = in_lanes(0.0)
                    for b in range(k):
                        entry += inverse[c * k + b] * cross[row + b * across]
                    slope[a * k + c] = entry
                    score[a] -= project * expected[i, CROSS, c, k, points] * entry
                for c in range(k):
                    entry = -1.0 * spread_cross[row + c * across]
                    for b in range(k):
                        entry += spread[i, CROSS, c, b, points] * slope[a * k + b]
                    excess[a * k + c] = entry
                for b in range(a + 1):
                    entry = square[row + tested[b] * across]
                    for c in range(k):
                        entry += slope[a * k + c] * excess[b * k + c]
                        entry -= spread_cross[row + c * across] * slope[b * k + c]
                    variance[a * df + b] = entry

            total = in_lanes(0.0 if usable else math.nan)
            for a in range(df):  # Gaussian elimination: each pivot yields one square
                floor = _SINGULAR * spread[i, CROSS, tested[a], tested[a], points]
                precision = 1.0 / nan_unless_above(variance[a * df + a], floor)
                total += score[a] * score[a] * precision
                for b in range(a + 1, df):
                    ratio = variance[b * df + a] * precision
                    score[b] -= ratio * score[a]
                    for c in range(a + 1, b + 1):
                        variance[b * df + c] -= ratio * variance[c * df + a]
            lanes(path[i])[chunk] = total
