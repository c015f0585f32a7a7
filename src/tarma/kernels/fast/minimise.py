"""Maximum likelihood for many series, by Newton's method with Levenberg-Marquardt damping.

Each lane works on one fit and takes the next from the queue when it is done, so a slow fit holds
up no other. A fit's result does not depend on its neighbours.
"""

import math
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
    FIRST_ORDERS,
    MARGIN,
    PATHS,
    RESIDUAL,
    SERIES,
    VARIANCE,
    conditional_loss,
    first_order_loss,
    path,
)
from tarma.kernels.fast.newton_step import newton_step, to_coefficients, to_partial_derivatives
from tarma.kernels.jit import helper, vector_kernel
from tarma.support.arrays import Flags, Floats

MAX_PARTIAL = 0.999
MIN_OMEGA = 1e-8
# The last step starts within this of the best log-likelihood; Newton's method squares the error.
_TOLERANCE = 1e-7


class Minimum(NamedTuple):
    """One row for each fit. `variances` is filled only for a model with GARCH terms."""

    params: Floats
    loss: Floats
    converged: Flags
    residuals: Floats
    variances: Floats


def minimise(
    series: Floats,
    starts: Floats,
    mean: tuple[int, int] | None = None,
    variance: tuple[int, int] = (0, 0),
    *,
    exog: Floats | None = None,
    restricted: bool = False,
    exact: bool = False,
    from_mean: bool = False,
    iterations: int = 100,
) -> Minimum:
    """Fit the ARMA orders `mean` and the GARCH orders `variance` to each row of `series`.

    `exog` holds regressors by series, regressor and date, or one set for all the series.
    `starts` has the same number of rows for each series, one after the other; the best fit from
    them is returned. A `restricted` fit stays stationary and invertible, and its `starts` give
    partial autocorrelations in place of the AR and MA coefficients. With no iterations, the
    starts are only evaluated. `kernels.fast.likelihood` explains `from_mean`.
    """
    (count, n), size = series.shape, starts.shape[1]
    p, q = mean or (0, 0)
    exog = np.empty((1, 0, n)) if exog is None else exog
    k = 1 + p + q + exog.shape[1] if mean else 0
    lower, upper = bounds = np.full((2, size), np.inf)
    lower[:k], lower[k:], lower[k : k + 1] = -np.inf, 0, MIN_OMEGA
    if restricted:
        lower[1 : 1 + p + q] = -MAX_PARTIAL
        upper[1 : 1 + p + q] = MAX_PARTIAL
    result = Minimum(
        np.full((count, size), np.nan),
        np.full(count, np.inf),
        np.zeros(count, dtype=bool),
        np.empty((count, n)),
        np.empty((count, n if variance[0] else 0)),
    )
    loss = "first order" if (k, p, q, *variance) in FIRST_ORDERS else "any order"
    if exact:
        loss = "exact"
    _minimise(
        np.ascontiguousarray(series),
        np.ascontiguousarray(exog, dtype=float),
        np.ascontiguousarray(starts),
        bounds,
        (k, p, q, *variance),
        restricted,
        from_mean,
        *(True if name == loss else None for name in ("exact", "first order", "any order")),
        iterations,
        aligned(PATHS + exog.shape[1], n + 2 * MARGIN, LANES),
        aligned(size, LANES),
        aligned(1 + size + size * size, LANES),
        np.empty((LANES + 1, size + 3, size)),
        *result,
    )
    result.residuals[np.isinf(result.loss)] = result.variances[np.isinf(result.loss)] = np.nan
    return result


@helper
def _copy(out: Pointer, out_step: int, source: Pointer, step: int, count: int) -> None:
    for i in range(count):
        out[i * out_step] = source[i * step]


@helper
def _in_lane(paths: Floats, row: int, lane: int) -> Pointer:
    """The first date of one lane's path; its dates are LANES floats apart."""
    return shift(floats(path(paths, row)), lane)


