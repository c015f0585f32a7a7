"""The residuals of any mean equation, with their first and second derivatives.

    e_t = w_t - sum over the terms m of date t's regime of params[m] source[kind[m], t - lag[m]]

The rows of `source` are ones, the series w, the innovations, and then each regressor. Date t uses
the terms listed in `members[regime[t]]`, whose first entry is their number. Dates before `start`
have a zero residual. Unsigned indices skip numba's test for negative ones.
"""

import math

import numpy as np

from tarma.kernels.jit import helper, kernel
from tarma.support.arrays import Floats, Ints

CONST, AR, MA, REGRESSOR = range(4)
REJECT = 2.0  # a residual this many times `bound` is not passed on at all


@helper
def _passed_on(e: float, bound: float) -> tuple[float, float, float]:
    """The part g(e) of a residual that later dates see, and its first two derivatives.

    g(e) = e (1 - 3 s^2 + 2 s^3), where s runs from 0 at |e| = bound to 1 at REJECT * bound.
    """
    if abs(e) <= bound:
        return e, 1.0, 0.0
    if abs(e) >= REJECT * bound:
        return 0.0, 0.0, 0.0
    width = math.copysign((REJECT - 1) * bound, e)
    s = (abs(e) - bound) / abs(width)
    share = 1 - s * s * (3 - 2 * s)
    slope = 6 * s * (s - 1) / width
    bend = (12 * s - 6) / width**2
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
    observed: Floats,
) -> tuple[Floats, Floats]:
    """The residuals, and the source: `observed`, with the innovations g(e_t) filled in.

    What `bound` cuts from a residual leaves the series too: later dates see w_t + g(e_t) - e_t.
    """
    e = np.zeros(observed.shape[1])
    source = observed.copy()
    for t in range(start, len(e)):
        terms = members[regime[t]]
        total = source[AR, t]
        for i in range(terms[0]):
            m = np.uint64(terms[i + 1])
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
    """Whether an error in the first residuals has shrunk by the end, along the observed regimes.

    The error follows d_t = -sum ma_j d_{t-j}, from values of at most 1 in size.
    """
    error = np.empty(len(regime))
    for t in range(start):
        error[t] = math.cos(t * t)  # irregular, so that it excites every root
    small = tiny = 0  # how many of the latest errors are so
    for t in range(start, len(regime)):
        terms = members[regime[t]]
        total = 0.0
        for i in range(terms[0]):
            m = np.uint64(terms[i + 1])
            if kind[m] == MA:
                total -= params[m] * error[np.uint64(t - lag[m])]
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

        J_t = -inputs_t - sum ma_j g'(e_{t-j}) J_{t-j} - sum ar_i (g'(e_{t-i}) - 1) J_{t-i}
        sum psi_t d2e_t = J' diag(bend) J + cross + cross'

    One backward pass (the adjoint of the filter) gives that sum without forming any d2e_t.
    """
    n_params = np.uint64(len(params))
    # `gain` is how much of a change in a residual reaches each row of the source.
    gain = np.zeros((REGRESSOR, len(e)))
    bend = np.zeros(len(e))
    feeds_back = np.empty(len(params), np.bool_)
    for term in range(n_params):
        feeds_back[term] = kind[term] == MA or (kind[term] == AR and bound < math.inf)

    jacobian = np.zeros((len(e), len(params)))
    for t in range(start, len(e)):
        _, gain[MA, t], bend[t] = _passed_on(e[t], bound)
        gain[AR, t] = gain[MA, t] - 1.0
        now = np.uint64(t)
        terms = members[regime[t]]
        for i in range(terms[0]):
            m = np.uint64(terms[i + 1])
            then = np.uint64(t - lag[m])
            jacobian[now, m] -= source[np.uint64(kind[m]), then]
            factor = params[m] * gain[kind[m], then] if feeds_back[m] else 0.0
            if factor != 0.0:
                for j in range(n_params):
                    jacobian[now, j] -= factor * jacobian[then, j]

    # The derivatives of sum psi_t e_t through later dates: by e_t, and by g(e_t).
    by_residual = np.zeros(len(e))
    by_passed_on = np.zeros(len(e))
    cross = np.zeros((len(params), len(params)))
    for t in range(len(e) - 1, start - 1, -1):
        total = by_residual[t] + psi[t]
        bend[t] *= by_passed_on[t]
        terms = members[regime[t]]
        for i in range(terms[0]):
            m = np.uint64(terms[i + 1])
            if feeds_back[m]:
                then = np.uint64(t - lag[m])
                by_passed_on[then] -= params[m] * total
                factor = total * gain[kind[m], then]
                by_residual[then] -= params[m] * factor
                for j in range(n_params if factor != 0.0 else np.uint64(0)):
                    cross[m, j] -= factor * jacobian[then, j]
    return jacobian, bend, cross
