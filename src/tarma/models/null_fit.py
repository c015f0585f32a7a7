"""The estimators of the linear ARMA-GARCH model, for many series at once.

Each series is standardized before it is fitted, so that no result depends on its units.
"""

from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from tarma.arrays import Flags, Floats, Ints
from tarma.kernels.fast.minimise import MAX_PARTIAL, Minimum, minimise
from tarma.models.arma_garch_orders import Orders
from tarma.models.process import Garch, Process, Regime

# The GARCH likelihood often has two peaks, so it is climbed from a persistent start and from a
# short-lived one. Each is (sum of alphas, sum of betas).
_GARCH_STARTS = ((0.05, 0.9), (0.2, 0.2))
# The published sLM leaves exact maximum likelihood for the conditional fit when an MA root is
# inside the first modulus, and gives up when that fit has one inside the second.
_EXACT_ROOT, _CONDITIONAL_ROOT = 1.10, 1.04
_EXACT_FIT = 1e-9  # residuals this much smaller than the series are rounding error


class Status(IntEnum):
    """How a fit, or the test that rests on it, ended. From `NO_FIT` on there is no statistic."""

    CONVERGED = 0
    NOT_CONVERGED = 1
    NO_FIT = 2
    NOT_STATIONARY = 3
    NOT_INVERTIBLE = 4
    SINGULAR = 5


@dataclass(frozen=True)
class NullFits:
    """Fits to `series` = (x - center) / scale, a row for each; all fields are in those units."""

    orders: Orders
    series: Floats
    center: Floats
    scale: Floats
    params: Floats  # const, ar.., ma.., omega, alpha.., beta..
    residuals: Floats
    variances: Floats  # one column where the variance is constant
    status: Ints

    def original_params(self, params: Floats | None = None) -> Floats:
        """The parameters, or others in the same standardized units, in the units of x."""
        (p, q, _, _), result = self.orders, np.array(self.params if params is None else params)
        result[:, 0] *= self.scale
        result[:, 0] += self.center * (1 - result[:, 1 : 1 + p].sum(axis=1))
        result[:, 1 + p + q] *= self.scale**2
        return result

    def take(self, rows: Ints | slice) -> "NullFits":
        """The fits at `rows`, which may repeat."""
        return NullFits(self.orders, *(getattr(self, f.name)[rows] for f in fields(self)[1:]))


def linear_process(params: Floats, orders: Orders) -> Process:
    """The process with one row of parameters."""
    const, ar, ma, omega, alpha, beta = np.split(params, np.cumsum([1, *orders[:2], 1, orders[2]]))
    return Process(Regime(const[0], ar, ma), garch=Garch(omega[0], alpha, beta))


def fit_conditional(series: Floats, orders: Orders, restricted: bool, joint: bool) -> NullFits:
    """ARMA by conditional sum of squares, then GARCH on its residuals, then both `joint`ly.

    A `restricted` fit is kept stationary and invertible.
    """
    p, q, u, v = orders
    z, center, scale = _standardize(series)
    mean = minimise(z, np.zeros((len(z), 1 + p + q)), (p, q), restricted=restricted)
    spread = _root_mean_square(mean.residuals)
    spread[spread < _EXACT_FIT] = np.nan
    z, scale = z / spread[:, None], scale * spread  # from here on the residuals have unit size
    params, residuals = mean.params, mean.residuals / spread[:, None]
    params[:, 0] /= spread
    if u == 0:
        variances = np.full((len(z), 1), z.shape[1] / (z.shape[1] - p))
        params = np.hstack([params, variances])
        status = np.where(np.isnan(spread), Status.NO_FIT, _status(mean))
        return NullFits(orders, z, center, scale, params, residuals, variances, status)

    sums = _GARCH_STARTS if v else _GARCH_STARTS[-1:]
    starts = [[1 - a - b * bool(v), *[a / u] * u, *[b / max(v, 1)] * v] for a, b in sums]
    fit = minimise(residuals, np.tile(starts, (len(z), 1)), variance=(u, v))
    params, status = np.hstack([params, fit.params]), np.maximum(_status(mean), _status(fit))
    if joint:
        start = _with_partials(params, p, q, MAX_PARTIAL) if restricted else params
        fit = minimise(z, start, (p, q), (u, v), restricted=restricted)
        params, status = fit.params, _status(fit)
    return NullFits(orders, z, center, scale, params, fit.residuals, fit.variances, status)


