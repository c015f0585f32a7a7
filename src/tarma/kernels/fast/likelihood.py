"""The conditional Gaussian likelihood of ARMA-GARCH and its exact derivatives, eight at a time.

    e_t = x_t - const - sum ar_i x_{t-i} - sum ma_j e_{t-j} - slopes' z_t    (0 for t < first)
    h_t = omega + sum alpha_i e_{t-i}^2 + gamma min(e_{t-1}, 0)^2 + sum beta_j h_{t-j}
    loss = sum over t >= first of (log h_t + e_t^2 / h_t) / 2

h_t is 1 for t < max(first, u, v). The mean's sums run over any lists of lags. The parameters are
(const, ar.., ma.., slopes.., omega, alpha.., gamma, beta..), less those that the model lacks.
With no terms in the mean the series is taken as the residuals. With no alphas the variance is
constant and is concentrated out, which gives the conditional sum of squares.

With `from_mean` the first dates count too, as in R's rugarch: their residual is x_t less the
fitted mean, mu = const / (1 - sum ar_i).

The Hessian needs no recursion for second derivatives: the terms that would drive one are weighted
by the adjoints, d loss / d e_t and d loss / d h_t, which one backward pass gives.
"""

from typing import NamedTuple

from tarma.kernels.fast.lanes import (
    Pointer,
    Vector,
    in_lanes,
    ints,
    is_negative,
    lanes,
    log,
    nan_unless_above,
    scratch,
    shift,
)
from tarma.kernels.jit import helper
from tarma.support.arrays import Floats

# The rows of `paths`; the regressors z_t follow from row PATHS on. Each row begins with as many
# zeros as the longest lag, and a row of zeros comes last, so that no lag or lead needs a check.
SERIES, RESIDUAL, VARIANCE, PRECISION, RESIDUAL_ADJOINT, VARIANCE_ADJOINT = range(6)
PATHS = 6


class Shape(NamedTuple):
    """How many parameters there are of each kind."""

    k: int  # all those of the mean
    const: int
    p: int
    q: int
    u: int  # alphas
    leverage: int
    v: int  # betas
    first: int  # the first date with a residual
    reach: int  # the longest lag at which a residual or a variance feeds back


ARMA_11 = Shape(k=3, const=1, p=1, q=1, u=0, leverage=0, v=0, first=1, reach=1)
GARCH_11 = Shape(k=0, const=0, p=0, q=0, u=1, leverage=0, v=1, first=0, reach=1)
BOTH_11 = Shape(k=3, const=1, p=1, q=1, u=1, leverage=0, v=1, first=1, reach=1)


def room(size: int, reach: int) -> int:
    """The vectors of `work` that `conditional_loss` needs for `size` parameters."""
    return size * (1 + 2 * size + 4 * reach)


_ROOM_3, _ROOM_6 = room(size=3, reach=1), room(size=6, reach=1)


@helper
def path(paths: Floats, n: int, row: int) -> Pointer:
    """The first of a row's `n` dates."""
    return shift(lanes(paths), (row + 1) * paths.shape[1] - n)


@helper
def first_order_loss(
    paths: Floats,
    n: int,
    params: Pointer,
    shape: Shape,
    from_mean: bool,
    slopes: bool,
    out: Pointer,
) -> None:
    """`conditional_loss` at one of the three shapes above, where it unrolls: thrice as fast."""
    lags = ints(scratch(1))  # the working space is on the stack, so that it can stay in registers
    lags[1] = lags[2] = 1
    if shape.u == 0:
        conditional_loss(paths, n, params, ARMA_11, lags, False, slopes, scratch(_ROOM_3), out)
    elif shape.k == 0:
        conditional_loss(paths, n, params, GARCH_11, lags, False, slopes, scratch(_ROOM_3), out)
    else:
        conditional_loss(paths, n, params, BOTH_11, lags, from_mean, slopes, scratch(_ROOM_6), out)


