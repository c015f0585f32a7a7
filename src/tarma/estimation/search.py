"""The search over thresholds, and over the local minima at each.

The criterion is a step function of a threshold r, so it is profiled (Chan 1993; Li, Li and Ling
2011):

    S(r) = min over the coefficients of the criterion at r,        estimate = argmin S(r)

A line is a run of candidates, one a row, along which one threshold rises. Under the robust loss
the scale is estimated along the way.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tarma.errors import FitError, option
from tarma.estimation.candidates import Candidates, best_pair, none_usable, sums_of_squares
from tarma.estimation.criterion import TUNING, Problem
from tarma.estimation.newton import Solution
from tarma.support.arrays import Floats
from tarma.support.progress import counting

WHOLE_GRID = 1000  # up to this many candidates, every one is fitted
COARSE = 200  # of more, this many are
ROUGH = 24  # thresholds tried, before refining, by a search that only prepares another
NET = 8  # values of each threshold in the first, coarse search for a pair
ANCHORS = 7  # candidates at which the fit starts afresh, and not from its neighbour's
COARSE_ANCHORS = 3  # the same, where the caller limits the candidates
MAX_TURNS = 12  # moves of one threshold of a pair
SAME = 1e-6  # two minima this close, relatively, are taken to be one
TIED = 1e-10  # and two thresholds' losses

_NOT_FITTED = Solution(math.inf, np.empty(0), converged=False)


@dataclass(frozen=True, eq=False)
class Profile:
    """The least loss found at each candidate of `line`; and the `best` fit, at `thresholds`."""

    problem: Problem
    line: Floats
    losses: Floats
    thresholds: Floats
    best: Solution
    stalled: int = 0  # candidates at which the search found no minimum


def search(
    problem: Problem, grid: Candidates, coarse: int | None = None, hints: Sequence[Floats] = ()
) -> list[Profile]:
    """A profile for each threshold that is free, with any other at its estimate.

    `coarse` and `hints` are as in `profile`.
    """
    if problem in grid.sums and _is_regression(problem):
        return [_regression_profile(problem, grid.line, grid.sums[problem])]
    if not grid.pairs:
        return [profile(problem, grid.line, coarse, hints)]
    pair = best_pair(problem, grid.line[:, 0], grid.least_dates)
    if pair is None:
        raise none_usable(f"a smaller {option('trim')}")
    if _is_regression(problem):
        return take_turns(problem, grid, pair, coarse, hints)

    # Any other criterion is tried at the regression's best pair, and on a coarse net of pairs.
    at_pair = _from_every_start(problem, pair, hints)
    tried = [at_pair]
    stride = math.ceil(len(grid.line) / NET)
    for lower in grid.line[::stride, 0]:
        line = grid.through(problem, np.array([lower, lower]), which=1)[::stride]
        if len(line):
            tried.append(profile(problem, line, len(line), [at_pair.best.params]))
    leader = min(tried, key=lambda found: found.best.rank)
    return take_turns(problem, grid, leader.thresholds, coarse, [leader.best.params])


def _from_every_start(problem: Problem, pair: Floats, hints: Sequence[Floats]) -> Profile:
    """The fit at one pair, for which even a quick search has time."""
    return profile(replace(problem, quick=False), pair[None], hints=hints)


def take_turns(
    problem: Problem, grid: Candidates, pair: Floats, coarse: int | None, hints: Sequence[Floats]
) -> list[Profile]:
    """From this `pair`, move each threshold in turn to its best, until neither moves (Bai 1997)."""
    profiles: dict[int, Profile] = {}
    for turn in range(MAX_TURNS):
        which = turn % 2
        line = grid.through(problem, pair, which)
        found = profile(problem, line, coarse, hints)
        profiles[which] = found
        hints = [found.best.params]
        if turn and np.array_equal(found.thresholds, pair):
            break
        pair = found.thresholds
    return [replace(profiles[i], thresholds=found.thresholds, best=found.best) for i in (0, 1)]


def profile(
    problem: Problem, line: Floats, coarse: int | None = None, hints: Sequence[Floats] = ()
) -> Profile:
    """Fit at every candidate; on a long line, at `coarse` of them and then around the best.

    The fits start from the `hints` and, unless the problem is `quick`, from each of its guesses.
    """
    if _is_regression(problem):  # a lone candidate wins whatever its sum
        sums = sums_of_squares(problem, line) if len(line) > 1 else np.zeros(1)
        return _regression_profile(problem, line, sums)
    n_anchors = COARSE_ANCHORS
    if coarse is None:
        n_anchors = ANCHORS
        coarse = len(line) if len(line) <= WHOLE_GRID else COARSE
    stride = math.ceil(len(line) / coarse)

    with counting("fits") as tick:
        fits = _Fits(problem, line, tick)
        spaced = sorted({*range(0, len(line), stride), len(line) - 1})
        fits.sweep(spaced, n_anchors, hints)
        fits.refine(stride, n_leaders=n_anchors - 1)

    places = sorted(fits.best)
    solutions = [fits.best[place] for place in places]
    tied = _least(np.array([solution.rank for solution in solutions]))
    winner = places[tied[0]]
    losses = np.array([solution.loss for solution in solutions])
    losses[tied] = fits.best[winner].loss
    return Profile(
        problem,
        line[places],
        losses=losses,
        thresholds=line[winner],
        best=fits.best[winner],
        stalled=sum(not solution.converged for solution in solutions),
    )


def _least(losses: Floats) -> list[int]:
    """The places that tie for the least loss. The first wins, so that rounding does not choose.

    Thresholds tie if they differ only in the regime of dates that dummies fit exactly.
    """
    losses = np.where(np.isnan(losses), np.inf, losses)
    return np.flatnonzero(np.isclose(losses, losses.min(), rtol=TIED, atol=0)).tolist()


def _is_regression(problem: Problem) -> bool:
    """Whether it is least squares without MA terms, which needs no iteration."""
    return type(problem) is Problem and problem.robust_scale is None and not problem.model.orders.ma


def _regression_profile(problem: Problem, line: Floats, sums: Floats) -> Profile:
    """Running `sums` give the profile. The winner is fitted again, without their rounding error."""
    losses = np.where(np.isnan(sums), np.inf, sums)
    winner = _least(losses)[0]
    params = problem.regression(line[winner])
    loss = problem.state(params, problem.layout(line[winner])).loss
    losses[winner] = loss
    # Rounding may leave a near tie just below the refitted winner, which must stay the minimum.
    losses = np.maximum(losses, loss)
    best = Solution(loss, params, converged=True)
    return Profile(problem, line, losses, line[winner], best)


class _Fits:
    """The `best` local minimum found so far at each place on a line."""

    def __init__(self, problem: Problem, line: Floats, tick: Callable[[], None]) -> None:
        self.problem = problem
        self.line = line
        self.tick = tick
        self.best: dict[int, Solution] = {}

    def _minimise(self, place: int, guess: Floats) -> Solution:
        self.tick()
        return self.problem.minimise(self.line[place], guess)

    def sweep(self, places: list[int], n_anchors: int, hints: Sequence[Floats]) -> None:
        """Start afresh at a few anchors, from the middle out, and follow each new minimum."""
        self.best = dict.fromkeys(places, _NOT_FITTED)
        n_anchors = min(n_anchors, len(places))
        spacing = len(places) / n_anchors
        anchors = [int((i + 0.5) * spacing) for i in range(n_anchors)]
        for at in sorted(anchors, key=lambda at: abs(at - len(places) / 2)):
            anchor = places[at]
            seen = [self.best[anchor].loss]
            guesses = [] if self.problem.quick else self.problem.guesses(self.line[anchor])
            minima = [self._minimise(anchor, guess) for guess in (*guesses, *hints)]
            for minimum in sorted(minima, key=lambda solution: solution.rank):
                if any(math.isclose(minimum.loss, loss, rel_tol=SAME) for loss in seen):
                    continue
                seen.append(minimum.loss)
                if minimum.rank < self.best[anchor].rank:
                    self.best[anchor] = minimum
                self._follow(minimum, places[at + 1 :], spacing)
                self._follow(minimum, places[:at][::-1], spacing)

    def _follow(self, minimum: Solution, places: list[int], reach: float) -> None:
        """Carry a minimum from place to place, each fit starting from the last.

        It ends where it merges with the best; or, once beaten, where it fails or passes `reach`.
        """
        for distance, place in enumerate(places, 1):
            minimum = self._minimise(place, minimum.params)
            best = self.best[place]
            if math.isclose(minimum.loss, best.loss, rel_tol=SAME):
                return
            if minimum.rank < best.rank:
                self.best[place] = minimum
            elif not minimum.converged or distance > reach:
                return

    def refine(self, stride: int, n_leaders: int) -> None:
        """Fill in around the best places, in steps four times as fine each round."""
        while stride > 1:
            width = stride
            stride = math.ceil(width / 4)
            leaders = sorted(self.best, key=lambda place: self.best[place].rank)[:n_leaders]
            for leader in leaders:
                for place in range(leader - width + stride, leader + width, stride):
                    if 0 <= place < len(self.line) and place not in self.best:
                        self.best[place] = self._minimise(place, self.best[leader].params)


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
    # Two free thresholds with MA terms are too many fits to start each one afresh.
    quick = grid.pairs and problem.model.orders.ma > 0
    problem = replace(problem, centre=median, scale=_deviation(w - median), quick=quick)
    scale = _residual_scale(problem, grid)

    coarse = ROUGH if quick else None
    plain = replace(problem, robust_scale=scale)
    innovation = search(plain, grid, coarse)
    additive = search(replace(plain, cleaning=True), grid, coarse)
    # Without outliers the two nearly tie: cleaning must gain half of 2 s^2 / a, one outlier's cost.
    gain = innovation[0].best.loss - additive[0].best.loss
    winner = additive if gain > scale**2 / TUNING else innovation
    if not quick:
        return winner

    # Only the winner gets every start, at its best pair, and then the fine profiles.
    rough = winner[0]
    at_pair = _from_every_start(rough.problem, rough.thresholds, [rough.best.params])
    return take_turns(rough.problem, grid, rough.thresholds, COARSE, [at_pair.best.params])


def _residual_scale(problem: Problem, grid: Candidates) -> float:
    """The fixed point of s <- the robust deviation of the residuals of the fit at scale s.

    It starts at the series' own deviation and shrinks, so that the first rounds are nearly convex.
    """
    few = replace(grid, line=grid.line[:: math.ceil(len(grid.line) / FEW)], sums={})
    scale = 1.0
    for _ in range(MAX_ROUNDS):
        deviations = []
        for cleaning in (False, True):
            rough = replace(problem, robust_scale=scale, cleaning=cleaning)
            found = search(rough, few, FEW)[0]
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
