"""The threshold scan: the score and information at each threshold, and T_n(r) from them."""

import math
from typing import NamedTuple

import numpy as np

from tarma.arrays import Floats, Ints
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
from tarma.kernels.jit import helper, kernel
from tarma.kernels.mean_filter import AR, MA, REGRESSOR
from tarma.kernels.state_space import WEIGHTS, System, fill_impulses, fill_transitions, fill_weights
from tarma.kernels.tree import filter_backwards, node_count, plant, walk, weigh_impulses

# A direction that keeps less than this share of its information is taken as singular.
_SINGULAR = 1e-11
_NO_REGIMES = np.empty(0, np.int64)


class Fitted(NamedTuple):
    """What the scan reads of the fits, a row for each series."""

    series: Floats
    residuals: Floats
    variances: Floats  # one column where the variance is constant
    ma: Floats  # by series, regime and lag
    variance: Floats  # the coefficients of the variance's terms
    switch: Floats  # the threshold variable at the last dates, which are those in the sums


class Moments(NamedTuple):
    """Sums over dates, a row for each series; `kernels.tree` gives their layout."""

    totals: Floats
    sums: Floats
    counts: Ints  # dates in the lower regime at each threshold


def _shapes(system: System) -> list[tuple[int, int]]:
    """A date's transition, impulse, adjoint and weighted impulse, and a node of the tree."""
    columns = system.rows, system.columns + 1, system.tested
    square, wide, narrow = (QUAD * math.ceil(count / QUAD) for count in columns)
    return [(system.rows, width) for width in (square, wide, wide, narrow, narrow + square)]


def bytes_per_date(system: System) -> int:
    """The scan's memory: a date's matrices, two nodes, and two sets of sums at half the dates."""
    *own, node = map(math.prod, _shapes(system))
    return 8 * (sum(own) + 2 * node + system.tested * (system.columns + system.tested + 1))


class Scanner:
    """The working memory for scanning series of one length under one model."""

    def __init__(self, dates: int, system: System) -> None:
        *own, node = _shapes(system)
        self.system = system
        self.memory = (
            *(aligned(dates, *shape) for shape in own),
            aligned(node_count(dates), *node),
            np.empty((WEIGHTS + 1, dates)),
        )
        # The length of a tuple is part of its type, so each of these small sizes gets a kernel of
        # its own, in which every product unrolls and stays in registers.
        small, first_order = system.rows <= 3, system.columns == system.tested == 3
        self.sizes = (
            (0,) * (system.rows if small else 0),
            (0,) * (3 if small and first_order else 0),
        )

    def moments(
        self,
        fitted: Fitted,
        regressors: Floats,
        thresholds: Floats,
        *,
        robust: bool = False,
        pairs: bool = True,
        signs: Floats | None = None,
        regime: Ints = _NO_REGIMES,
    ) -> Moments:
        """The sums with the lower regime where `fitted.switch` <= each of the rising `thresholds`.

        `robust` takes the score's outer product for the information, and `signs` multiply each
        date's score. `regime` picks each date's MA coefficients, if the fit has several regimes.
        """
        (count, points), k, df = thresholds.shape, self.system.columns, self.system.tested
        result = Moments(
            np.empty((count, k, k + 1)),
            aligned(count, math.ceil(points / LANES), df, k + 1 + df, LANES),
            np.empty((count, points), np.int64),
        )
        source = np.ones((REGRESSOR + len(regressors), fitted.series.shape[1]))
        source[REGRESSOR:] = regressors
        signs = np.empty((count, 0)) if signs is None else signs
        _moments(
            *map(np.ascontiguousarray, (*fitted, thresholds, signs)),
            np.argsort(fitted.switch, axis=1),
            *(regime, source, self.system, robust, pairs),
            *self.sizes,
            *self.memory,
            *result,
        )
        return result

    def paths(
        self,
        fitted: Fitted,
        regressors: Floats,
        thresholds: Floats,
        *,
        robust: bool = False,
        project: bool = True,
        signs: Floats | None = None,
        regime: Ints = _NO_REGIMES,
    ) -> tuple[Floats, Ints]:
        """T_n(r), NaN where its variance is singular, and the number of dates at or below r.

        With b = I_11^-1 I_12 from the expected information, the score is s_2 - b' s_1 (or s_2
        unless `project`), and its variance is S_22 - S_21 b - b' S_12 + b' S_11 b. S is the
        score's outer product if `robust`. Otherwise it is I, which gives the paper's
        I_22 - I_21 I_11^-1 I_12.
        """
        given = fitted, regressors, thresholds
        expected = self.moments(*given, pairs=not robust, signs=signs, regime=regime)
        spread = self.moments(*given, robust=True, regime=regime) if robust else expected
        path = aligned(len(thresholds), LANES * expected.sums.shape[1])
        _quadratic_forms(*expected[:2], *spread[:2], project, path)
        return path[:, : thresholds.shape[1]], expected.counts