@helper
def conditional_loss(
    paths: Floats,
    n: int,
    params: Pointer,
    shape: Shape,
    lags: Pointer,
    from_mean: bool,
    slopes: bool,
    work: Pointer,
    out: Pointer,
) -> None:
    """Fill `paths`, and put the loss in `out`; with `slopes`, its gradient and Hessian follow.

    `lags` has the lag of each of the mean's terms; they rise within each kind.
    """
    size = shape.k + (1 + shape.u + shape.leverage + shape.v if shape.u else 0)
    early = shape.first if from_mean and shape.u else 0  # dates whose residual is x_t - mu
    total = _forward(paths, n, params, shape, lags, early)
    if slopes:
        _backward(paths, n, params, shape, lags)
        _derivatives(paths, n, params, shape, lags, size, early, work, shift(out, 1))
    out[0] = 0.5 * total
    if shape.u == 0:
        dates = n - shape.first
        out[0] = 0.5 * dates * log(total)
        precision = dates / total
        for i in range(1, 1 + size + size * size):
            out[i] *= precision


@helper
def nan_unless_invertible(params: Pointer, shape: Shape, lags: Pointer, c: Pointer) -> Vector:
    """0 if every root of 1 + sum ma_j z^j lies outside the unit circle. `c` is working space.

    That is so if each r_m of the Durbin-Levinson recursion, run backwards, is below 1 in size:

        r_m = c_m,        and then c_j <- (c_j - r_m c_{m-j}) / (1 - r_m^2) for j < m
    """
    verdict = in_lanes(0.0)
    for j in range(shape.reach + 1):
        c[j] = verdict
    for a in range(shape.const + shape.p, shape.const + shape.p + shape.q):
        c[lags[a]] = params[a]
    for m in range(shape.reach, 0, -1):
        factor = 1.0 / nan_unless_above(1.0 - c[m] * c[m], 0.0)
        verdict *= factor
        for j in range(1, m // 2 + 1):
            near, far = c[j], c[m - j]
            c[j], c[m - j] = (near - c[m] * far) * factor, (far - c[m] * near) * factor
    return verdict


@helper
def _at_lags(
    total: Vector,
    weights: Pointer,
    lags: Pointer,
    count: int,
    values: Pointer,
    step: int,
    nearest: Vector,
) -> Vector:
    """total + sum weights[j] values[step lags[j]]. values[step] is at hand, as `nearest`."""
    adjacent = count > 0 and lags[0] == 1
    for j in range(1 if adjacent else 0, count):
        total += weights[j] * values[step * lags[j]]
    return total + weights[0] * nearest if adjacent else total


@helper
def _up_to_lag(
    total: Vector, weights: Pointer, count: int, values: Pointer, step: int, nearest: Vector
) -> Vector:
    """`_at_lags` for the lags 1 to `count`."""
    for j in range(1, count):
        total += weights[j] * values[step * (j + 1)]
    return total + weights[0] * nearest if count else total


@helper
def _long_run_gain(params: Pointer, p: int) -> Vector:
    """1 / (1 - sum ar_i), which turns the intercept into the mean."""
    rest = in_lanes(1.0)
    for i in range(p):
        rest -= params[1 + i]
    return 1.0 / rest


@helper
def _forward(
    paths: Floats, n: int, params: Pointer, shape: Shape, lags: Pointer, early: int
) -> Vector:
    """Fill e_t, h_t and 1 / h_t. Returns sum (log h_t + e_t^2 / h_t), or sum e_t^2 if u = 0."""
    k, ar, p, q, u, leverage, v, first, _ = shape  # `ar`, `ma` and so on are places in `params`
    ma, slopes, betas = ar + p, ar + p + q, k + 1 + u + leverage
    x, e, h = path(paths, n, SERIES), path(paths, n, RESIDUAL), path(paths, n, VARIANCE)
    precision = path(paths, n, PRECISION)
    held = max(first, u, v)
    for t in range(held):
        h[t] = precision[t] = in_lanes(1.0)
    total, residual = in_lanes(0.0), in_lanes(0.0)
    for t in range(early):
        residual = e[t] = x[t] - params[0] * _long_run_gain(params, p)
        total += residual * residual
    product, variance = in_lanes(1.0), in_lanes(1.0)
    for t in range(first, n):
        mean = params[0] if shape.const else in_lanes(0.0)
        mean = _at_lags(mean, shift(params, ar), shift(lags, ar), p, shift(x, t), -1, x[t - 1])
        for a in range(slopes, k):
            mean += params[a] * path(paths, n, PATHS + a - slopes)[t]
        mean = _at_lags(mean, shift(params, ma), shift(lags, ma), q, shift(e, t), -1, residual)
        residual = e[t] = x[t] - mean
        if u == 0:
            total += residual * residual
            continue
        if t >= held:
            shocks = params[k]
            for i in range(u):
                shocks += params[k + 1 + i] * e[t - 1 - i] * e[t - 1 - i]
            if leverage:
                shocks += params[betas - 1] * is_negative(e[t - 1]) * e[t - 1] * e[t - 1]
            variance = h[t] = _up_to_lag(shocks, shift(params, betas), v, shift(h, t), -1, variance)
        inverse = precision[t] = 1.0 / variance
        total += residual * residual * inverse
        product *= variance
        if t % 24 == 23:  # one logarithm serves many dates, as long as their product is in range
            total += log(product)
            product = in_lanes(1.0)
    return total + log(product) if u else total


@helper
def _residual_curvature(paths: Floats, n: int, params: Pointer, shape: Shape, t: int) -> Vector:
    """Twice d loss / d e_t^2, counting its effect on later variances."""
    if shape.u == 0:
        return in_lanes(1.0)
    alphas, later = shift(params, shape.k + 1), shift(path(paths, n, VARIANCE_ADJOINT), t)
    effect = _up_to_lag(in_lanes(0.0), alphas, shape.u, later, 1, later[1])
    if shape.leverage:
        effect += alphas[shape.u] * is_negative(path(paths, n, RESIDUAL)[t]) * later[1]
    return path(paths, n, PRECISION)[t] + 2.0 * effect


@helper
def _backward(paths: Floats, n: int, params: Pointer, shape: Shape, lags: Pointer) -> None:
    k, ar, p, q, u, leverage, v, first, _ = shape
    ma, ma_lags = shift(params, ar + p), shift(lags, ar + p)
    betas = shift(params, k + 1 + u + leverage)
    e, precision = path(paths, n, RESIDUAL), path(paths, n, PRECISION)
    by_e, by_h = path(paths, n, RESIDUAL_ADJOINT), path(paths, n, VARIANCE_ADJOINT)
    last_e, last_h = in_lanes(0.0), in_lanes(0.0)
    for t in range(n - 1, first - 1, -1):
        if k:
            direct = e[t] * _residual_curvature(paths, n, params, shape, t)
            later = _at_lags(in_lanes(0.0), ma, ma_lags, q, shift(by_e, t), 1, last_e)
            last_e = by_e[t] = direct - later
        if u and t >= max(u, v):
            direct = 0.5 * precision[t] * (1.0 - e[t] * e[t] * precision[t])
            last_h = by_h[t] = _up_to_lag(direct, betas, v, shift(by_h, t), 1, last_h)


@helper
def _feed(
    now: Pointer, gain: Vector, line: Pointer, adjoint: Vector, earlier: Pointer, count: int
) -> None:
    """A term passes on `earlier` derivatives: to `now`, and to its `line` of the Hessian."""
    for a in range(count):
        value = earlier[a]
        now[a] += gain * value
        line[a] += adjoint * value


@helper
def _derivatives(
    paths: Floats,
    n: int,
    params: Pointer,
    shape: Shape,
    lags: Pointer,
    size: int,
    early: int,
    work: Pointer,
    out: Pointer,
) -> None:
    """Put the gradient and the Hessian in `out`, from the recursions for de_t and dh_t."""
    k, ar, p, q, u, leverage, v, first, reach = shape
    ma, slopes, betas = ar + p, ar + p + q, k + 1 + u + leverage
    # The Hessian is the symmetric matrix whose lower triangle is `lower`, plus `half` and its
    # transpose. Row j of `de` and `dh` holds the derivatives of date t - j. Each date steps one
    # row back in their room of 2 reach rows, so that the rows are seldom copied.
    gradient, lower, half = work, shift(work, size), shift(work, size + size * size)
    de_room = shift(half, size * size)
    dh_room = shift(de_room, 2 * reach * size)
    zero = in_lanes(0.0)
    for a in range(size * (1 + 2 * size + 4 * reach)):
        work[a] = zero
    x, e, h = path(paths, n, SERIES), path(paths, n, RESIDUAL), path(paths, n, VARIANCE)
    by_e, by_h = path(paths, n, RESIDUAL_ADJOINT), path(paths, n, VARIANCE_ADJOINT)

    # e_t = x_t - const g with g = 1 / (1 - sum ar_i), so de_t = -g (1, mu, ..., mu).
    for t in range(early):
        gain = _long_run_gain(params, p)
        curvature = _residual_curvature(paths, n, params, shape, t)
        later = _up_to_lag(zero, shift(params, ma), q, shift(by_e, t), 1, by_e[t + 1])
        adjoint = e[t] * curvature - later
        for a in range(1 + p):
            slope = -1.0 * gain * (params[0] * gain if a else in_lanes(1.0))
            for j in range(min(p, reach)):
                de_room[j * size + a] = slope
            gradient[a] += adjoint * slope
            for b in range(1 + p):
                other = -1.0 * gain * (params[0] * gain if b else in_lanes(1.0))
                half[a * size + b] += slope * (0.5 * curvature * other + min(b, 1) * adjoint * gain)

    row = 0  # that of date t - 1
    for t in range(first, n):
        if row == 0:
            for a in range(reach * size):
                de_room[reach * size + a] = de_room[a]
                if u:
                    dh_room[reach * size + a] = dh_room[a]
        row = (row or reach) - 1 if reach > 1 else 0  # so that a reach of 1 leaves a constant
        de, dh = shift(de_room, row * size), shift(dh_room, row * size)

        # de_t = -inputs_t - sum ma_j de_{t-j}
        for a in range(k):
            if a >= slopes:
                regressor = path(paths, n, PATHS + a - slopes)[t]
            else:
                regressor = in_lanes(1.0) if a < ar else (x if a < ma else e)[t - lags[a]]
            gradient[a] -= by_e[t] * regressor
            de[a] = -1.0 * regressor
        for j in range(ma, slopes):
            earlier, adjoint = shift(de, lags[j] * size), -1.0 * by_e[t]
            _feed(de, -1.0 * params[j], shift(half, j * size), adjoint, earlier, k)

        # dh_t = inputs_t + sum (alpha_i + gamma [e < 0]) 2 e_{t-i} de_{t-i} + sum beta_j dh_{t-j}
        if u and t >= max(u, v):
            for a in range(k):
                dh[a] = zero
            dh[k] = in_lanes(1.0)
            gradient[k] += by_h[t]
            for a in range(k + 1, betas):
                lag = a - k if a <= k + u else 1
                shock = e[t - lag] if a <= k + u else is_negative(e[t - 1]) * e[t - 1]
                dh[a] = shock * shock
                pull, adjoint = 2.0 * shock * params[a], 2.0 * shock * by_h[t]
                _feed(dh, pull, shift(half, a * size), adjoint, shift(de, lag * size), k)
            for j in range(v):
                dh[betas + j] = h[t - 1 - j]
            for a in range(k + 1, size):
                gradient[a] += by_h[t] * dh[a]
            for j in range(v):
                line, earlier = shift(half, (betas + j) * size), shift(dh, (j + 1) * size)
                _feed(dh, params[betas + j], line, by_h[t], earlier, size)

        # The date adds ee de de' + eh (de dh' + dh de') + hh dh dh'.
        precision = path(paths, n, PRECISION)[t]
        ee = _residual_curvature(paths, n, params, shape, t)
        eh = -1.0 * e[t] * precision * precision
        hh = -1.0 * precision * (e[t] * eh + 0.5 * precision)
        for a in range(size):
            with_de = (ee * de[a] + eh * dh[a] if u else de[a]) if a < k else eh * dh[a]
            with_dh = eh * de[a] + hh * dh[a] if a < k else hh * dh[a]
            for b in range(min(a + 1, k)):
                entry = lower[a * size + b] + with_de * de[b]
                lower[a * size + b] = entry + with_dh * dh[b] if u else entry
            for b in range(k, a + 1):
                lower[a * size + b] += with_dh * dh[b]

    for a in range(size):
        out[a] = gradient[a]
        for b in range(size):
            entry = lower[max(a, b) * size + min(a, b)]
            out[size + a * size + b] = entry + half[a * size + b] + half[b * size + a]
