"""Maximum likelihood for many series, by Newton's method with Levenberg-Marquardt damping.

Each lane works on one fit and takes the next from the queue when it is done, so a slow fit holds
up no other. A fit's result does not depend on its neighbours.
"""

import math
import threading
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tarma.kernels.fast.exact_arma import exact_loss
from tarma.kernels.fast.lanes import (
    LANES,
    Pointer,
    aligned,
    floats,
    ints,
    lanes,
    row_of,
    scratch,
    shift,
)
from tarma.kernels.fast.likelihood import (
    ARMA_11,
    BOTH_11,
    GARCH_11,
    PATHS,
    RESIDUAL,
    SERIES,
    VARIANCE,
    Shape,
    conditional_loss,
    first_order_loss,
    nan_unless_invertible,
    path,
    room,
)
from tarma.kernels.fast.matrices import product
from tarma.kernels.fast.newton_step import newton_step, to_coefficients, to_partial_derivatives
from tarma.kernels.jit import helper, vector_kernel
from tarma.support.arrays import Flags, Floats, Ints

_KEPT_VALUES = 5_000  # of a series and its regressors, beyond which no working memory is kept
_SWITCHES = {  # the arguments by which `_minimise` is compiled for one loss
    "exact": (True, None, None),
    "first order": (None, True, None),
    "any order": (None, None, True),
}


class Space(NamedTuple):
    """A model's parameters, and the coordinates in which their limits are a box.

    With `partials`, partial autocorrelations stand for the AR and the MA coefficients. With a
    `basis`, parameters = basis @ point, and a point whose MA part is not invertible is refused.
    """

    shape: Shape
    lags: Ints  # of each of the mean's terms
    bounds: Floats  # the lower ones, and the upper
    partials: bool
    basis: Floats  # empty if there is none


class Effort(NamedTuple):
    """A search stops after a step that promised to lower the loss by less than `tolerance`.

    Newton's method leaves about the square of that. With no `iterations` it only evaluates.
    """

    tolerance: float = 1e-7
    damping: float = 0.01  # of the first step
    iterations: int = 100


class Minimum(NamedTuple):
    """One row for each fit. `variances` is filled only for a model with GARCH terms."""

    params: Floats
    loss: Floats
    converged: Flags
    residuals: Floats
    variances: Floats


def minimise(
    series: Floats,
    exog: Floats,
    starts: Floats,
    space: Space,
    effort: Effort,
    *,
    exact: bool = False,
    from_mean: bool = False,
) -> Minimum:
    """Fit a model to each row of `series`, by the conditional likelihood or the `exact` one.

    `exog` holds regressors by series, regressor and date, or one set for all the series.
    `starts` has the same number of points for each series, one after the other; the best fit from
    them is returned. `kernels.fast.likelihood` explains `from_mean`.
    """
    (count, n), size, shape = series.shape, starts.shape[1], space.shape
    fit = Minimum(
        params=np.empty((count, size)),
        loss=np.empty(count),
        converged=np.empty(count, dtype=bool),
        residuals=np.empty((count, n)),
        variances=np.empty((count, n if shape.u else 0)),
    )
    unrolled = shape in (ARMA_11, GARCH_11, BOTH_11) and not space.basis.size
    loss = "exact" if exact else "first order" if unrolled else "any order"
    is_small = n * (1 + exog.shape[1]) <= _KEPT_VALUES
    memory = _kept_memory if is_small else _kept_memory.__wrapped__
    paths, vectors, states = memory(
        shape, size, exog.shape[1], n, threading.get_ident(), loss, from_mean
    )
    vectors.fill(0.0)  # an idle lane's parameters decide when the Kalman filter has settled
    _minimise(
        np.ascontiguousarray(series),
        np.ascontiguousarray(exog, dtype=float),
        np.ascontiguousarray(starts),
        tuple(shape),
        *space[1:],
        *effort,
        from_mean,
        *_SWITCHES[loss],
        paths,
        vectors,
        states,
        *fit,
    )
    if np.inf in fit.loss.tolist():
        for field in fit.params, fit.residuals, fit.variances:
            field[fit.loss == np.inf] = np.nan
    if space.basis.size:
        fit.params[:] = fit.params @ space.basis.T
    return fit


