"""Residuals of a TARMA model and their first and second derivatives.

Coefficient m multiplies `source[kind[m], t - lag[m]]`, where the rows of `source` are ones, the
series and the innovations. Coefficients `first[t]` to `last[t] - 1` are those of date t's regime.
Dates before `start` have a zero residual.
"""

import math

import numpy as np

from tarma.arrays import Floats, Ints
from tarma.kernels.jit import helper, kernel

CONST, AR, MA = 0, 1, 2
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
    first: Ints,
    last: Ints,
    start: int,
    bound: float,
    x: Floats,
) -> tuple[Floats, Floats]:
    """The residuals, and `source`. What `bound` cuts from a residual leaves the series too."""
    e, source = np.zeros(len(x)), np.zeros((3, len(x)))
    for t in range(len(x)):
        source[CONST, t], source[AR, t] = 1.0, x[t]
    for t in range(start, len(x)):
        total = x[t]
        for m in range(first[t], last[t]):
            total -= params[m] * source[kind[m], t - lag[m]]
        e[t] = total
        source[MA, t] = _passed_on(total, bound)[0]
        if abs(total) > bound:
            source[AR, t] += source[MA, t] - total
    return e, source


@kernel
def forgets_start(
    params: Floats, kind: Ints, lag: Ints, first: Ints, last: Ints, start: int
) -> bool:
    """Whether an error in the first residuals has shrunk by the end, along the observed regimes."""
    error = np.empty(len(first))
    for t in range(start):
        error[t] = math.cos(t * t)  # irregular, so that it excites every root
    small = tiny = 0
    for t in range(start, len(first)):
        total = 0.0
        for m in range(first[t], last[t]):
            if kind[m] == MA:
                total -= params[m] * error[t - lag[m]]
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
    first: Ints,
    last: Ints,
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
    gain, bend = np.zeros((3, dates)), np.zeros(dates)
    jacobian = np.zeros((dates, len(params)))
    for t in range(start, dates):
        _, gain[MA, t], bend[t] = _passed_on(e[t], bound)
        gain[AR, t] = gain[MA, t] - 1.0
        now = np.uint64(t)  # unsigned indices skip numba's wrap-around test
        for m in range(first[t], last[t]):
            then = np.uint64(t - lag[m])
            jacobian[now, m] -= source[kind[m], then]
            factor = params[m] * gain[kind[m], then]
            if factor != 0.0:
                for j in range(size):
                    jacobian[now, j] -= factor * jacobian[then, j]
    adjoint, pull = np.zeros(dates), np.zeros(dates)
    cross = np.zeros((len(params), len(params)))
    for t in range(dates - 1, start - 1, -1):
        total = adjoint[t] + psi[t]
        bend[t] *= pull[t]
        for m in range(first[t], last[t]):
            then = np.uint64(t - lag[m])
            pull[then] -= params[m] * total
            factor = total * gain[kind[m], then]
            if factor != 0.0:
                adjoint[then] -= params[m] * factor
                for j in range(size):
                    cross[np.uint64(m), j] -= factor * jacobian[then, j]
    return jacobian, bend, cross
