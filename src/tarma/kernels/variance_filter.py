"""The conditional variances of any variance equation, with their first and second derivatives.

h_t is a sum of coefficients, each times one input at date t - lag: 1, a past variance, or a share
of a squared residual. Before the first date, squared residuals are `begin[0]` and variances
`begin[1]`, and the first `held` variances stay at that value.
"""

import numpy as np

from tarma.arrays import Floats, Ints
from tarma.kernels.jit import helper, kernel

OMEGA, ALPHA, GAMMA, BETA = range(4)


@helper
def share(kind: int, e: float) -> float:
    """The share of e^2 that a term takes."""
    return 1.0 * (kind == ALPHA or (kind == GAMMA and e < 0))


@helper
def variance_input(kind: int, e: float, h: float) -> float:
    """What a term's coefficient multiplies, given the residual and the variance at its lag."""
    return 1.0 if kind == OMEGA else h if kind == BETA else share(kind, e) * e * e


@helper
def _lagged_input(kind: int, e: Floats, h: Floats, date: int, begin: tuple[float, float]) -> float:
    if date >= 0:
        return variance_input(kind, e[np.uint64(date)], h[np.uint64(date)])
    size = begin[0] ** 0.5  # either sign is as likely
    return (variance_input(kind, size, begin[1]) + variance_input(kind, -size, begin[1])) / 2


@kernel
def variances(
    params: Floats, kind: Ints, lag: Ints, begin: tuple[float, float], held: int, e: Floats
) -> Floats:
    """h_t at each date of the residuals `e`."""
    h = np.empty(len(e))
    for t in range(len(e)):
        total = 0.0
        for m in range(len(params)):
            total += params[m] * _lagged_input(kind[m], e, h, t - lag[m], begin)
        h[t] = begin[1] if t < held else total
    return h


@kernel
def adjoints(
    params: Floats, kind: Ints, lag: Ints, held: int, e: Floats, by_h: Floats
) -> tuple[Floats, Floats]:
    """The loss's derivatives by h_t and by e_t^2, counting their effects on all later variances.

    `by_h` is the derivative of each date's own loss.
    """
    through_h, through_square = np.zeros(len(e)), np.zeros(len(e))
    for t in range(len(e) - 1, held - 1, -1):
        total = through_h[t] = through_h[t] + by_h[t]
        for m in range(len(params)):
            if t >= lag[m] > 0:
                then = np.uint64(t - lag[m])
                if kind[m] == BETA:
                    through_h[then] += params[m] * total
                else:
                    through_square[then] += params[m] * share(kind[m], e[then]) * total
    return through_h, through_square


@kernel
def variance_derivatives(
    params: Floats,
    kind: Ints,
    lag: Ints,
    begin: tuple[float, float],
    held: int,
    e: Floats,
    h: Floats,
    through_h: Floats,
    de: Floats,
) -> tuple[Floats, Floats]:
    """dh_t by the mean's coefficients and then the variance's, given the residuals' Jacobian `de`.

    Also `cross`: with its transpose, the part of the Hessian in which a coefficient of the variance
    meets the derivative of its own input.
    """
    k, size = np.uint64(de.shape[1]), np.uint64(de.shape[1] + len(params))
    dh, cross = np.zeros((len(e), size)), np.zeros((size, size))
    for t in range(held, len(e)):
        now = np.uint64(t)
        for m in range(len(params)):
            own, weight = k + np.uint64(m), through_h[t]
            dh[now, own] += _lagged_input(kind[m], e, h, t - lag[m], begin)
            if not t >= lag[m] > 0:
                continue
            then, coefficient = np.uint64(t - lag[m]), params[m]
            if kind[m] == BETA:
                for j in range(size):
                    dh[now, j] += coefficient * dh[then, j]
                for j in range(size):
                    cross[own, j] += weight * dh[then, j]
            else:
                slope = 2 * share(kind[m], e[then]) * e[then]
                for j in range(k):
                    dh[now, j] += coefficient * slope * de[then, j]
                for j in range(k):
                    cross[own, j] += weight * slope * de[then, j]
    return dh, cross
