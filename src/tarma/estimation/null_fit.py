"""The estimators of the linear model, for many series at once.

Each series is standardized before it is fitted, so that no result depends on its units. A plain
ARMA-GARCH model goes to the lane kernels, which fit eight series at a time; any other goes to the
general criterion. `fit_linear` chooses.
"""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from itertools import product

import numpy as np

from tarma.arrays import Flags, Floats, Ints
from tarma.errors import FitError, option
from tarma.estimation.criterion import Problem
from tarma.estimation.likelihood import Likelihood
from tarma.estimation.newton import Solution
from tarma.kernels.fast.minimise import MAX_PARTIAL, Minimum, minimise
from tarma.kernels.mean_filter import AR, MA
from tarma.model.data import Data
from tarma.model.structure import Model

LANE_ORDER = 24
MOST_PERSISTENT = 0.999
# The GARCH likelihood often has two peaks, so it is climbed from a persistent start and from a
# short-lived one. Each is (sum of alphas, sum of betas).
_GARCH_STARTS = ((0.05, 0.9), (0.2, 0.2))
# Where one residual holds this share of the sum of squares, more peaks lie on the bounds.
_DOMINANT, _BOUND_STARTS = 0.2, ((0.0, 0.998), (0.0, 0.98), (0.02, 0.97), (0.5, 0.49), (0.98, 0.0))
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


_FAILURES = {
    Status.NO_FIT: "its likelihood is not finite, as when the series follows an exact recursion",
    Status.NOT_STATIONARY: "the conditional fit is not stationary",
    Status.NOT_INVERTIBLE: "the conditional fit has an MA root on or near the unit circle",
}


@dataclass(frozen=True)
class NullFits:
    """Fits to `series` = (w - center) / scale, a row for each; all fields are in those units.

    The regressors are standardized too, by the centres and sizes in `units`.
    """

    model: Model
    series: Floats
    center: Floats
    scale: Floats
    params: Floats  # in the order of the model's names
    residuals: Floats
    variances: Floats  # one column where the variance is constant
    status: Ints
    units: Floats = field(default_factory=lambda: np.empty((2, 0)))

    def original_params(self) -> Floats:
        """The parameters in the data's own units."""
        k, result = len(self.model.terms), self.params.copy()
        slopes = result[:, k - self.units.shape[1] : k]
        slopes *= self.scale[:, None] / self.units[1]
        result[:, 0] *= self.scale
        result[:, 0] += self.center * (1 - result[:, 1 : 1 + len(self.model.lags(AR))].sum(axis=1))
        result[:, 0] -= slopes @ self.units[0]
        result[:, k] *= self.scale**2
        if self.model.distribution == "t":
            result[:, -1] = 1 / result[:, -1]
        return result

    def take(self, rows: Ints | slice) -> "NullFits":
        """The fits at `rows`, which may repeat."""
        names = "series", "center", "scale", "params", "residuals", "variances", "status"
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def refuse_failure(self) -> None:
        """Raise `FitError` if the first fit failed."""
        if (status := Status(self.status[0])) >= Status.NO_FIT:
            other = f" or {option('convention', 'theory')}" if status > Status.NO_FIT else ""
            raise FitError(
                f"The model {self.model.title} cannot be fitted: {_FAILURES[status]}. "
                f"Try other orders{other}."
            )


def is_plain(model: Model) -> bool:
    """Whether the lane kernels can fit it: every lag up to the orders, and nothing else."""
    p, q, _, _ = model.orders
    gaussian = model.distribution == "normal" and not (model.variance and model.variance.leverage)
    complete = len(model.terms) == 1 + p + q and not model.regressors.names
    return gaussian and complete and max(p, q) <= LANE_ORDER


def fit_linear(
    levels: Floats,
    model: Model,
    data: Data | None,
    restricted: bool = True,
    joint: bool = True,
    near: NullFits | None = None,
) -> NullFits:
    """Fit each row: the mean by least squares, then the variance, then both `joint`ly.

    `data` holds the regressors. A `restricted` fit is kept stationary and invertible. The rows of
    a bootstrap start from the fits that they were drawn from, which are `near`.
    """
    if is_plain(model):
        return fit_conditional(model.differenced(levels), model, restricted, joint)
    assert data is not None
    rows = []
    for i, values in enumerate(levels):
        own = replace(data, sample=replace(data.sample, values=values))
        problem = Problem.of(model, own, restricted=restricted)
        rows.append(_general_row(problem, joint, None if near is None else near.params[i]))
    units = np.array(problem.units)[:, MA + 1 :]
    return replace(NullFits(model, *map(np.array, zip(*rows, strict=True))), units=units)


