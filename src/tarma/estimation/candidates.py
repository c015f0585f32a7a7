"""The thresholds that a fit may try, and the least squares at each without the MA terms.

With the dates in the order in which they join a regime, running cross-products give that regime's
regression at every threshold. By the Frisch-Waugh-Lovell theorem, each regime's own inputs can be
partialled out first; the inputs common to all regimes are then partialled out of the sum.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tarma.errors import FitError, InputError, option
from tarma.estimation.criterion import Problem, Thresholds
from tarma.kernels.mean_filter import AR, CONST, MA
from tarma.kernels.running_squares import SINGULAR, partialled_products
from tarma.model.structure import COMMON
from tarma.model.switch import smaller_trim, threshold_grid
from tarma.support.arrays import Floats, Ints
from tarma.support.progress import tracked


@dataclass(frozen=True, eq=False)
class Candidates:
    """The usable thresholds, one a row of `line`, and the number of others that were `skipped`.

    With `pairs`, any two of them make a candidate if they leave `least_dates` between them. `sums`
    keeps the sums of squares that showed which are usable, by the problem that they are of.
    """

    line: Floats
    skipped: int = 0
    pairs: bool = False
    least_dates: int = 0
    sums: Mapping[Problem, Floats] = field(default_factory=dict)

    def through(self, problem: Problem, pair: Floats, which: int) -> Floats:
        """The usable pairs that differ from `pair` in threshold `which` alone."""
        line = np.tile(pair, (len(self.line), 1))
        line[:, which] = self.line[:, 0]
        below = problem.dates_up_to(line)
        line = line[below[:, 1] - below[:, 0] >= self.least_dates]
        return line[~np.isnan(sums_of_squares(problem, line))]


def candidates(problem: Problem, trim: float, fixed: Thresholds | None = None) -> Candidates:
    """The `fixed` thresholds, or the observed values that leave each regime its `trim` share."""
    model = problem.model
    if model.regimes == 1:
        return Candidates(np.empty((1, 0)))
    if fixed is not None:
        return _fixed(problem, fixed)
    if model.regimes == 3 and trim >= 1 / 3:
        raise InputError(f"Three regimes need {option('trim')} below 1/3.", "trim")

    variable = model.switch.undelayed(problem.data.cleaned(), problem.data.outside)
    least_dates = math.ceil(round(trim * problem.nobs, 9))  # rounding error must not add a date
    if model.band:
        variable = np.abs(variable)
        line = _bands(problem, np.unique(threshold_grid(variable, trim)), least_dates)
    else:
        grid = np.unique(threshold_grid(variable, trim))
        # Two candidates with no used date between them are one model: rounding would pick between.
        _, distinct = np.unique(problem.dates_up_to(grid), return_index=True)
        line = grid[distinct, None]
        if model.regimes == 3:
            return Candidates(line, pairs=True, least_dates=least_dates)

    sums = sums_of_squares(problem, line)
    usable = ~np.isnan(sums)
    if not usable.any():
        raise none_usable(smaller_trim(variable, trim))
    return Candidates(line[usable], skipped=int(np.sum(~usable)), sums={problem: sums[usable]})


def _fixed(problem: Problem, thresholds: Thresholds) -> Candidates:
    line = np.array([thresholds], dtype=float)
    if np.isnan(sums_of_squares(problem, line)[0]):
        values = " and ".join(f"{threshold:g}" for threshold in thresholds)
        raise FitError(
            f"The threshold {values} leaves a regime with too few distinct values for its "
            f"coefficients. The median of {problem.model.switch.title} is "
            f"{np.median(problem.switch):g}: move nearer that, or leave it to be estimated.",
            "threshold",
        )
    return Candidates(line)


def _bands(problem: Problem, radii: Floats, least_dates: int) -> Floats:
    """The pairs (-r, r) that leave `least_dates` in each of the outer regimes.

    The `radii` are trimmed quantiles of the variable's size, so the middle regime has its share.
    """
    inside = np.searchsorted(np.sort(np.abs(problem.switch)), radii, side="right")
    _, distinct = np.unique(inside, return_index=True)
    radii = radii[distinct]
    lower = problem.dates_up_to(-radii)
    upper = problem.nobs - problem.dates_up_to(radii)
    radii = radii[np.minimum(lower, upper) >= least_dates]
    if not len(radii):
        raise FitError(
            f"No band from -r to r leaves each regime the share {option('trim')} of the dates: "
            f"{np.sum(problem.switch < 0):,} of the {problem.nobs:,} values of "
            f"{problem.model.switch.title} are negative. Centre the series, lower "
            f"{option('trim')}, or leave out {option('band')}.",
            "band",
        )
    return np.column_stack([-radii, radii])


def none_usable(advice: str) -> FitError:
    """The error for a search that has no candidate."""
    return FitError(
        "Every candidate threshold leaves a regime too small, or with lagged values that are tied "
        f"or exactly related. Use fewer lags or {advice}."
    )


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
