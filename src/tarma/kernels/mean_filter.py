"""The residuals of any mean equation, with their first and second derivatives.

Coefficient m multiplies `source[kind[m], t - lag[m]]`. The rows of `source` are ones, the series,
the innovations, and then each regressor. Date t uses the coefficients listed in
`members[regime[t]]`, whose first entry is their number. Dates before `start` have a zero residual.
"""

import math

import numpy as np

from tarma.arrays import Floats, Ints
from tarma.kernels.jit import helper, kernel

CONST, AR, MA, REGRESSOR = range(4)
REJECT = 2.0  # a residual this many times `bound` is not passed on at all


@helper
def _passed_on(e: float, bound: float) -> tuple[float, float, float]:
    """The part of residual `e` that later dates see, and its two derivatives."""
    if abs(e) <= bound:
        return e, 1.0, 0.0
    if abs(e) >= REJECT * bound:
        return 0.0, 0.0, 0.0
    width = math.copysign((REJECT - 1) * bound, e)
    s = (abs(e) - bound) / abs(width)
    share, slope, bend = 1 - s * s * (3 - 2 * s), 6 * s * (s - 1) / width, (12 * s - 6) / width**2
    return e * share, share + e * slope, 2 * slope + e * bend


@kernel
def residuals(
    params: Floats,
    kind: Ints,
    lag: Ints,
    members: Ints,
    regime: Ints,
    start: int,
    bound: float,
    given: Floats,
) -> tuple[Floats, Floats]:
    """The residuals, and `given` with its innovations filled in.

    What `bound` cuts from a residual leaves the series too.
    """
    e, source = np.zeros(given.shape[1]), given.copy()
    for t in range(start, len(e)):
        total, used = source[AR, t], members[regime[t]]
        for i in range(used[0]):
            m = np.uint64(used[i + 1])  # unsigned indices skip numba's wrap-around test
            total -= params[m] * source[np.uint64(kind[m]), np.uint64(t - lag[m])]
        e[t] = total
        source[MA, t] = _passed_on(total, bound)[0]
        if abs(total) > bound:
            source[AR, t] += source[MA, t] - total
    return e, source


@kernel
def forgets_start(
    params: Floats, kind: Ints, lag: Ints, members: Ints, regime: Ints, start: int
) -> bool:
    """Whether an error in the first residuals has shrunk by the end, along the observed regimes."""
    error = np.empty(len(regime))
    for t in range(start):
        error[t] = math.cos(t * t)  # irregular, so that it excites every root
    small = tiny = 0
    for t in range(start, len(regime)):
        total, used = 0.0, members[regime[t]]
        for i in range(used[0]):
            if kind[used[i + 1]] == MA:
                total -= params[used[i + 1]] * error[t - lag[used[i + 1]]]
        error[t] = total
        small = small + 1 if abs(total) <= 1.0 else 0
        tiny = tiny + 1 if abs(total) < 1e-12 else 0
        if tiny >= start:
            return True
    return small >= start


@kernel
def derivatives(
    params: Floats,
    kind: Ints,
    lag: Ints,
    members: Ints,
    regime: Ints,
    start: int,
    bound: float,
    e: Floats,
    source: Floats,
    psi: Floats,
) -> tuple[Floats, Floats, Floats]:
    """The residuals' Jacobian J, and `bend` and `cross` for their second derivatives.

    sum psi_t d2e_t = J' diag(bend) J + cross + cross'. One backward pass (the adjoint of the
    filter) gives that sum without forming any d2e_t.
    """
    dates, size = len(e), np.uint64(len(params))
    # `gain` is how much of a change in a residual reaches each row of the source.
    gain, bend = np.zeros((REGRESSOR, dates)), np.zeros(dates)
    feeds_back = np.empty(len(params), np.bool_)
    for a in range(size):
        feeds_back[a] = kind[a] == MA or (kind[a] == AR and bound < math.inf)
    jacobian = np.zeros((dates, len(params)))
    for t in range(start, dates):
        _, gain[MA, t], bend[t] = _passed_on(e[t], bound)
        gain[AR, t] = gain[MA, t] - 1.0
        now, used = np.uint64(t), members[regime[t]]
        for i in range(used[0]):
            m = np.uint64(used[i + 1])
            then = np.uint64(t - lag[m])
            jacobian[now, m] -= source[np.uint64(kind[m]), then]
            factor = params[m] * gain[kind[m], then] if feeds_back[m] else 0.0
            if factor != 0.0:
                for j in range(size):
                    jacobian[now, j] -= factor * jacobian[then, j]
    adjoint, pull = np.zeros(dates), np.zeros(dates)
    cross = np.zeros((len(params), len(params)))
    for t in range(dates - 1, start - 1, -1):
        total, used = adjoint[t] + psi[t], members[regime[t]]
        bend[t] *= pull[t]
        for i in range(used[0]):
            m = np.uint64(used[i + 1])
            if feeds_back[m]:
                then = np.uint64(t - lag[m])
                pull[then] -= params[m] * total
                factor = total * gain[kind[m], then]
                adjoint[then] -= params[m] * factor
                for j in range(size if factor != 0.0 else np.uint64(0)):
                    cross[m, j] -= factor * jacobian[then, j]
    return jacobian, bend, cross
