"""The conditional Gaussian likelihood of ARMA-GARCH and its exact derivatives, eight at a time.

    e_t = x_t - const - sum ar_i x_{t-i} - sum ma_j e_{t-j} - slopes' z_t    (0 for t < p)
    h_t = omega + sum alpha_i e_{t-i}^2 + sum beta_j h_{t-j}          (1 for t < max(p, u, v))
    loss = sum over t >= p of (log h_t + e_t^2 / h_t) / 2

The parameters are (const, ar.., ma.., slopes.., omega, alpha.., beta..); k belong to the mean.
With k = 0 the series is taken as the residuals. With u = 0 the variance is constant and is
concentrated out, which gives the conditional sum of squares.

With `from_mean` the first p dates count too, as in R's rugarch: their residual is x_t less the
fitted mean, mu = const / (1 - sum ar_i).

The Hessian needs no recursion for second derivatives: the terms that would drive one are weighted
by the adjoints, d loss / d e_t and d loss / d h_t, which one backward pass gives.
"""

from tarma.kernels.fast.lanes import Pointer, Vector, in_lanes, lanes, log, scratch, shift
from tarma.kernels.jit import helper
from tarma.support.arrays import Floats

# The rows of `paths`, each with MARGIN zeros at both ends so that no lag needs a bounds check.
# The regressors z_t follow from row PATHS on.
SERIES, RESIDUAL, VARIANCE, PRECISION, RESIDUAL_ADJOINT, VARIANCE_ADJOINT = range(6)
PATHS, MARGIN = 6, 32


@helper
def path(paths: Floats, row: int) -> Pointer:
    return shift(lanes(paths), row * paths.shape[1] + MARGIN)


FIRST_ORDERS = ((3, 1, 1, 0, 0), (0, 0, 0, 1, 1), (3, 1, 1, 1, 1))  # each is k, p, q, u, v


@helper
def first_order_loss(
    paths: Floats, params: Pointer, k: int, u: int, from_mean: bool, out: Pointer
) -> None:
    """`conditional_loss` at one of `FIRST_ORDERS`, where it unrolls: three times as fast."""
    if u == 0:
        conditional_loss(paths, params, 3, 1, 1, 0, 0, False, out)
    elif k == 0:
        conditional_loss(paths, params, 0, 0, 0, 1, 1, False, out)
    else:
        conditional_loss(paths, params, 3, 1, 1, 1, 1, from_mean, out)


@helper
def conditional_loss(
    paths: Floats,
    params: Pointer,
    k: int,
    p: int,
    q: int,
    u: int,
    v: int,
    from_mean: bool,
    out: Pointer,
) -> None:
    """Fill `paths`, and put the loss, its gradient and its Hessian in `out`, in that order."""
    size = k + (1 + u + v if u else 0)
    early = p if from_mean and u else 0  # dates whose residual is x_t - mu
    total = _forward(paths, params, k, p, q, u, v, early)
    _backward(paths, params, k, p, q, u, v)
    _derivatives(paths, params, k, p, q, u, v, size, early, shift(out, 1))
    out[0] = 0.5 * total
    if u == 0:
        dates = paths.shape[1] - 2 * MARGIN - p
        out[0] = 0.5 * dates * log(total)
        precision = dates / total
        for i in range(1, 1 + size + size * size):
            out[i] *= precision


@helper
def _lags(
    total: Vector, weights: Pointer, count: int, values: Pointer, step: int, nearest: Vector
) -> Vector:
    """total + sum weights[j] values[step (j + 1)], the first of which is passed as `nearest`."""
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
    paths: Floats, params: Pointer, k: int, p: int, q: int, u: int, v: int, early: int
) -> Vector:
    """Fill e_t, h_t and 1 / h_t. Returns sum (log h_t + e_t^2 / h_t), or sum e_t^2 if u = 0."""
    x, e, h = path(paths, SERIES), path(paths, RESIDUAL), path(paths, VARIANCE)
    precision = path(paths, PRECISION)
    held = max(p, u, v)
    for t in range(held):
        h[t] = precision[t] = in_lanes(1.0)
    total, residual = in_lanes(0.0), in_lanes(0.0)
    for t in range(early):
        residual = e[t] = x[t] - params[0] * _long_run_gain(params, p)
        total += residual * residual
    product, variance = in_lanes(1.0), in_lanes(1.0)
    for t in range(p, paths.shape[1] - 2 * MARGIN):
        mean = params[0] if k else in_lanes(0.0)
        mean = _lags(mean, shift(params, 1), p, shift(x, t), -1, x[t - 1])
        for j in range(k - 1 - p - q):
            mean += params[1 + p + q + j] * path(paths, PATHS + j)[t]
        residual = e[t] = x[t] - _lags(mean, shift(params, 1 + p), q, shift(e, t), -1, residual)
        if u == 0:
            total += residual * residual
            continue
        if t >= held:
            shocks = params[k]
            for i in range(u):
                shocks += params[k + 1 + i] * e[t - 1 - i] * e[t - 1 - i]
            variance = h[t] = _lags(shocks, shift(params, k + 1 + u), v, shift(h, t), -1, variance)
        inverse = precision[t] = 1.0 / variance
        total += residual * residual * inverse
        product *= variance
        if t % 24 == 23:  # one logarithm serves many dates, as long as their product is in range
            total += log(product)
            product = in_lanes(1.0)
    return total + log(product) if u else total


