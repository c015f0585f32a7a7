"""The thresholds that a fit may try."""

import math
from dataclasses import dataclass

import numpy as np

from tarma.arrays import Floats
from tarma.errors import FitError, InputError, option
from tarma.estimation.criterion import Problem, Thresholds
from tarma.estimation.regressions import sums_of_squares
from tarma.model.switch import smaller_trim, threshold_grid


@dataclass(frozen=True, eq=False)
class Candidates:
    """The usable thresholds, one a row of `line`, and the number of others that were `skipped`.

    With `pairs`, any two of them make a candidate if they leave `least_dates` between them.
    """

    line: Floats
    skipped: int = 0
    pairs: bool = False
    least_dates: int = 0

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

    usable = ~np.isnan(sums_of_squares(problem, line))
    if not usable.any():
        raise none_usable(smaller_trim(variable, trim))
    return Candidates(line[usable], skipped=int(np.sum(~usable)))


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
