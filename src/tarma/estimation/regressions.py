"""The least squares at every candidate threshold at once, for the model without its MA terms.

With the dates in the order in which they join a regime, running cross-products give that regime's
regression at every threshold. By the Frisch-Waugh-Lovell theorem, each regime's own inputs can be
partialled out first; the inputs common to all regimes are then partialled out of the sum.
"""

import math
from typing import NamedTuple

import numpy as np

from tarma.arrays import Floats, Ints
from tarma.estimation.criterion import Problem
from tarma.kernels.mean_filter import AR, CONST, MA
from tarma.kernels.running_squares import SINGULAR, partialled_products
from tarma.model.structure import COMMON
from tarma.progress import tracked

ALL_PAIRS = 1500  # up to this many candidates, every pair of them is tried
_CELLS = 10_000_000  # cross-products held at once


class _Regression(NamedTuple):
    """One regime's `rows`: its `n_switching` own inputs, the common inputs, and w."""

    rows: Floats
    n_switching: int
    least_dates: int

    @classmethod
    def of(cls, problem: Problem, regime: int, order: Ints) -> "_Regression":
        """With the dates in this `order`."""
        model = problem.model
        term_regime = model.term_regimes
        kind = model.sources
        switching = np.flatnonzero((term_regime == regime) & (kind != MA))
        common = np.flatnonzero((term_regime == COMMON) & (kind != MA))
        inputs = problem.inputs(problem.source, np.concatenate([switching, common]))
        rows = np.column_stack([inputs, problem.source[AR, problem.first :]])[order]
        if CONST in kind[switching]:
            # Centre on a rough median: one huge value moves the mean far from all the others.
            # It is the fourth smallest of up to nine evenly spaced rows. Column 0 is the constant.
            few = rows[:: len(rows) // 9 + 1, 1:]
            rows[:, 1:] -= np.sort(few, axis=0)[3]
        n_params = int(np.sum(term_regime == regime))
        if model.has_switching_variance:
            n_params += len(model.variance_names) // model.regimes
        return cls(rows, len(switching), least_dates=n_params + 2)

    def products(self, counts: Ints, skip: int = 0) -> Floats:
        """`partialled_products` on each count of rows after `skip`; NaN where they are too few."""
        counts = np.ascontiguousarray(counts)
        products = partialled_products(self.rows[skip:], self.n_switching, counts)
        products[counts < self.least_dates] = np.nan
        return products


def _unexplained(products: Floats) -> Floats:
    """w'w - w'Z (Z'Z)^-1 Z'w, from a stack of the cross-products of [Z w]; NaN if Z is singular.

    Each round is a step of Gaussian elimination, which partials the first column out of the rest.
    """
    squares = np.einsum("ijj->ji", products)
    for square in squares[:-1]:
        pivot = products[:, 0, 0]
        pivot = np.where(pivot > SINGULAR * square, pivot, np.nan)
        ratios = products[:, 1:, :1] / pivot[:, None, None]
        products = products[:, 1:, 1:] - ratios * products[:, :1, 1:]
    return products[:, 0, 0]


def sums_of_squares(problem: Problem, line: Floats) -> Floats:
    """The residual sum of squares at each row of thresholds; NaN where it cannot be estimated."""
    n_common = np.sum(problem.model.term_regimes == COMMON)
    most = _CELLS // (1 + n_common) ** 2
    if len(line) > most:
        parts = np.array_split(line, math.ceil(len(line) / most))
        return np.concatenate([sums_of_squares(problem, part) for part in tracked(parts, "Sums")])

    # Regime j holds the dates whose rank in the threshold variable is from edges[j] to edges[j+1].
    order = np.argsort(problem.switch)
    ranks = np.arange(problem.nobs)
    edges = np.zeros((problem.model.regimes + 1, len(line)), np.int64)
    edges[1:-1] = problem.dates_up_to(line.T)
    edges[-1] = problem.nobs

    total = np.zeros((len(line), 1, 1))
    for regime in range(problem.model.regimes):
        # Along a line a regime only grows or only shrinks, so each date joins it once.
        by_size = np.argsort(edges[regime + 1] - edges[regime])
        low = edges[regime, by_size]
        high = edges[regime + 1, by_size]
        first_below_high = np.searchsorted(high, ranks, "right")
        first_from_low = np.searchsorted(-low, -ranks)
        joins_at = np.maximum(first_below_high, first_from_low)
        joining_order = order[np.argsort(joins_at, kind="stable")]
        products = _Regression.of(problem, regime, joining_order).products(high - low)
        total = total + products[np.argsort(by_size)]  # back in the order of the line
    return _unexplained(total)


def best_pair(problem: Problem, values: Floats, least_dates: int) -> Floats | None:
    """The two of the rising `values` with the least sum of squares; None if no pair has one.

    The middle regime must hold `least_dates`.
    """
    values = values[:: max(math.ceil(len(values) / ALL_PAIRS), 1)]
    below = problem.dates_up_to(values)
    above = problem.nobs - below
    order = np.argsort(problem.switch)
    lower = _Regression.of(problem, 0, order).products(below)
    from_top = _Regression.of(problem, 2, order[::-1])  # the upper regime grows as r falls
    upper = from_top.products(above[::-1])[::-1]
    middle = _Regression.of(problem, 1, order)

    best = None
    least_loss = math.inf
    nearest_second = np.searchsorted(below, below + least_dates)
    for first in tracked(np.flatnonzero(nearest_second < len(values)), "Pairs of thresholds"):
        seconds = slice(nearest_second[first], None)
        between = middle.products(below[seconds] - below[first], skip=below[first])
        losses = _unexplained(lower[first] + between + upper[seconds])
        at = np.argmin(np.where(np.isnan(losses), np.inf, losses))
        if losses[at] < least_loss:
            least_loss = losses[at]
            best = np.array([values[first], values[seconds][at]])
    return best
