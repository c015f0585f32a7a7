"""The search over thresholds, and over the local minima at each."""

import bisect
import math
from dataclasses import dataclass, replace

import numpy as np

from tarma.arrays import Floats
from tarma.errors import FitError
from tarma.kernels.tarma_filter import AR, CONST, MA
from tarma.models.grid import threshold_grid
from tarma.models.tarma_loss import TUNING, Problem, Solution

WHOLE_GRID = 1000  # up to this many candidates, every one is fitted
COARSE = 200
ANCHORS = 7
MA_STARTS = ((0.0, 0.0), (0.9, 0.9), (-0.9, -0.9), (0.8, -0.8), (-0.8, 0.8))
SAME = 1e-6  # two minima this close, relatively, are taken to be one


@dataclass(frozen=True, eq=False)
class Profile:
    """The best fit found at each threshold that was tried, in rising order."""

    problem: Problem
    thresholds: Floats
    solutions: list[Solution]

    @property
    def losses(self) -> Floats:
        return np.array([solution.loss for solution in self.solutions])

    @property
    def best(self) -> tuple[float, Solution]:
        at = int(np.argmin([solution.rank for solution in self.solutions]))
        return float(self.thresholds[at]), self.solutions[at]


def _regressors(problem: Problem, threshold: float, side: int) -> tuple[Floats, Floats]:
    """A regime's intercept and AR columns, and its values."""
    dates = np.flatnonzero((problem.switch > threshold) == side)
    dates = dates[dates >= problem.start]
    lagged = [problem.x[dates - lag] for lag in problem.terms.lags(AR)[side]]
    return np.column_stack([np.ones(len(dates)), *lagged]), problem.x[dates]


def _estimable(problem: Problem, threshold: float, side: int) -> bool:
    design, _ = _regressors(problem, threshold, side)
    enough = len(design) >= np.sum(problem.terms.table[0] == side) + 2
    return bool(enough and np.linalg.matrix_rank(design) == design.shape[1])


def candidates(problem: Problem, trim: float, fixed: float | None = None) -> tuple[Floats, int]:
    """The thresholds that leave both regimes estimable, and how many others there were."""
    grid = np.unique(threshold_grid(problem.values, trim)) if fixed is None else np.array([fixed])
    # Two candidates with no used date between them are one model: rounding would pick the winner.
    below = np.searchsorted(np.sort(problem.switch[problem.start :]), grid, side="right")
    grid = grid[np.unique(below, return_index=True)[1]]
    # Raising the threshold only adds dates to the lower regime and takes them from the upper.
    first = bisect.bisect(grid, False, key=lambda r: _estimable(problem, r, 0))
    end = bisect.bisect(grid, False, key=lambda r: not _estimable(problem, r, 1))
    if first < end:
        return grid[first:end], len(grid) - (end - first)
    if fixed is not None:
        raise FitError(
            f"The threshold {fixed:g} leaves a regime with too few distinct values for its "
            f"coefficients. Move it nearer the series' median, {np.median(problem.values):g}, or "
            "leave it to be estimated."
        )
    raise FitError(
        "Every candidate threshold leaves a regime too small, or with lagged values that are tied "
        "or exactly related. Use fewer lags or a smaller trim."
    )


def guesses(problem: Problem, threshold: float) -> list[Floats]:
    """Each regime's autoregression, and variants that spread over the MA coefficients' range."""
    side, kind, lag = problem.terms.table
    base = np.zeros(len(kind))
    for s in np.unique(side):
        base[(side == s) & (kind != MA)] = np.linalg.lstsq(*_regressors(problem, threshold, s))[0]
    found = [base] if problem.scale is None else [base, np.zeros(len(kind))]
    for values in MA_STARTS[1:] if MA in kind else ():
        guess = base.copy()
        for s in np.unique(side[kind == MA]):
            own = side == s
            ma_lags, ar_lags = lag[own & (kind == MA)], lag[own & (kind == AR)]
            # Other minima lie along the ridge where an AR and an MA term offset each other.
            shared = [*np.intersect1d(ma_lags, ar_lags), ma_lags[0]][0]
            guess[own & (lag == shared) & (kind == MA)] = values[s]
            guess[own & (lag == shared) & (kind == AR)] -= values[s]
            guess[own & (kind == CONST)] *= 1 + values[s]
        found.append(guess)
    return found