@kernel
def _moments(
    series: Floats,
    residuals: Floats,
    variances: Floats,
    ma: Floats,
    variance: Floats,
    switch: Floats,
    thresholds: Floats,
    signs: Floats,
    order: Ints,
    regime: Ints,
    source: Floats,
    system: System,
    robust: bool,
    pairs: bool,
    known_rows: tuple[int, ...],
    known_columns: tuple[int, ...],
    transitions: Floats,
    impulses: Floats,
    adjoints: Floats,
    weighted: Floats,
    nodes: Floats,
    weights: Floats,
    totals: Floats,
    sums: Floats,
    counts: Ints,
) -> None:
    s, top = len(known_rows) or system.rows, system.variance_row
    k, df = len(known_columns) or system.columns, len(known_columns) or system.tested
    for i in range(len(series)):
        below = 0
        for r in range(thresholds.shape[1]):
            while below < switch.shape[1] and switch[i, order[i, below]] <= thresholds[i, r]:
                below += 1
            counts[i, r] = below
        e, h, spare = residuals[i], variances[i], weights[WEIGHTS]
        for t in range(len(e)):
            source[AR, t], source[MA, t] = series[i, t], e[t]
        fill_transitions(system, ma[i], regime, variance[i], transitions)
        fill_impulses(system, source, e, h, ma[i], variance[i], spare, transitions, impulses)
        fill_weights(e, h, signs[i], robust, weights)
        filter_backwards(transitions, impulses, weights, top, s, k, adjoints, totals[i])
        if pairs:
            weigh_impulses(transitions, impulses, weights, top, s, k, df, weighted)
            plant(transitions, s, df, nodes)
        walk(
            transitions, impulses, adjoints, weighted, nodes,
            order[i], counts[i], pairs, s, k, df, sums[i],
        )  # fmt: skip


@helper
def _invert(matrix: Floats, k: int, inverse: Floats) -> None:
    """A generalized inverse, by sweeping: a column that repeats earlier ones is passed over."""
    for a in range(k):
        for b in range(k):
            inverse[a * k + b] = matrix[a, b]
    for j in range(k):
        pivot = inverse[j * k + j]
        scale = 0.0 if pivot <= 1e-13 * matrix[j, j] else 1 / pivot
        for b in range(k):
            inverse[j * k + b] *= scale
        inverse[j * k + j] = scale
        for a in range(k):
            if a != j:
                ratio, inverse[a * k + j] = inverse[a * k + j], 0.0
                for b in range(k):
                    inverse[a * k + b] -= ratio * inverse[j * k + b]


@kernel
def _quadratic_forms(
    totals: Floats,
    sums: Floats,
    spread_totals: Floats,
    spread_sums: Floats,
    project: bool,
    path: Floats,
) -> None:
    k, df, row = totals.shape[1], sums.shape[2], sums.shape[3]  # each lane is a threshold
    inverse = floats(scratch(k * k // LANES + 1))
    slope, excess = scratch(df * k), scratch(df * k)
    score, variance = scratch(df), scratch(df * df)
    for i in range(len(path)):
        _invert(totals[i], k, inverse)
        for chunk in range(sums.shape[1]):
            for a in range(df):
                cross = shift(lanes(sums[i, chunk]), a * row)
                spread = shift(lanes(spread_sums[i, chunk]), a * row)
                score[a] = cross[k]
                for c in range(k):
                    entry = in_lanes(0.0)
                    for b in range(k):
                        entry += inverse[c * k + b] * cross[b]
                    slope[a * k + c] = entry
                    score[a] -= project * totals[i, c, k] * entry
                for c in range(k):
                    entry = -1.0 * spread[c]
                    for b in range(k):
                        entry += spread_totals[i, c, b] * slope[a * k + b]
                    excess[a * k + c] = entry
                for b in range(a + 1):
                    entry = spread[k + 1 + b]
                    for c in range(k):
                        entry += slope[a * k + c] * excess[b * k + c] - spread[c] * slope[b * k + c]
                    variance[a * df + b] = entry

            total = in_lanes(0.0)
            for a in range(df):  # Gaussian elimination: each pivot yields one square
                floor = _SINGULAR * spread_totals[i, a, a]
                precision = 1.0 / nan_unless_above(variance[a * df + a], floor)
                total += score[a] * score[a] * precision
                for b in range(a + 1, df):
                    ratio = variance[b * df + a] * precision
                    score[b] -= ratio * score[a]
                    for c in range(a + 1, b + 1):
                        variance[b * df + c] -= ratio * variance[c * df + a]
            lanes(path[i])[chunk] = total
