"""The conditional variances of any variance equation, with their first and second derivatives.

    h_t = omega + sum alpha_i e_{t-i}^2 + gamma1 e_{t-1}^2 [e_{t-1} < 0] + sum beta_j h_{t-j}

Term m of the equation has a `kind[m]` and a `lag[m]`. Where the variance switches, `params` holds
one equation after another, and date t takes equation `regime[t]`; all share the past of e and h.

Before the first date, squared residuals are `presample[0]` and variances `presample[1]`. The first
`n_fixed` variances stay at that value.
"""

import numpy as np

from tarma.kernels.jit import helper, kernel
from tarma.support.arrays import Floats, Ints

OMEGA, ALPHA, GAMMA, BETA = range(4)


@helper
def share(kind: int, e: float) -> float:
    """The share of e^2 that a term takes: all for an alpha, and for gamma all of a fall."""
    return 1.0 * (kind == ALPHA or (kind == GAMMA and e < 0))


@helper
def variance_input(kind: int, e: float, h: float) -> float:
    """What a term's coefficient multiplies, given the residual and the variance at its lag."""
    return 1.0 if kind == OMEGA else h if kind == BETA else share(kind, e) * e * e


@helper
def _lagged_input(
    kind: int, e: Floats, h: Floats, date: int, presample: tuple[float, float]
) -> float:
    """`variance_input` at `date`. Before the sample, a rise and a fall are equally likely."""
    if date >= 0:
        return variance_input(kind, e[np.uint64(date)], h[np.uint64(date)])
    square, variance = presample
    size = square**0.5
    return (variance_input(kind, size, variance) + variance_input(kind, -size, variance)) / 2


@helper
def _equation_start(regime: Ints | None, t: int, n_terms: int) -> np.uint64:
    """The position in `params` of the omega of date t."""
    if regime is None:
        return np.uint64(0)
    return np.uint64(regime[t] * n_terms)


@kernel
def variances(
    params: Floats,
    kind: Ints,
    lag: Ints,
    presample: tuple[float, float],
    n_fixed: int,
    e: Floats,
    regime: Ints | None = None,
) -> Floats:
    """h_t at each date of the residuals `e`."""
    h = np.empty(len(e))
    for t in range(len(e)):
        first = _equation_start(regime, t, len(kind))
        total = 0.0
        for m in range(len(kind)):
            coefficient = params[first + np.uint64(m)]
            total += coefficient * _lagged_input(kind[m], e, h, t - lag[m], presample)
        h[t] = presample[1] if t < n_fixed else total
    return h


@kernel
def adjoints(
    params: Floats,
    kind: Ints,
    lag: Ints,
    n_fixed: int,
    e: Floats,
    by_h: Floats,
    regime: Ints | None,
) -> tuple[Floats, Floats]:
    """The loss's derivatives by h_t and by e_t^2, counting their effects on all later variances.

        through_h[t]      = by_h[t] + sum beta_j through_h[t+j]
        through_square[t] = sum (alpha_i + gamma_i [e_t < 0]) through_h[t+i]

    `by_h` is the derivative of each date's own loss. The coefficients are the later date's.
    """
    through_h = np.zeros(len(e))
    through_square = np.zeros(len(e))
    for t in range(len(e) - 1, n_fixed - 1, -1):
        first = _equation_start(regime, t, len(kind))
        through_h[t] += by_h[t]
        total = through_h[t]
        for m in range(len(kind)):
            if t >= lag[m] > 0:
                then = np.uint64(t - lag[m])
                coefficient = params[first + np.uint64(m)]
                if kind[m] == BETA:
                    through_h[then] += coefficient * total
                else:
                    through_square[then] += coefficient * share(kind[m], e[then]) * total
    return through_h, through_square


@kernel
def variance_derivatives(
    params: Floats,
    kind: Ints,
    lag: Ints,
    presample: tuple[float, float],
    n_fixed: int,
    e: Floats,
    h: Floats,
    through_h: Floats,
    de: Floats,
    regime: Ints | None,
) -> tuple[Floats, Floats]:
    """dh_t by the mean's coefficients and then the variance's, given the residuals' Jacobian `de`.

        dh_t = inputs_t + sum (alpha_i + gamma_i [e < 0]) 2 e_{t-i} de_{t-i} + sum beta_j dh_{t-j}

    Also `cross`: with its transpose, the part of the Hessian in which a coefficient of the variance
    meets the derivative of its own input. Its row m is sum_t through_h[t] d(input m at t).
    """
    n_mean = np.uint64(de.shape[1])
    n_params = np.uint64(de.shape[1] + len(params))
    dh = np.zeros((len(e), n_params))
    cross = np.zeros((n_params, n_params))
    for t in range(n_fixed, len(e)):
        now = np.uint64(t)
        first = _equation_start(regime, t, len(kind))
        weight = through_h[t]
        for m in range(len(kind)):
            column = n_mean + first + np.uint64(m)
            dh[now, column] += _lagged_input(kind[m], e, h, t - lag[m], presample)
            if not t >= lag[m] > 0:
                continue
            then = np.uint64(t - lag[m])
            coefficient = params[first + np.uint64(m)]
            if kind[m] == BETA:
                for j in range(n_params):
                    dh[now, j] += coefficient * dh[then, j]
                for j in range(n_params):
                    cross[column, j] += weight * dh[then, j]
            else:
                slope = 2 * share(kind[m], e[then]) * e[then]
                for j in range(n_mean):
                    dh[now, j] += coefficient * slope * de[then, j]
                for j in range(n_mean):
                    cross[column, j] += weight * slope * de[then, j]
    return dh, cross
