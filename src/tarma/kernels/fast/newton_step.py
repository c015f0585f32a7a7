"""One damped Newton step inside the parameter space of ARMA-GARCH.

The space is a box, cut by one plane: the GARCH coefficients sum to at most `MAX_PERSISTENCE`.
Stationarity and invertibility are box constraints on the partial autocorrelations of the two
polynomials, so a restricted fit works in those.
"""

import math

from tarma.kernels.fast.lanes import Pointer, floats, scratch, shift
from tarma.kernels.fast.matrices import factor, solve
from tarma.kernels.jit import helper

MAX_PERSISTENCE = 0.999
_TOUCH = 1e-10  # a constraint this near binds
_WALL = 1e9  # the curvature, relative to the loss's own, that keeps a step on the plane


@helper
def to_coefficients(values: Pointer, order: int, sign: float) -> None:
    """Turn partial autocorrelations into AR (`sign` 1) or MA (-1) coefficients, in place."""
    for m in range(1, order):
        last = sign * values[m]
        for j in range((m + 1) // 2):
            near, far = values[j], values[m - 1 - j]
            values[j], values[m - 1 - j] = near - last * far, far - last * near


@helper
def to_partial_derivatives(
    partials: Pointer,
    first: int,
    order: int,
    sign: float,
    size: int,
    slopes: Pointer,
    work: Pointer,
) -> None:
    """Carry a gradient, and the Hessian that follows it, over to the partial autocorrelations.

    The map is linear in each argument, so differences give its Jacobian exactly. Its curvature is
    left out: that term vanishes at an inner optimum.
    """
    jacobian, base = work, shift(work, order * order)
    for i in range(order + 1):
        for j in range(order):
            jacobian[i * order + j] = partials[first + j] + (i == j)
        to_coefficients(shift(jacobian, i * order), order, sign)
    for i in range(order * order):
        jacobian[i] -= base[i % order]
    for line in range(2 * size + 1):  # the gradient and each row, then each column
        stride = 1 if line <= size else size
        start = line * size + first if line <= size else line - 1 + first * size
        for i in range(order):
            base[i] = 0.0
            for j in range(order):
                base[i] += jacobian[i * order + j] * slopes[start + j * stride]
        for i in range(order):
            slopes[start + i * stride] = base[i]


@helper
def newton_step(
    point: Pointer,
    slopes: Pointer,
    lower: Pointer,
    upper: Pointer,
    size: int,
    summed: int,
    damping: float,
    trial: Pointer,
) -> tuple[float, float, bool]:
    """Put the next point in `trial`. Entries from `summed` on are the GARCH coefficients.

    `slopes` is the gradient and then the Hessian. Returns the fall in the loss that they predict,
    the damping that was needed, and whether a constraint cut the step short.
    """
    system, step = floats(scratch(size * size // 8 + 1)), floats(scratch(size // 4 + 1))
    fixed, hessian = shift(step, size), shift(slopes, size)

    slack, pressure, inner = MAX_PERSISTENCE, 0.0, 0
    for i in range(summed, size):
        slack -= point[i]
        if point[i] > _TOUCH:
            pressure, inner = pressure - slopes[i], inner + 1
    on_plane = slack < _TOUCH and pressure > 0
    for i in range(size):
        slope = slopes[i] + (pressure / inner if on_plane and i >= summed else 0.0)
        fixed[i] = (upper[i] - point[i] if slope < 0 else point[i] - lower[i]) < _TOUCH

    indefinite, pending = False, True
    while pending:
        for i in range(size):
            for j in range(size):
                entry = hessian[i * size + j]
                if on_plane and min(i, j) >= summed:
                    entry += _WALL * (1 + abs(hessian[summed * size + summed]))
                system[i * size + j] = 0.0 if fixed[i] or fixed[j] else entry
            system[i * size + i] += fixed[i] + damping * (1 + abs(hessian[i * size + i]))
            step[i] = 0.0 if fixed[i] else -slopes[i]
        if not factor(system, size):
            if damping > 1e12:
                return math.nan, damping, False
            indefinite, damping = True, max(4 * damping, 1e-7)
            continue
        if indefinite:  # barely positive definite would give an enormous step
            indefinite, damping = False, 1.5 * damping
            continue
        solve(system, size, step)

        # A constraint that binds and that the step would cross joins the fixed ones.
        pending, share, rise = False, 1.0, 0.0
        for i in range(size):
            room = upper[i] - point[i] if step[i] > 0 else point[i] - lower[i]
            if step[i] != 0 and room < _TOUCH:
                fixed[i] = pending = True
            elif room < share * abs(step[i]):
                share = room / abs(step[i])
            rise += step[i] if i >= summed else 0.0
        if not on_plane and rise > 0 and slack < share * rise:
            if slack < _TOUCH:
                on_plane = pending = True
            share = slack / rise

    fall, total = 0.0, 0.0
    for i in range(size):
        trial[i] = min(max(point[i] + share * step[i], lower[i]), upper[i])
        total += trial[i] if i >= summed else 0.0
        fall -= share * step[i] * slopes[i]
        for j in range(size):
            fall -= 0.5 * share * share * step[i] * step[j] * hessian[i * size + j]
    for i in range(summed if total > MAX_PERSISTENCE else size, size):
        trial[i] *= MAX_PERSISTENCE / total
    return fall, damping, share < 1
