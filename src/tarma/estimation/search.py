"""The search over thresholds, and over the local minima at each.

A line is a run of candidates, one a row, along which one threshold rises.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tarma.arrays import Floats
from tarma.errors import FitError, option
from tarma.estimation.candidates import Candidates, best_pair, sums_of_squares
from tarma.estimation.criterion import TUNING, Problem
from tarma.estimation.newton import Solution

WHOLE_GRID = 1000  # up to this many candidates, every one is fitted
COARSE, COARSE_PAIRS = 200, 8
ANCHORS = 7
SAME = 1e-6  # two minima this close, relatively, are taken to be one


@dataclass(frozen=True, eq=False)
class Profile:
    """The least loss found at each candidate of `line`, and the best of them."""

    problem: Problem
    line: Floats
    losses: Floats
    thresholds: Floats
    best: Solution
    stalled: int = 0  # candidates at which the search found no minimum


def _is_regression(problem: Problem) -> bool:
    return type(problem) is Problem and problem.robust_scale is None and not problem.model.orders.ma


def _sweep(problem: Problem, line: Floats, anchors: int, hints: Sequence[Floats]) -> list[Solution]:
    """Start afresh at a few anchors, and follow each distinct minimum along the line."""
    best = [Solution(math.inf, np.empty(0), False)] * len(line)
    count = min(anchors, len(line))
    reach = len(line) / count
    places = [int((i + 0.5) * reach) for i in range(count)]
    for anchor in sorted(places, key=lambda at: abs(at - len(line) / 2)):
        seen = [best[anchor].loss]
        guesses = [*problem.guesses(line[anchor]), *hints]
        fresh = [problem.minimise(line[anchor], guess) for guess in guesses]
        for found in sorted(fresh, key=lambda solution: solution.rank):
            if any(math.isclose(found.loss, loss, rel_tol=SAME) for loss in seen):
                continue
            seen.append(found.loss)
            if found.rank < best[anchor].rank:
                best[anchor] = found
            for way in (range(anchor + 1, len(line)), range(anchor - 1, -1, -1)):
                current = found
                for at in way:
                    current = problem.minimise(line[at], current.params)
                    merged = math.isclose(current.loss, best[at].loss, rel_tol=SAME)
                    if current.rank < best[at].rank and not merged:
                        best[at] = current
                    elif merged or not current.converged or abs(at - anchor) > reach:
                        break
    return best


def profile(
    problem: Problem, line: Floats, coarse: int | None = None, hints: Sequence[Floats] = ()
) -> Profile:
    """Fit at every candidate; on a long line, at `coarse` of them and then around the best.

    `hints` are further coefficients to start from. A regression needs no iteration.
    """
    if _is_regression(problem):
        losses = sums_of_squares(problem, line) if len(line) > 1 else np.zeros(1)
        at = int(np.argmin(losses := np.where(np.isnan(losses), np.inf, losses)))
        params = problem.guesses(line[at])[0]
        losses[at] = problem.state(params, problem.layout(line[at])).loss
        best = Solution(losses[at], params, True)
        return Profile(problem, line, np.maximum(losses, best.loss), line[at], best)
    anchors = ANCHORS if coarse is None else 3
    coarse = coarse or (len(line) if len(line) <= WHOLE_GRID else COARSE)
    stride = math.ceil(len(line) / coarse)
    places = sorted({*range(0, len(line), stride), len(line) - 1})
    found = dict(zip(places, _sweep(problem, line[places], anchors, hints), strict=True))
    while stride > 1:
        wide, stride = stride, math.ceil(stride / 4)
        for centre in sorted(found, key=lambda at: found[at].rank)[: anchors - 1]:
            for at in range(centre - wide + stride, centre + wide, stride):
                if 0 <= at < len(line) and at not in found:
                    found[at] = problem.minimise(line[at], found[centre].params)
    places = sorted(found)
    at = min(places, key=lambda at: found[at].rank)
    losses = np.array([found[place].loss for place in places])
    stalled = sum(not solution.converged for solution in found.values())
    return Profile(problem, line[places], losses, line[at], found[at], stalled)


def search(
    problem: Problem, grid: Candidates, coarse: int | None = None, hints: Sequence[Floats] = ()
) -> list[Profile]:
    """A profile for each threshold that is free, with any other at its estimate.

    For two free thresholds a regression tries every pair. Any other model tries that regression's
    best and a coarse net of pairs. Then each threshold moves in turn, until neither does.
    """
    if not grid.pairs:
        return [profile(problem, grid.line, coarse, hints)]
    cuts = best_pair(problem, grid)
    if not _is_regression(problem):
        tried = [profile(problem, cuts[None], coarse, hints)]
        for low in grid.line[:: math.ceil(len(grid.line) / COARSE_PAIRS), 0]:
            if len(line := grid.through(problem, np.array([low, low]), 1)):
                line = line[:: math.ceil(len(grid.line) / COARSE_PAIRS)]
                tried.append(profile(problem, line, len(line), [tried[0].best.params]))
        lead = min(tried, key=lambda found: found.best.rank)
        cuts, hints = lead.thresholds, [lead.best.params]
    profiles: dict[int, Profile] = {}
    for turn in range(12):
        found = profile(problem, grid.through(problem, cuts, turn % 2), coarse, hints)
        profiles[turn % 2], hints = found, [found.best.params]
        if turn and np.array_equal(found.thresholds, cuts):
            break
        cuts = found.thresholds
    return [
        replace(profiles[which], thresholds=found.thresholds, best=found.best) for which in (0, 1)
    ]


def _deviation(values: Floats) -> float:
    """The median absolute value, scaled to be the standard deviation of a centred Gaussian."""
    deviation = float(np.median(np.abs(values))) / 0.6745
    if not deviation > 1e-10 * np.quantile(np.abs(values), 0.9):
        raise FitError(
            "Over half of the values are equal or can be fitted exactly, so a robust fit would "
            f"treat all the others as outliers. Use {option('loss', 'squares')}.",
            "loss",
        )
    return deviation


@np.errstate(over="ignore", invalid="ignore")  # a trial step can make the cleaned series explode
def robust_search(problem: Problem, grid: Candidates) -> list[Profile]:
    """The better of two robust searches: for innovation outliers, and for additive ones.

    An innovation outlier moves the series, so later dates should see it; an additive one does not,
    so it is cleaned from the lagged regressors. The two share one scale, to be comparable. That
    scale starts at the series' own and shrinks to the residuals', so that the first rounds are
    nearly convex.
    """
    w = problem.model.differenced(problem.data.sample.values)
    centre = float(np.median(w))
    problem, scale = replace(problem, centre=centre, scale=_deviation(w - centre)), 1.0
    few = replace(grid, line=grid.line[:: math.ceil(len(grid.line) / 9)])
    for _ in range(12):
        deviations = []
        for cleaning in (False, True):
            rough = replace(problem, robust_scale=scale, cleaning=cleaning)
            found = search(rough, few, 9)[0]
            e = rough.state(found.best.params, rough.layout(found.thresholds)).e
            deviations.append(_deviation(e[problem.first :]))
        scale, before = min(deviations), scale
        if scale > 0.95 * before:
            break
    plain, clean = (
        search(replace(problem, robust_scale=scale, cleaning=c), grid) for c in (False, True)
    )
    # Without outliers the two nearly tie: cleaning must gain half of what one outlier costs.
    return clean if plain[0].best.loss - clean[0].best.loss > scale**2 / TUNING else plain