@helper
def _residual_curvature(paths: Floats, params: Pointer, k: int, u: int, t: int) -> Vector:
    """Twice d loss / d e_t^2, counting its effect on later variances."""
    if u == 0:
        return in_lanes(1.0)
    later = shift(path(paths, VARIANCE_ADJOINT), t)
    effect = _lags(in_lanes(0.0), shift(params, k + 1), u, later, 1, later[1])
    return path(paths, PRECISION)[t] + 2.0 * effect


@helper
def _backward(paths: Floats, params: Pointer, k: int, p: int, q: int, u: int, v: int) -> None:
    e, precision = path(paths, RESIDUAL), path(paths, PRECISION)
    by_e, by_h = path(paths, RESIDUAL_ADJOINT), path(paths, VARIANCE_ADJOINT)
    last_e, last_h = in_lanes(0.0), in_lanes(0.0)
    for t in range(paths.shape[1] - 2 * MARGIN - 1, p - 1, -1):
        if k:
            direct = e[t] * _residual_curvature(paths, params, k, u, t)
            later = _lags(in_lanes(0.0), shift(params, 1 + p), q, shift(by_e, t), 1, last_e)
            last_e = by_e[t] = direct - later
        if u and t >= max(u, v):
            direct = 0.5 * precision[t] * (1.0 - e[t] * e[t] * precision[t])
            last_h = by_h[t] = _lags(direct, shift(params, k + 1 + u), v, shift(by_h, t), 1, last_h)


@helper
def _derivatives(
    paths: Floats,
    params: Pointer,
    k: int,
    p: int,
    q: int,
    u: int,
    v: int,
    size: int,
    early: int,
    out: Pointer,
) -> None:
    """Put the gradient and the Hessian in `out`, from the recursions for de_t and dh_t."""
    # Row j of `de` and `dh` holds the derivatives of date t - j. The Hessian is the symmetric
    # matrix whose lower triangle is `lower`, plus `half` and its transpose.
    depth = 1 + max(q, u, v)
    de, dh = scratch(depth * size), scratch(depth * size)
    gradient, lower, half = scratch(size), scratch(size * size), scratch(size * size)
    zero = in_lanes(0.0)
    for a in range(depth * size):
        de[a] = dh[a] = zero
    for a in range(size):
        gradient[a] = zero
        for b in range(size):
            lower[a * size + b] = half[a * size + b] = zero
    x, e, h = path(paths, SERIES), path(paths, RESIDUAL), path(paths, VARIANCE)
    by_e, by_h = path(paths, RESIDUAL_ADJOINT), path(paths, VARIANCE_ADJOINT)

    # e_t = x_t - const g with g = 1 / (1 - sum ar_i), so de_t = -g (1, mu, ..., mu).
    for t in range(early):
        gain = _long_run_gain(params, p)
        curvature = _residual_curvature(paths, params, k, u, t)
        later = _lags(zero, shift(params, 1 + p), q, shift(by_e, t), 1, by_e[t + 1])
        adjoint = e[t] * curvature - later
        for a in range(1 + p):
            slope = -1.0 * gain * (params[0] * gain if a else in_lanes(1.0))
            for j in range(min(p, depth)):
                de[j * size + a] = slope
            gradient[a] += adjoint * slope
            for b in range(1 + p):
                other = -1.0 * gain * (params[0] * gain if b else in_lanes(1.0))
                half[a * size + b] += slope * (0.5 * curvature * other + min(b, 1) * adjoint * gain)

    for t in range(p, paths.shape[1] - 2 * MARGIN):
        for a in range(depth * size - 1, size - 1, -1):
            de[a], dh[a] = de[a - size], dh[a - size]

        for a in range(k):
            if a > p + q:
                regressor = path(paths, PATHS + a - 1 - p - q)[t]
            else:
                regressor = in_lanes(1.0) if a == 0 else x[t - a] if a <= p else e[t - a + p]
            gradient[a] -= by_e[t] * regressor
            for j in range(1, q + 1):
                regressor += params[p + j] * de[j * size + a]
                half[(p + j) * size + a] -= by_e[t] * de[j * size + a]
            de[a] = -1.0 * regressor

        for a in range(size if u and t >= max(u, v) else 0):
            lag = a - k
            if lag < 0:
                change = zero
                for i in range(1, u + 1):
                    square = 2.0 * e[t - i] * de[i * size + a]
                    change += params[k + i] * square
                    half[(k + i) * size + a] += by_h[t] * square
            else:
                change = (
                    in_lanes(1.0)
                    if lag == 0
                    else (e[t - lag] * e[t - lag] if lag <= u else h[t - lag + u])
                )
                gradient[a] += by_h[t] * change
            for j in range(1, v + 1):
                change += params[k + u + j] * dh[j * size + a]
                half[(k + u + j) * size + a] += by_h[t] * dh[j * size + a]
            dh[a] = change

        # The date adds ee de de' + eh (de dh' + dh de') + hh dh dh'.
        precision = path(paths, PRECISION)[t]
        ee = _residual_curvature(paths, params, k, u, t)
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