@lru_cache(maxsize=8)
def _kept_memory(
    shape: Shape, size: int, regressors: int, n: int, *user: object
) -> tuple[Floats, Floats, Floats]:
    """The `paths`, `vectors` and `states` of `_minimise`, kept because clearing them is slow.

    One `user` is one thread with one loss, which never writes where it expects zeros.
    """
    return (
        aligned(PATHS + regressors + 1, shape.reach + n, LANES),
        aligned(size + 1 + size + size * size + size + room(size, shape.reach), LANES),
        np.empty((LANES + 1, size + 3, size)),
    )


@helper
def _copy(out: Pointer, out_step: int, source: Pointer, step: int, count: int) -> None:
    for i in range(count):
        out[i * out_step] = source[i * step]


@helper
def _in_lane(paths: Floats, n: int, row: int, lane: int) -> Pointer:
    """The first date of one lane's path; its dates are LANES floats apart."""
    return shift(floats(path(paths, n, row)), lane)


@helper
def _loss_in_basis(
    paths: Floats,
    n: int,
    point: Pointer,
    shape: Shape,
    lags: Pointer,
    basis: Floats,
    size: int,
    from_mean: bool,
    slopes: bool,
    out: Pointer,
) -> None:
    """`conditional_loss` at B point, with the gradient B' g and the Hessian B' H B.

    Without a basis, B is the identity. Working space follows `out`.
    """
    params = shift(out, 1 + size + size * size) if len(basis) else point
    work = shift(out, 1 + 2 * size + size * size)
    product(params, basis, size, 1, point, 1, len(basis), size, 1, False)
    conditional_loss(paths, n, params, shape, lags, from_mean, slopes, work, out)
    if len(basis):
        out[0] += nan_unless_invertible(params, shape, lags, work)
        for a in range(size):
            work[a] = out[1 + a]
        hessian, turned = shift(out, 1 + size), shift(work, size)
        product(turned, basis, 1, size, hessian, size, size, size, size, False)
        for line in range(1 + size):  # the gradient, and each row of B' H
            at = line * size
            product(shift(out, 1 + at), basis, 1, size, shift(work, at), 1, size, size, 1, False)