@vector_kernel
def _minimise(
    series: Floats,
    exog: Floats,
    starts: Floats,
    bounds: Floats,
    orders: tuple[int, int, int, int, int],
    restricted: bool,
    from_mean: bool,
    exact: bool | None,
    first_order: bool | None,
    any_order: bool | None,
    iterations: int,
    paths: Floats,
    params: Floats,
    evaluated: Floats,
    states: Floats,
    best_params: Floats,
    best_loss: Floats,
    converged: Flags,
    residuals: Floats,
    variances: Floats,
) -> None:
    # A lane's state is its trial point, its best point, and the gradient and Hessian there.
    k, p, q, u, v = orders
    jobs, size = starts.shape
    n, tries = series.shape[1], jobs // len(series)
    lower, upper = floats(bounds), shift(floats(bounds), size)
    work = shift(floats(states), LANES * (size + 3) * size)
    row, steps = ints(scratch(1)), ints(scratch(1))
    loss, damping, predicted = floats(scratch(1)), floats(scratch(1)), floats(scratch(1))
    for lane in range(LANES):
        row[lane] = -1
    queued = finished = 0

    while finished < jobs:
        for lane in range(LANES):
            trial = shift(floats(states), lane * (size + 3) * size)
            if row[lane] < 0 and queued < jobs:
                row[lane], steps[lane] = queued // tries, 0
                loss[lane], damping[lane], predicted[lane] = math.inf, 0.01, 1.0
                _copy(_in_lane(paths, SERIES, lane), LANES, row_of(series, row[lane]), 1, n)
                for j in range(exog.shape[1] if len(exog) > 1 or queued < LANES else 0):
                    regressor = shift(row_of(exog, row[lane] % len(exog)), j * n)
                    _copy(_in_lane(paths, PATHS + j, lane), LANES, regressor, 1, n)
                _copy(trial, 1, row_of(starts, queued), 1, size)
                queued += 1
            if row[lane] >= 0:
                _copy(work, 1, trial, 1, size)
                for part in range(2 if restricted else 0):
                    to_coefficients(shift(work, 1 + part * p), q if part else p, 1.0 - 2 * part)
                _copy(shift(floats(params), lane), LANES, work, 1, size)

        # Two of these are None, and numba does not compile their branches.
        if exact is not None:
            exact_loss(paths, params, p, q, evaluated)
        if first_order is not None:
            first_order_loss(paths, lanes(params), k, u, from_mean, lanes(evaluated))
        if any_order is not None:
            conditional_loss(paths, lanes(params), k, p, q, u, v, from_mean, lanes(evaluated))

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
                    _copy(row_of(residuals, at), 1, _in_lane(paths, RESIDUAL, lane), LANES, n)
                    h = _in_lane(paths, VARIANCE, lane)
                    _copy(row_of(variances, at), 1, h, LANES, variances.shape[1])
                row[lane], finished = -1, finished + 1
                continue

            achieved = (loss[lane] - value + 1e-13 * (n + abs(value))) / predicted[lane]
            if usable and achieved > 0:
                loss[lane] = value
                damping[lane] *= 0.1 if achieved > 0.75 else 1.0 if achieved > 0.25 else 3.0
                _copy(point, 1, trial, 1, size)
                _copy(slopes, 1, shift(floats(evaluated), LANES + lane), LANES, size + size * size)
                for part in range(2 if restricted and max(p, q) > 1 else 0):
                    order, sign = q if part else p, 1.0 - 2 * part
                    to_partial_derivatives(point, 1 + part * p, order, sign, size, slopes, work)
            else:
                damping[lane] = max(8 * damping[lane], 1e-5)

            fall, damping[lane], cut = newton_step(
                point, slopes, lower, upper, size, k + 1, damping[lane], trial
            )
            steps[lane] += 1
            if fall < _TOLERANCE and not cut and (damping[lane] < 1e-3 or fall < 1e-14):
                predicted[lane] = 0.0 if damping[lane] < 1e3 else math.nan
            elif steps[lane] < iterations and math.isfinite(fall):
                predicted[lane] = max(fall, 1e-300)
            else:
                predicted[lane] = math.nan
                _copy(trial, 1, point, 1, size)
