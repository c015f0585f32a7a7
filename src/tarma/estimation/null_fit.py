"""The fit of the linear model, the tests' null, to many series at once.

    w_t = const + sum ar_i w_{t-i} + sum ma_j e_{t-j} + b' z_t + e_t,        Var(e_t | past) = h_t

w is the series after any differences, and z_t holds the regressors; the paper has none, and its z_t
is the standardized shock. It writes phi_i for ar_i, and -theta_j for ma_j.

The fit has three stages: the mean by conditional least squares; the variance on those residuals;
and, if asked, both together by quasi-maximum likelihood (Francq and Zakoian 2004). Each series is
standardized first, so that no result depends on its units.
"""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from itertools import product

import numpy as np

from tarma.errors import FitError, option
from tarma.estimation.criterion import Units
from tarma.estimation.error_model import GarchStart
from tarma.estimation.newton import ON_BOUND
from tarma.estimation.null_optimisers import (
    General,
    Lanes,
    Optimiser,
    Panel,
    is_plain,
    roots_outside,
    variance_starts,
)
from tarma.kernels.fast.minimise import Effort, Minimum
from tarma.kernels.mean_filter import AR, MA, REGRESSOR
from tarma.model.data import Data
from tarma.model.structure import Model
from tarma.support.arrays import Flags, Floats, Ints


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


def status_of(fit: Minimum) -> Ints:
    """How each of the optimiser's fits ended."""
    # NumPy is slow to take an enum. A fit that has not converged is 1, and NO_FIT is 2.
    return np.add(~fit.converged, fit.loss == np.inf, dtype=np.int64)


@dataclass(frozen=True)
class NullFits:
    """Fits to `series` = (w - center) / scale, a row for each; all fields are in those units.

    The regressors are standardized too: `units` has a row of their centres and one of their sizes,
    which serve all the series. Without an intercept nothing is centred.
    """

    model: Model
    series: Floats
    center: Floats
    scale: Floats
    params: Floats  # in the order of the model's names, with 1 / nu for nu
    residuals: Floats  # 0 on the first p dates
    variances: Floats  # one column where the variance is constant
    status: Ints
    units: Floats = field(default_factory=lambda: np.empty((2, 0)))

    @property
    def failed(self) -> Flags:
        return self.status >= Status.NO_FIT.value

    def original_params(self) -> Floats:
        """The parameters in the data's own units.

        slope_j = b_j scale / size_j,        omega = omega* scale^2
        const   = const* scale + center (1 - sum ar_i) - sum slope_j centre_j
        """
        params = self.params.copy()
        n_mean = len(self.model.terms)
        centres, sizes = self.units
        slopes = params[:, n_mean - len(sizes) : n_mean]
        slopes *= self.scale[:, None] / sizes
        if self.model.has_intercept:
            ar = params[:, 1 : 1 + len(self.model.lags(AR))]
            params[:, 0] *= self.scale
            params[:, 0] += self.center * (1 - ar.sum(axis=1))
            params[:, 0] -= slopes @ centres
        params[:, n_mean] *= self.scale**2
        of_variance = params[:, n_mean + 1 :]
        of_variance[np.abs(of_variance) < ON_BOUND] = 0.0  # a step to a bound leaves rounding error
        if self.model.distribution == "t":
            params[:, -1] = 1 / params[:, -1]
        return params

    def take(self, rows: Ints | slice) -> "NullFits":
        """The fits at `rows`, which may repeat."""
        return replace(
            self,
            series=self.series[rows],
            center=self.center[rows],
            scale=self.scale[rows],
            params=self.params[rows],
            residuals=self.residuals[rows],
            variances=self.variances[rows],
            status=self.status[rows],
        )

    def refuse_failure(self) -> None:
        """Raise `FitError` if the first fit failed."""
        status = Status(self.status[0])
        if status < Status.NO_FIT:
            return
        way_out = "Try other orders"
        if status > Status.NO_FIT:
            way_out += f" or {option('convention', 'theory')}"
        raise FitError(
            f"The model {self.model.title} cannot be fitted: {_FAILURES[status]}. {way_out}."
        )


EXACT_FIT = 1e-9  # residuals this much smaller than the series are rounding error
# A bootstrap's refits stop sooner: the score is projected, so the statistic hardly moves.
_REFIT_AFRESH = Effort(tolerance=1e-2)
_REFIT_FROM_NEAR = Effort(tolerance=1e-4, damping=1e-4)
_CORNER_ROOT = 1.002  # an MA root of at most this modulus is on its bound
# Where one residual dominates, more peaks lie on the bounds. The sign of that, and the starts that
# look for those peaks, are rules of thumb.
_DOMINANT_SHARE = 0.2  # of the sum of squares
_DOMINANT_MULTIPLE = 30  # of the mean square
_BOUND_STARTS = (
    GarchStart(0.0, 0.998),
    GarchStart(0.0, 0.98),
    GarchStart(0.02, 0.97),
    GarchStart(0.5, 0.49),
    GarchStart(0.98, 0.0),
)
_BENT_COEFFICIENTS = (-0.9, -0.3, 0.3, 0.9)
_BENT_OMEGA_FACTOR = 10