@vector_kernel
def _minimise(
    series: Floats,
    exog: Floats,
    starts: Floats,
    counts: tuple[int, ...],
    lags: Ints,
    bounds: Floats,
    partials: bool,
    basis: Floats,
    tolerance: float,
    first_damping: float,
    iterations: int,
    from_mean: bool,
    exact: bool | None,
    first_order: bool | None,
    any_order: bool | None,
    paths: Floats,
    vectors: Floats,
    states: Floats,
    best_params: Floats,
    best_loss: Floats,
    converged: Flags,
    residuals: Floats,
    variances: Floats,
) -> None:
    # A lane's state is its trial point, its best point, and the gradient and Hessian there.
    shape = Shape(*counts)  # a named tuple is slow to pass from Python
    k, p, q = shape.k, shape.p, shape.q
    jobs, size = starts.shape
    n, tries = series.shape[1], jobs // len(series)
    lower, upper = floats(bounds), shift(floats(bounds), size)
    params, evaluated = lanes(vectors), shift(lanes(vectors), size)
    work = shift(floats(states), LANES * (size + 3) * size)
    row, steps = ints(scratch(1)), ints(scratch(1))
    loss, damping, predicted = floats(scratch(1)), floats(scratch(1)), floats(scratch(1))
    for lane in range(LANES):
        row[lane] = -1
    for at in range(len(series)):
        best_loss[at], converged[at] = math.inf, False
    queued = finished = 0

    while finished < jobs:
        slopes_needed = False
        for lane in range(LANES):
            trial = shift(floats(states), lane * (size + 3) * size)
            if row[lane] < 0 and queued < jobs:
                row[lane], steps[lane] = queued // tries, 0
                loss[lane], damping[lane], predicted[lane] = math.inf, first_damping, 1.0
                _copy(_in_lane(paths, n, SERIES, lane), LANES, row_of(series, row[lane]), 1, n)
                for j in range(exog.shape[1] if len(exog) > 1 or queued < LANES else 0):
                    regressor = shift(row_of(exog, row[lane] % len(exog)), j * n)
                    _copy(_in_lane(paths, n, PATHS + j, lane), LANES, regressor, 1, n)
                _copy(trial, 1, row_of(starts, queued), 1, size)
                queued += 1
            if row[lane] >= 0:
                slopes_needed |= iterations > 0 and predicted[lane] > 0
                _copy(work, 1, trial, 1, size)
                for part in range(2 if partials else 0):
                    to_coefficients(shift(work, 1 + part * p), q if part else p, 1.0 - 2 * part)
                _copy(shift(floats(params), lane), LANES, work, 1, size)

        # Two of these are None, and numba does not compile their branches.
        if exact is not None:
            exact_loss(paths, n, params, p, q, slopes_needed, evaluated)
        if first_order is not None:
            first_order_loss(paths, n, params, shape, from_mean, slopes_needed, evaluated)
        if any_order is not None:
            _loss_in_basis(
                paths,
                n,
                params,
                shape,
                ints(lags),
                basis,
                size,
                from_mean,
                slopes_needed,
                evaluated,
            )

        for lane in range(LANES):
            if row[lane] < 0:
                continue
            trial = shift(floats(states), lane * (size + 3) * size)
            point, slopes = shift(trial, size), shift(trial, 2 * size)
            value = floats(evaluated)[lane]
            usable = math.isfinite(value)

            # A predicted fall of 0 or NaN marks the last evaluation, converged or given up.
            if not predicted[lane] > 0 or iterations == 0 or not (usable or steps[lane]):
                at = row[lane]
                if usable and value < best_loss[at]:
                    best_loss[at], converged[at] = value, predicted[lane] == 0
                    _copy(row_of(best_params, at), 1, shift(floats(params), lane), LANES, size)
                    _copy(row_of(residuals, at), 1, _in_lane(paths, n, RESIDUAL, lane), LANES, n)
                    h = _in_lane(paths, n, VARIANCE, lane)
                    _copy(row_of(variances, at), 1, h, LANES, variances.shape[1])
                row[lane], finished = -1, finished + 1
                continue

            achieved = (loss[lane] - value + 1e-13 * (n + abs(value))) / predicted[lane]
            if usable and achieved > 0:
                loss[lane] = value
                damping[lane] *= 0.1 if achieved > 0.75 else 1.0 if achieved > 0.25 else 3.0
                _copy(point, 1, trial, 1, size)
                _copy(slopes, 1, shift(floats(evaluated), LANES + lane), LANES, size + size * size)
                for part in range(2 if partials and max(p, q) > 1 else 0):
                    order, sign = q if part else p, 1.0 - 2 * part
                    to_partial_derivatives(point, 1 + part * p, order, sign, size, slopes, work)
            else:
                damping[lane] = max(8 * damping[lane], 1e-5)

            fall, damping[lane], cut = newton_step(
                point, slopes, lower, upper, size, k + 1, damping[lane], trial
            )
            steps[lane] += 1
            if fall < tolerance and not cut and (damping[lane] < 1e-3 or fall < 1e-14):
                predicted[lane] = 0.0 if damping[lane] < 1e3 else math.nan
            elif steps[lane] < iterations and math.isfinite(fall):
                predicted[lane] = max(fall, 1e-300)
            else:
                predicted[lane] = math.nan
                _copy(trial, 1, point, 1, size)
