"""The thresholds that can be tried, and the least squares at all of them without MA terms.

With the dates in the order in which they join a regime, running cross-products give that regime's
regression at every threshold. Coefficients common to all regimes are solved for afterwards.
"""

import math
from dataclasses import dataclass

import numpy as np

from tarma.arrays import Floats, Ints
from tarma.errors import FitError, InputError, option
from tarma.estimation.criterion import Cuts, Problem
from tarma.kernels.mean_filter import AR, CONST, MA
from tarma.kernels.running_squares import SINGULAR, partialled_products
from tarma.model.structure import COMMON, smaller_trim, threshold_grid

ALL_PAIRS = 1500  # up to this many candidates, every pair of them is tried
_CELLS = 10_000_000  # cross-products held at once


@dataclass(frozen=True, eq=False)
class Candidates:
    """The usable thresholds, one a row, and the number of others.

    With `pairs`, any two of them make a candidate if they leave `least` dates between them.
    """

    line: Floats
    skipped: int = 0
    pairs: bool = False
    least: int = 0

    def through(self, problem: Problem, cuts: Floats, which: int) -> Floats:
        """The usable pairs that differ from `cuts` in threshold `which` alone."""
        line = np.tile(cuts, (len(self.line), 1))
        line[:, which] = self.line[:, 0]
        below = np.searchsorted(np.sort(problem.switch), line, side="right")
        line = line[below[:, 1] - below[:, 0] >= self.least]
        return line[~np.isnan(sums_of_squares(problem, line))]


def candidates(problem: Problem, trim: float, fixed: Cuts | None = None) -> Candidates:
    """The `fixed` thresholds, or the observed values that leave each regime its `trim` share."""
    model, data = problem.model, problem.data
    if model.regimes == 1:
        return Candidates(np.empty((1, 0)))
    if fixed is not None:
        if np.isnan(sums_of_squares(problem, line := np.array([fixed], dtype=float)))[0]:
            raise FitError(
                f"The threshold {' and '.join(f'{cut:g}' for cut in fixed)} leaves a regime with "
                f"too few distinct values for its coefficients. The median of {model.switch.title} "
                f"is {np.median(problem.switch):g}: move nearer that, or leave it to be estimated.",
                "threshold",
            )
        return Candidates(line)
    variable = model.switch.undelayed(data.sample.values, data.outside)
    size = np.abs if model.band else np.asarray
    grid = np.unique(threshold_grid(size(variable), trim))
    # Two candidates with no used date between them are one model: rounding would pick the winner.
    below = np.searchsorted(np.sort(size(problem.switch)), grid, side="right")
    grid = grid[np.unique(below, return_index=True)[1]]
    if model.regimes == 3 and not model.band:
        if trim >= 1 / 3:
            raise InputError(f"Three regimes need {option('trim')} below 1/3.", "trim")
        return Candidates(grid[:, None], 0, True, math.ceil(round(trim * problem.nobs, 9)))
    line = np.column_stack([-grid, grid]) if model.band else grid[:, None]
    if not (usable := ~np.isnan(sums_of_squares(problem, line))).any():
        raise _none_usable(smaller_trim(size(variable), trim))
    return Candidates(line[usable], int(np.sum(~usable)))


def _none_usable(advice: str) -> FitError:
    return FitError(
        "Every candidate threshold leaves a regime too small, or with lagged values that are tied "
        f"or exactly related. Use fewer lags or {advice}."
    )


def _sorted_rows(problem: Problem, regime: int, order: Ints) -> tuple[Floats, int]:
    """A regime's own inputs, the common ones and w, with the dates in `order`; and how many own."""
    side, kind, _ = problem.model.table
    own, shared = (np.flatnonzero((side == s) & (kind != MA)) for s in (regime, COMMON))
    columns = problem.inputs(problem.source, [*own, *shared])
    rows = np.column_stack([columns, problem.source[AR, problem.first :]])[order]
    if CONST in kind[own]:  # one huge value moves the mean far from all the others
        rows[:, 1:] -= np.sort(rows[:: len(rows) // 9 + 1, 1:], axis=0)[3]
    return rows, len(own)


def _products(problem: Problem, regime: int, rows: Floats, own: int, counts: Ints) -> Floats:
    products = partialled_products(rows, own, np.ascontiguousarray(counts))
    products[counts < np.sum(problem.model.table[0] == regime) + 2] = np.nan
    return products


def _unexplained(products: Floats) -> Floats:
    """What is left of the last column's square, once the others are partialled out."""
    sizes = np.einsum("ijj->ji", products)
    for size in sizes[:-1]:
        pivot = np.where(products[:, 0, 0] > SINGULAR * size, products[:, 0, 0], np.nan)
        ratios = products[:, 1:, :1] / pivot[:, None, None]
        products = products[:, 1:, 1:] - ratios * products[:, :1, 1:]
    return products[:, 0, 0]


def sums_of_squares(problem: Problem, line: Floats) -> Floats:
    """Of the regression without MA terms at each candidate; NaN where it cannot be estimated."""
    if len(line) > (most := _CELLS // (1 + np.sum(problem.model.table[0] == COMMON)) ** 2):
        parts = np.array_split(line, math.ceil(len(line) / most))
        return np.concatenate([sums_of_squares(problem, part) for part in parts])
    order, total = np.argsort(problem.switch), np.zeros((len(line), 1, 1))
    edges = np.zeros((problem.model.regimes + 1, len(line)), np.int64)
    edges[1:-1], edges[-1] = np.searchsorted(problem.switch[order], line.T, "right"), len(order)
    rank = np.arange(len(order))
    for regime in range(problem.model.regimes):
        # The regime's dates are the ranks from `low` up to `high`. Along a line it only grows or
        # only shrinks, so each date joins it once.
        by_size = np.argsort(edges[regime + 1] - edges[regime])
        low, high = edges[regime : regime + 2, by_size]
        joins = np.maximum(np.searchsorted(high, rank, "right"), np.searchsorted(-low, -rank))
        rows, own = _sorted_rows(problem, regime, order[np.argsort(joins, kind="stable")])
        total = total + _products(problem, regime, rows, own, high - low)[np.argsort(by_size)]
    return _unexplained(total)


def best_pair(problem: Problem, grid: Candidates) -> Floats:
    """The two thresholds at which the regression without MA terms fits best."""
    values, order = grid.line[:, 0], np.argsort(problem.switch)
    values = values[:: math.ceil(len(values) / ALL_PAIRS) or 1]
    below = np.searchsorted(problem.switch[order], values, "right")
    lower = _products(problem, 0, *_sorted_rows(problem, 0, order), below)
    upper = _products(problem, 2, *_sorted_rows(problem, 2, order[::-1]), len(order) - below[::-1])
    (rows, own), best = _sorted_rows(problem, 1, order), (math.inf, 0, 0)
    for i, j in enumerate(np.searchsorted(below, below + grid.least)):
        if j < len(values):
            middle = _products(problem, 1, rows[below[i] :], own, below[j:] - below[i])
            losses = _unexplained(lower[i] + middle + upper[::-1][j:])
            at = np.argmin(np.where(np.isnan(losses), np.inf, losses))
            best = (losses[at], i, j + int(at)) if losses[at] < best[0] else best
    if best[0] == math.inf:
        raise _none_usable(f"a smaller {option('trim')}")
    return values[[best[1], best[2]]]
