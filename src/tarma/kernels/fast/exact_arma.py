"""The exact Gaussian likelihood of a stationary ARMA model by the Kalman filter, eight at a time.

The parameters are (mean, ar.., ma..) and the variance is concentrated out. The state has
r = max(p, q + 1) entries, the first of which is the centred observation itself.
"""

from tarma.kernels.fast.lanes import (
    LANES,
    Pointer,
    Vector,
    floats,
    in_lanes,
    log,
    scratch,
    sqrt,
)
from tarma.kernels.fast.likelihood import RESIDUAL, SERIES, path
from tarma.kernels.jit import helper
from tarma.support.arrays import Floats

_STEP = 1e-4
_DOUBLINGS = 16  # 2^16 terms of the stationary covariance: ample for a root at 1 / 0.999


@helper
def exact_loss(
    paths: Floats, n: int, params: Pointer, p: int, q: int, slopes: bool, out: Pointer
) -> None:
    """As `conditional_loss`, with the standardized innovations as the residuals.

    The derivatives are differences: the loss is taken with every single parameter raised and
    lowered, and every pair raised. The undisturbed point comes last, to leave its residuals.
    """
    k = 1 + p + q
    moved, lowered = scratch(k), scratch(k)
    for a in range(k if slopes else 0, -1, -1):
        for b in range(a + 1):
            for c in range(k):
                moved[c] = params[c]
            if a:  # a and b count parameters from 1, with 0 for none; b = a lowers parameter a
                moved[a - 1] += _STEP if b < a else -_STEP
            if 0 < b < a:
                moved[b - 1] += _STEP
            if (p, q) == (1, 1):  # constant orders let the compiler unroll the filter
                loss = _kalman(paths, n, moved, 1, 1, 2, a == 0)
            else:
                loss = _kalman(paths, n, moved, p, q, max(p, q + 1), a == 0)
            if b == 0:
                out[a] = loss
            elif b == a:
                lowered[a - 1] = loss
            else:
                out[a * k + b] = loss
    for a in range(1, k + 1):
        out[a * k + a] = (out[a] + lowered[a - 1] - 2.0 * out[0]) / _STEP**2
        for b in range(1, a):
            out[a * k + b] = out[b * k + a] = (out[a * k + b] - out[a] - out[b] + out[0]) / _STEP**2
    for a in range(1, k + 1):
        out[a] = (out[a] - lowered[a - 1]) / (2 * _STEP)


@helper
def _kalman(paths: Floats, n: int, params: Pointer, p: int, q: int, r: int, keep: bool) -> Vector:
    """The loss. With `keep`, the standardized innovations are left in `paths`."""
    # `state` and `gain` have a spare zero at the end, `covariance` a spare row and column.
    ar, loading, state, gain = scratch(r), scratch(r), scratch(r + 1), scratch(r + 1)
    covariance, seen = scratch((r + 1) * (r + 1)), scratch(1)
    zero, one = in_lanes(0.0), in_lanes(1.0)
    for i in range(r):
        ar[i] = params[1 + i] if i < p else zero
        loading[i] = one if i == 0 else params[p + i] if i <= q else zero
    for i in range(r + 1):
        state[i] = gain[i] = zero
    _stationary_covariance(ar, loading, r, covariance)

    x, e = path(paths, n, SERIES), path(paths, n, RESIDUAL)
    squares, determinant, precision, settled = zero, one, one, False
    for t in range(n):
        if not settled:
            seen[0] = covariance[0]
            determinant *= seen[0]
            precision = 1.0 / seen[0]
            for i in range(r):
                gain[i] = covariance[i]
            for i in range(r):
                for j in range(r):
                    prior = covariance[(i + 1) * (r + 1) + j + 1] + loading[i] * loading[j]
                    covariance[i * (r + 1) + j] = prior - gain[i + 1] * gain[j + 1] * precision
            for i in range(r):
                gain[i] *= precision
            settled = t % 8 == 7
            for lane in range(LANES if settled else 0):
                settled = settled and not floats(seen)[lane] > 1 + 1e-15
        observed, expected = x[t] - params[0], state[0]
        innovation = observed - expected
        squares += innovation * innovation * precision
        if keep:
            e[t] = innovation * sqrt(precision)
        for i in range(r):  # the gain times the innovation, in an order that waits for one product
            state[i] = (ar[i] + gain[i + 1]) * observed + state[i + 1] - gain[i + 1] * expected
    return 0.5 * (n * log(squares / n) + log(determinant))


@helper
def _stationary_covariance(ar: Pointer, loading: Pointer, r: int, covariance: Pointer) -> None:
    """Solve P = T P T' + R R' by doubling: P += T P T', then T = T T."""
    power, left, squared = scratch(r * r), scratch(r * r), scratch(r * r)
    zero = in_lanes(0.0)
    for i in range((r + 1) * (r + 1)):
        covariance[i] = zero
    for i in range(r):
        for j in range(r):
            covariance[i * (r + 1) + j] = loading[i] * loading[j]
            power[i * r + j] = ar[i] if j == 0 else in_lanes(1.0 if j == i + 1 else 0.0)
    for _ in range(_DOUBLINGS):
        for i in range(r):
            for j in range(r):
                left[i * r + j] = squared[i * r + j] = zero
                for c in range(r):
                    left[i * r + j] += power[i * r + c] * covariance[c * (r + 1) + j]
                    squared[i * r + j] += power[i * r + c] * power[c * r + j]
        for i in range(r):
            for j in range(r):
                for c in range(r):
                    covariance[i * (r + 1) + j] += left[i * r + c] * power[j * r + c]
        for i in range(r * r):
            power[i] = (squared[i] + 1e-30) - 1e-30  # rounds to 0 what would underflow, slowly