def maximum(
    problem: Problem, joint: bool = True, guess: Floats | None = None
) -> tuple[Likelihood, Solution]:
    """The general fit of one series, as `fit_conditional` makes it for a plain model."""
    k, layout = len(problem.model.terms), problem.layout(())
    if guess is None:
        mean = problem.minimise((), np.zeros(k), 1e-10)
    else:
        varies = joint and problem.model.orders.arch  # then least squares only sets the start-up
        mean = problem.minimise((), guess[:k], 1e-4 if varies else 1e-8)
    state = problem.state(mean.params, layout)
    e, size = state.e[problem.first :], state.loss / (problem.nobs + problem.model.orders.ar)
    whole = Likelihood.after(problem, e, size=size, most_persistent=MOST_PERSISTENT)
    whole = whole.linear_start_up()
    if not size > _EXACT_FIT**2:
        return whole, Solution(np.inf, whole.starts(mean.params)[0], False)
    if len(problem.model.names) == k + 1:
        return whole, mean._replace(params=np.append(mean.params, state.loss / problem.nobs))
    if guess is not None and joint:
        start = np.concatenate([mean.params, [guess[k] * size], guess[k + 1 :]])
        if (found := whole.minimise((), start, 1e-6)).converged:
            return whole, found
    second = replace(whole, given=state)
    starts = second.starts(np.empty(0), _GARCH_STARTS)
    found = min((second.minimise((), start) for start in starts), key=lambda one: one.rank)
    found = Solution(found.loss, np.r_[mean.params, found.params], mean.converged & found.converged)
    if joint:
        starts = [found.params]
        if problem.restricted and _dominated(e[None])[0]:
            starts += list(_bound_starts(whole.starts(mean.params, _BOUND_STARTS), problem.model))
        found = min(
            (whole.minimise((), start, 1e-10) for start in starts), key=lambda one: one.rank
        )
    return whole, found


@np.errstate(all="ignore")
def _general_row(problem: Problem, joint: bool, guess: Floats | None) -> tuple[object, ...]:
    """The fields of `NullFits` for one series, rescaled to residuals of unit size."""
    model, lead = problem.model, problem.start
    length, varies = problem.nobs + lead, bool(model.orders.arch)
    if not 0 < problem.scale < np.inf:
        lost = np.full(length, np.nan)
        fields = np.full(len(model.names), np.nan), lost, lost[: None if varies else 1]
        return lost, np.nan, np.nan, *fields, Status.NO_FIT
    whole, found = maximum(problem, joint, guess)
    state, size = whole.state(found.params, whole.layout(())), np.sqrt(whole.size)
    params, k = found.params.copy(), len(model.terms)
    params[:k][~np.isin(model.table[1], (AR, MA))] /= size
    params[k] /= whole.size
    h = np.r_[np.ones(lead), state.h / whole.size] if varies else params[k : k + 1]
    status = Status(not found.converged) if found.loss < np.inf else Status.NO_FIT
    x, e = whole.source[AR, -length:] / size, state.e[-length:] / size
    return x, problem.centre, problem.scale * size, params, e, h, status


def _bound_starts(starts: Floats | list[Floats], model: Model) -> Floats:
    """`starts`; and the last, which is pure ARCH, again with other first AR and MA coefficients.

    At those peaks the mean is bent so that a large residual comes just before the dominant one.
    """
    kind, rows = model.table[1], list(starts)
    for ar, ma in product(*((-0.9, -0.3, 0.3, 0.9) if s in kind else (0,) for s in (AR, MA))):
        row = np.array(starts[-1])
        row[np.flatnonzero(kind == AR)[:1]], row[np.flatnonzero(kind == MA)[:1]] = ar, ma
        row[len(kind)] *= 10
        rows.append(row)
    return np.array(rows)


