"""The threshold search under the robust loss, with its scale estimated along the way."""

import math
from dataclasses import replace

import numpy as np

from tarma.arrays import Floats
from tarma.errors import FitError, option
from tarma.estimation.candidates import Candidates
from tarma.estimation.criterion import TUNING, Problem
from tarma.estimation.search import COARSE, ROUGH, Profile, profile, search, take_turns

FEW = 9  # thresholds tried while the scale is estimated
MAX_ROUNDS = 12
NORMAL_QUARTILE = 0.6745
SETTLED = 0.95  # the scale has settled once a round leaves this share of it


@np.errstate(over="ignore", invalid="ignore")  # a trial step can make the cleaned series explode
def robust_search(problem: Problem, grid: Candidates) -> list[Profile]:
    """The better of two robust searches: for innovation outliers, and for additive ones.

    An innovation outlier moves the series, so later dates should see it; an additive one does not,
    so it is cleaned from the lags (Muler, Pena and Yohai 2009). The two share one scale, to be
    comparable.
    """
    w = problem.model.differenced(problem.data.sample.values)
    median = float(np.median(w))
    problem = replace(problem, centre=median, scale=_deviation(w - median))
    # Two free thresholds with MA terms are too many fits to start each one afresh.
    thorough = not (grid.pairs and problem.model.orders.ma)
    scale = _residual_scale(problem, grid, thorough)

    coarse = None if thorough else ROUGH
    plain = replace(problem, robust_scale=scale)
    innovation = search(plain, grid, coarse, thorough=thorough)
    additive = search(replace(plain, cleaning=True), grid, coarse, thorough=thorough)
    # Without outliers the two nearly tie: cleaning must gain half of 2 s^2 / a, one outlier's cost.
    gain = innovation[0].best.loss - additive[0].best.loss
    winner = additive if gain > scale**2 / TUNING else innovation
    if thorough:
        return winner

    # Only the winner gets every start, at its best pair, and then the fine profiles.
    rough = winner[0]
    at_pair = profile(rough.problem, rough.thresholds[None], hints=[rough.best.params])
    hints = [at_pair.best.params]
    return take_turns(rough.problem, grid, rough.thresholds, COARSE, hints, thorough=False)


def _residual_scale(problem: Problem, grid: Candidates, thorough: bool) -> float:
    """The fixed point of s <- the robust deviation of the residuals of the fit at scale s.

    It starts at the series' own deviation and shrinks, so that the first rounds are nearly convex.
    """
    few = replace(grid, line=grid.line[:: math.ceil(len(grid.line) / FEW)])
    scale = 1.0
    for _ in range(MAX_ROUNDS):
        deviations = []
        for cleaning in (False, True):
            rough = replace(problem, robust_scale=scale, cleaning=cleaning)
            found = search(rough, few, FEW, thorough=thorough)[0]
            deviations.append(_deviation(rough.resid(found.thresholds, found.best.params)))
        previous = scale
        scale = min(deviations)
        if scale > SETTLED * previous:
            break
    return scale


def _deviation(values: Floats) -> float:
    """median |value| / NORMAL_QUARTILE, which is the standard deviation of a centred Gaussian."""
    deviation = float(np.median(np.abs(values))) / NORMAL_QUARTILE
    rounding_error = 1e-10 * np.quantile(np.abs(values), 0.9)  # the largest may be outliers
    if not deviation > rounding_error:
        raise FitError(
            "Over half of the values are equal or can be fitted exactly, so a robust fit would "
            f"treat all the others as outliers. Use {option('loss', 'squares')}.",
            "loss",
        )
    return deviation
