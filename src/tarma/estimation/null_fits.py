"""The linear model's estimates on many series, and how each fit ended."""

from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from tarma.arrays import Floats, Ints
from tarma.errors import FitError, option
from tarma.kernels.fast.minimise import Minimum
from tarma.kernels.mean_filter import AR
from tarma.model.structure import Model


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
    ended = np.where(fit.converged, Status.CONVERGED, Status.NOT_CONVERGED)
    return np.where(np.isfinite(fit.loss), ended, Status.NO_FIT)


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