def _dominated(residuals: Floats) -> Flags:
    squares = residuals * residuals
    return squares.max(axis=1) > np.maximum(_DOMINANT, 30 / squares.shape[1]) * squares.sum(axis=1)


def fit_conditional(series: Floats, model: Model, restricted: bool, joint: bool) -> NullFits:
    """`fit_linear` in the lanes."""
    p, q, u, v = model.orders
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
        status = np.where(np.isnan(spread), Status.NO_FIT, status_of(mean))
        return NullFits(model, z, center, scale, params, residuals, variances, status)

    def starts(sums: tuple[tuple[float, float], ...]) -> Floats:
        rows = [[1 - a - b * bool(v), *[a / u] * u, *[b / max(v, 1)] * v] for a, b in sums]
        return np.array(rows if v else rows[-1:])

    fit = minimise(residuals, np.tile(starts(_GARCH_STARTS), (len(z), 1)), variance=(u, v))
    params, status = np.hstack([params, fit.params]), np.maximum(status_of(mean), status_of(fit))
    if joint:
        start = with_partials(params, p, q, MAX_PARTIAL) if restricted else params
        fit = minimise(z, start, (p, q), (u, v), restricted=restricted)
        for row in np.flatnonzero(_dominated(residuals)) if restricted else ():
            more = np.tile(start[row], (len(own := starts(_BOUND_STARTS)), 1))
            more[:, 1 + p + q :] = own
            other = minimise(
                z[row : row + 1], _bound_starts(more, model), (p, q), (u, v), restricted=True
            )
            if other.loss[0] < fit.loss[row]:
                for kept, better in zip(fit, other, strict=True):
                    kept[row] = better[0]
        params, status = fit.params, status_of(fit)
    return NullFits(model, z, center, scale, params, fit.residuals, fit.variances, status)


def fit_exact(series: Floats, model: Model, restricted: bool) -> NullFits:
    """The published sLM's ARMA fit: exact maximum likelihood, started from the conditional fit."""
    p, q, _, _ = model.orders
    k, fits = 1 + p + q, fit_conditional(series, model, restricted, joint=False)
    start = with_partials(fits.params[:, :k], p, q, 0.99)
    start[:, 0] = 0  # the exact likelihood takes the mean in place of the intercept
    exact = minimise(fits.series, start, (p, q), restricted=True, exact=True)
    exact.params[:, 0] *= 1 - exact.params[:, 1 : 1 + p].sum(axis=1)

    stationary = _roots_outside(fits.params[:, 1 : 1 + p], 1.0)
    invertible = _roots_outside(-fits.params[:, 1 + p : k], _CONDITIONAL_ROOT)
    kept = _roots_outside(-exact.params[:, 1 + p :], _EXACT_ROOT)
    fits.params[kept, :k], fits.residuals[kept] = exact.params[kept], exact.residuals[kept]
    fits.params[kept, k] = fits.variances[kept, 0] = _root_mean_square(exact.residuals[kept]) ** 2
    fits.status[kept] = status_of(exact)[kept]
    fits.status[~kept & ~invertible] = Status.NOT_INVERTIBLE
    fits.status[~stationary] = Status.NOT_STATIONARY
    return fits


def evaluate(series: Floats, model: Model, params: Floats) -> NullFits:
    """A plain model's residuals and variances at given parameters, left in the units of the series.

    The variance starts at the mean square of the residuals.
    """
    p, q, u, v = model.orders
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
    return NullFits(model, series, *units, params, residuals, variances, status)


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


def status_of(fit: Minimum) -> Ints:
    """How each of the lanes' fits ended."""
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


def with_partials(params: Floats, p: int, q: int, limit: float) -> Floats:
    """`params` as the start of a restricted fit."""
    start, ar, ma = params.copy(), slice(1, 1 + p), slice(1 + p, 1 + p + q)
    start[:, ar], start[:, ma] = _partials(params[:, ar], limit), -_partials(-params[:, ma], limit)
    return start


def _roots_outside(coefficients: Floats, modulus: float) -> Flags:
    """Whether every root of 1 - sum c_j z^j lies outside `modulus`, for each row."""
    scaled = coefficients * modulus ** np.arange(1, coefficients.shape[1] + 1)
    limit = 1 - 1e-12
    return np.abs(_partials(scaled, limit)).max(axis=1, initial=0) < limit