def fit_linear(
    levels: Floats,
    model: Model,
    data: Data | None,
    restricted: bool = True,
    joint: bool = True,
    near: NullFits | None = None,
) -> NullFits:
    """Fit the model to each row of `levels`.

    `data` holds the regressors; those made of the series' own past are rebuilt for each row. A
    `restricted` fit is kept stationary and invertible. The rows of a bootstrap come with the fits
    that they were drawn from, which are `near`. They start from those, unless the model is plain.
    """
    w = model.differenced(levels)
    regressors = np.empty((1, 0, w.shape[1]))
    units = np.empty((2, 0))
    if model.regressors.names:
        assert data is not None
        regressors, units = standardized_regressors(levels, model, data)

    optimiser: Optimiser
    if is_plain(model):
        optimiser = Lanes(model, restricted, Effort() if near is None else _REFIT_AFRESH)
        near = None
    elif near is None or model.distribution == "t":
        optimiser = General(model, restricted)
    else:
        optimiser = Lanes(model, restricted, _REFIT_FROM_NEAR)
    return fit_in_stages(Panel(w, regressors), units, optimiser, joint, near)


def standardized_regressors(levels: Floats, model: Model, data: Data) -> tuple[Floats, Floats]:
    """The regressors of a `Panel`, and their centres and sizes, which are those in `data`."""
    dates = slice(model.difference_span, None)
    of_inputs = Units.of(model, centre=0.0, scale=1.0, regressors=data.regressors[:, dates])
    units = np.array([of_inputs.centres[REGRESSOR:], of_inputs.sizes[REGRESSOR:]])
    regressors = data.regressors[None]
    if model.regressors.has_lags:
        regressors = np.array([data.with_levels(model, row).regressors for row in levels])
    centres, sizes = units[:, :, None]
    return (regressors[:, :, dates] - centres) / sizes, units


def fit_in_stages(
    panel: Panel,
    units: Floats,
    optimiser: Optimiser,
    joint: bool,
    near: NullFits | None = None,
) -> NullFits:
    """The three stages, on series that are still in their own units."""
    model = optimiser.model
    n_mean = len(model.terms)
    count, length = panel.series.shape

    # The mean, by least squares.
    center = panel.series.sum(axis=1) / length if model.has_intercept else np.zeros(count)
    series = panel.series - center[:, None]
    scale = root_mean_square(series)
    series /= scale[:, None]
    starts = np.zeros((count, n_mean))
    if near is not None:
        near_params = _shrunk(near.params[:, :n_mean], model, scale / near.scale)
        starts = optimiser.as_starts(near_params)
    mean = _mean_fit(optimiser, Panel(series, panel.regressors), starts)

    # From here on the unit is the residuals' root mean square.
    deviation = root_mean_square(mean.residuals, least=EXACT_FIT)
    panel = Panel(series / deviation[:, None], panel.regressors)
    scale = scale * deviation
    mean_params = _shrunk(mean.params, model, deviation)
    resid = mean.residuals / deviation[:, None]

    if not model.orders.arch and model.distribution == "normal":
        # omega = sum e_t^2 / (n - p), as the first p residuals are 0. In this unit the sum is n.
        nobs = length - model.orders.ar
        variances = np.full((count, 1), length / nobs)
        params = np.hstack([mean_params, variances])
        status = np.where(np.isnan(deviation), Status.NO_FIT, status_of(mean))
        return NullFits(model, panel.series, center, scale, params, resid, variances, status, units)

    if not joint:
        fit = optimiser.fit_variance(resid)
        params = np.concatenate([mean_params, fit.params], axis=1)
        status = np.maximum(status_of(mean), status_of(fit))  # the worse of the two
    else:
        if near is None:
            fit = _joint_fit(optimiser, panel, mean_params, resid)
        else:
            fit = _joint_refit(optimiser, panel, mean_params, resid, near.params[:, n_mean:])
        params = fit.params
        status = status_of(fit)
    variances = fit.variances if model.orders.arch else params[:, n_mean : n_mean + 1]
    return NullFits(
        model, panel.series, center, scale, params, fit.residuals, variances, status, units
    )


def _mean_fit(optimiser: Optimiser, panel: Panel, starts: Floats) -> Minimum:
    """Least squares. A restricted fit that ends with an MA root on its bound gets a second start.

    Zero is a saddle, from which a step can land in the corner where the AR and MA roots cancel.
    The second start shares the first autocorrelation between ar_1 and ma_1.
    """
    fit, model = optimiser.fit_mean(panel, starts), optimiser.model
    if not optimiser.restricted or (first_lags := model.term_lags == 1).sum() != 2:
        return fit
    ma = model.by_lag(fit.params, MA)[:, 0]
    rows = np.flatnonzero(~roots_outside(-ma, _CORNER_ROOT) & np.isfinite(fit.loss))
    if len(rows):
        trapped = panel.take(rows)
        autocorrelation = np.mean(trapped.series[:, 1:] * trapped.series[:, :-1], axis=1)
        other = optimiser.fit_mean(trapped, np.outer(autocorrelation / 2, first_lags))
        better = other.loss < fit.loss[rows]
        _overwrite(fit, rows[better], Minimum._make(field[better] for field in other))
    return fit