def fit_exact(series: Floats, orders: Orders, restricted: bool) -> NullFits:
    """The published sLM's ARMA fit: exact maximum likelihood, started from the conditional fit."""
    p, q, _, _ = orders
    k, fits = 1 + p + q, fit_conditional(series, orders, restricted, joint=False)
    start = _with_partials(fits.params[:, :k], p, q, 0.99)
    start[:, 0] = 0  # the exact likelihood takes the mean in place of the intercept
    exact = minimise(fits.series, start, (p, q), restricted=True, exact=True)
    exact.params[:, 0] *= 1 - exact.params[:, 1 : 1 + p].sum(axis=1)

    stationary = _roots_outside(fits.params[:, 1 : 1 + p], 1.0)
    invertible = _roots_outside(-fits.params[:, 1 + p : k], _CONDITIONAL_ROOT)
    kept = _roots_outside(-exact.params[:, 1 + p :], _EXACT_ROOT)
    fits.params[kept, :k], fits.residuals[kept] = exact.params[kept], exact.residuals[kept]
    fits.params[kept, k] = fits.variances[kept, 0] = _root_mean_square(exact.residuals[kept]) ** 2
    fits.status[kept] = _status(exact)[kept]
    fits.status[~kept & ~invertible] = Status.NOT_INVERTIBLE
    fits.status[~stationary] = Status.NOT_STATIONARY
    return fits


def evaluate(series: Floats, orders: Orders, params: Floats) -> NullFits:
    """The residuals and variances at given parameters, left in the units of the series.

    The variance starts at the mean square of the residuals.
    """
    p, q, u, v = orders
    k, count = 1 + p + q, len(series)
    params = np.array(np.broadcast_to(params, (count, k + 1 + u + v)), dtype=float)
    residuals = minimise(series, params[:, :k], (p, q), iterations=0).residuals
    variances = params[:, k:]
    if u:
        spread = _root_mean_square(residuals)[:, None]
        garch = np.hstack([params[:, k : k + 1] / spread**2, params[:, k + 1 :]])
        fit = minimise(residuals / spread, garch, variance=(u, v), iterations=0)
        variances = fit.variances * spread**2
    status = np.where(np.isfinite(variances + residuals).all(1), Status.CONVERGED, Status.NO_FIT)
    units = np.zeros(count), np.ones(count)
    return NullFits(orders, series, *units, params, residuals, variances, status)


def _standardize(series: Floats) -> tuple[Floats, Floats, Floats]:
    center = series.mean(axis=1)
    centred = series - center[:, None]
    scale = _root_mean_square(centred)
    centred /= scale[:, None]
    return centred, center, scale


def _root_mean_square(rows: Floats) -> Floats:
    """NaN in place of 0, so that a degenerate row fails quietly and is counted."""
    squares = np.einsum("ij,ij->i", rows, rows) / rows.shape[1]
    return np.sqrt(np.where(squares > 0, squares, np.nan))


def _status(fit: Minimum) -> Ints:
    ended = np.where(fit.converged, Status.CONVERGED, Status.NOT_CONVERGED)
    return np.where(np.isfinite(fit.loss), ended, Status.NO_FIT)


def _partials(coefficients: Floats, limit: float) -> Floats:
    """The partial autocorrelations of 1 - sum c_j z^j, each clipped to `limit` in size."""
    partials = coefficients.copy()
    for m in range(partials.shape[1] - 1, -1, -1):
        last = partials[:, m : m + 1] = partials[:, m : m + 1].clip(-limit, limit)
        lower = partials[:, :m]
        partials[:, :m] = (lower + last * lower[:, ::-1]) / (1 - last**2)
    return partials


def _with_partials(params: Floats, p: int, q: int, limit: float) -> Floats:
    """`params` as the start of a restricted fit."""
    start, ar, ma = params.copy(), slice(1, 1 + p), slice(1 + p, 1 + p + q)
    start[:, ar], start[:, ma] = _partials(params[:, ar], limit), -_partials(-params[:, ma], limit)
    return start


def _roots_outside(coefficients: Floats, modulus: float) -> Flags:
    """Whether every root of 1 - sum c_j z^j lies outside `modulus`, for each row."""
    scaled = coefficients * modulus ** np.arange(1, coefficients.shape[1] + 1)
    limit = 1 - 1e-12
    return np.abs(_partials(scaled, limit)).max(axis=1, initial=0) < limit