def _sweep(problem: Problem, grid: Floats, anchors: int) -> list[Solution]:
    """Start afresh at a few anchors, and follow each distinct minimum along the grid."""
    best = [Solution(math.inf, np.empty(0), False)] * len(grid)
    count = min(anchors, len(grid))
    reach = len(grid) / count
    places = [int((i + 0.5) * reach) for i in range(count)]
    for anchor in sorted(places, key=lambda at: abs(at - len(grid) / 2)):
        seen = [best[anchor].loss]
        fresh = [problem.minimise(grid[anchor], g) for g in guesses(problem, grid[anchor])]
        for found in sorted(fresh, key=lambda solution: solution.rank):
            if any(math.isclose(found.loss, loss, rel_tol=SAME) for loss in seen):
                continue
            seen.append(found.loss)
            if found.rank < best[anchor].rank:
                best[anchor] = found
            for way in (range(anchor + 1, len(grid)), range(anchor - 1, -1, -1)):
                current = found
                for at in way:
                    current = problem.minimise(grid[at], current.params)
                    merged = math.isclose(current.loss, best[at].loss, rel_tol=SAME)
                    if current.rank < best[at].rank and not merged:
                        best[at] = current
                    elif merged or not current.converged or abs(at - anchor) > reach:
                        break
    return best


def profile(problem: Problem, grid: Floats, coarse: int | None = None) -> Profile:
    """Fit at every threshold of `grid`; on a long one, at `coarse` and then around the best."""
    anchors = ANCHORS if coarse is None else 3
    coarse = coarse or (len(grid) if len(grid) <= WHOLE_GRID else COARSE)
    stride = math.ceil(len(grid) / coarse)
    places = sorted({*range(0, len(grid), stride), len(grid) - 1})
    found = dict(zip(places, _sweep(problem, grid[places], anchors), strict=True))
    while stride > 1:
        wide, stride = stride, math.ceil(stride / 4)
        for centre in sorted(found, key=lambda at: found[at].rank)[: anchors - 1]:
            for at in range(centre - wide + stride, centre + wide, stride):
                if 0 <= at < len(grid) and at not in found:
                    found[at] = problem.minimise(grid[at], found[centre].params)
    places = sorted(found)
    return Profile(problem, grid[places], [found[at] for at in places])


def _deviation(values: Floats) -> float:
    """The median absolute value, scaled to be the standard deviation of a centred Gaussian."""
    deviation = float(np.median(np.abs(values))) / 0.6745
    if not deviation > 1e-10 * np.quantile(np.abs(values), 0.9):
        raise FitError(
            "Over half of the values are equal or can be fitted exactly, so a robust fit would "
            'treat all the others as outliers. Use loss="squares".'
        )
    return deviation


@np.errstate(over="ignore", invalid="ignore")  # a trial step can make the cleaned series explode
def robust_profile(problem: Problem, grid: Floats) -> Profile:
    """The better of two robust profiles: for innovation outliers, and for additive ones.

    An innovation outlier moves the series, so later dates should see it; an additive one does not,
    so it is cleaned from the lagged regressors. The two share one scale, to be comparable. That
    scale starts at the series' own and shrinks to the residuals', so that the first rounds are
    nearly convex.
    """
    centre = float(np.median(problem.values))
    problem = replace(problem, centre=centre, spread=_deviation(problem.values - centre))
    scale = 1.0
    for _ in range(12):
        deviations = []
        for cleaning in (False, True):
            rough = replace(problem, scale=scale, cleaning=cleaning)
            threshold, solution = profile(rough, grid[:: math.ceil(len(grid) / 9)], 9).best
            e, _ = rough.residuals(solution.params, rough.layout(threshold))
            deviations.append(_deviation(e[problem.start :]))
        scale, before = min(deviations), scale
        if scale > 0.95 * before:
            break
    plain, clean = (profile(replace(problem, scale=scale, cleaning=c), grid) for c in (False, True))
    # Without outliers the two nearly tie: cleaning must gain half of what one outlier costs.
    return clean if plain.best[1].loss - clean.best[1].loss > scale**2 / TUNING else plain