def _joint_fit(optimiser: Optimiser, panel: Panel, mean_params: Floats, resid: Floats) -> Minimum:
    """Fit the variance to the least-squares residuals, and climb the joint likelihood from it."""
    variance = optimiser.fit_variance(resid)
    starts = optimiser.as_starts(np.hstack([mean_params, variance.params]))
    fit = optimiser.fit_jointly(panel, starts)
    if not optimiser.restricted:
        return fit
    for row in np.flatnonzero(_is_dominated(resid)):
        more_starts = _starts_on_bounds(starts[row], optimiser.model)
        other = optimiser.fit_jointly(panel.take(slice(row, row + 1)), more_starts)
        if other.loss[0] < fit.loss[row]:
            _overwrite(fit, slice(row, row + 1), other)
    return fit


def _joint_refit(
    optimiser: Optimiser, panel: Panel, mean_params: Floats, resid: Floats, error_params: Floats
) -> Minimum:
    """Climb the joint likelihood from these `error_params`; where that fails, start afresh."""
    starts = optimiser.as_starts(np.hstack([mean_params, error_params]))
    fit = optimiser.fit_jointly(panel, starts)
    failed = np.flatnonzero(~fit.converged)
    if len(failed):
        afresh = _joint_fit(optimiser, panel.take(failed), mean_params[failed], resid[failed])
        _overwrite(fit, failed, afresh)
    return fit


def _overwrite(fit: Minimum, rows: np.ndarray | slice, other: Minimum) -> None:
    for ours, theirs in zip(fit, other, strict=True):
        ours[rows] = theirs


def _is_dominated(resid: Floats) -> Flags:
    """Whether one square is over a fifth of their sum, and over 30 times their mean of 1."""
    largest = np.maximum(resid.max(axis=1), -resid.min(axis=1))
    return largest**2 > max(_DOMINANT_SHARE * resid.shape[1], _DOMINANT_MULTIPLE)


def _starts_on_bounds(start: Floats, model: Model) -> Floats:
    """The mean of `start`, with variances near the corners of their range.

    The last is pure ARCH, and is tried again with other first AR and MA coefficients: at those
    peaks the mean is bent, so that a large residual comes just before the dominant one.
    """
    kind = model.sources
    n_mean = len(kind)
    corners = variance_starts(model, _BOUND_STARTS)
    rows = [np.concatenate([start[:n_mean], errors]) for errors in corners]
    pure_arch = rows[-1]
    first_terms = [np.flatnonzero(kind == source)[0] for source in (AR, MA) if source in kind]
    for coefficients in product(_BENT_COEFFICIENTS, repeat=len(first_terms)):
        bent = pure_arch.copy()
        bent[first_terms] = coefficients
        bent[n_mean] *= _BENT_OMEGA_FACTOR  # omega follows the mean's terms
        rows.append(bent)
    return np.array(rows)


def _shrunk(mean_params: Floats, model: Model, divisors: Floats) -> Floats:
    """The coefficients of each series divided by its divisor: all change but the AR and MA ones."""
    return mean_params / np.where(model.term_lags, 1.0, divisors[:, None])


def root_mean_square(rows: Floats, least: float = 0.0) -> Floats:
    """NaN unless it is above `least`, so that a degenerate row fails quietly and is counted."""
    sizes = np.sqrt(np.vecdot(rows, rows) / rows.shape[1])
    sizes[sizes <= least] = np.nan
    return sizes


def evaluate(series: Floats, model: Model, params: Floats) -> NullFits:
    """A plain model's residuals and variances at given parameters, left in the units of the series.

    The variance starts at the mean square of the residuals.
    """
    orders = model.orders
    count = len(series)
    n_mean = 1 + orders.ar + orders.ma
    n_params = n_mean + 1 + orders.arch + orders.garch
    params = np.array(np.broadcast_to(params, (count, n_params)), dtype=float)
    filters = Lanes(model, restricted=False, effort=Effort(iterations=0))
    mean = filters.fit_mean(Panel.of(series), params[:, :n_mean])
    resid = mean.residuals
    variances = params[:, n_mean:]
    if orders.arch:
        deviation = root_mean_square(resid)[:, None]
        garch = params[:, n_mean:].copy()
        garch[:, :1] /= deviation**2  # omega, for residuals of mean square 1
        variances = filters.fit_variance(resid / deviation, garch).variances * deviation**2
    finite = np.isfinite(variances + resid).all(axis=1)
    status = np.where(finite, Status.CONVERGED, Status.NO_FIT)
    center = np.zeros(count)
    scale = np.ones(count)
    return NullFits(model, series, center, scale, params, resid, variances, status)
