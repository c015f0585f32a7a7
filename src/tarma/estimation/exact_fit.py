"""The null fit of the published sLM test, which has no GARCH terms."""

import numpy as np

from tarma.arrays import Floats
from tarma.estimation.null_fit import fit_in_stages, root_mean_square
from tarma.estimation.null_fits import NullFits, Status, status_of
from tarma.estimation.null_optimisers import Lanes, Panel
from tarma.estimation.polynomials import roots_outside, with_partials
from tarma.kernels.fast.minimise import minimise
from tarma.model.structure import Model

# The published sLM leaves exact maximum likelihood for the conditional fit when an MA root is
# inside the first modulus, and gives up when that fit has one inside the second.
_EXACT_ROOT = 1.10
_CONDITIONAL_ROOT = 1.04
_START_PARTIAL = 0.99  # the largest partial autocorrelation that the exact fit starts from


def fit_exact(series: Floats, model: Model, restricted: bool) -> NullFits:
    """The published sLM's ARMA fit: exact maximum likelihood, started from the conditional fit.

    The rows of `series` are differenced already. The conditional fit stays where the exact one has
    an MA root near the unit circle.
    """
    orders = model.orders
    ar = slice(1, 1 + orders.ar)
    ma = slice(ar.stop, ar.stop + orders.ma)
    n_mean = ma.stop
    no_regressors = np.empty((1, 0, series.shape[1]))
    optimiser = Lanes(model, restricted)
    no_units = np.empty((2, 0))
    fits = fit_in_stages(Panel(series, no_regressors), no_units, optimiser, joint=False)
    stationary = roots_outside(fits.params[:, ar], 1.0)
    invertible = roots_outside(-fits.params[:, ma], _CONDITIONAL_ROOT)

    # The exact likelihood takes the mean mu in place of the intercept mu (1 - sum ar_i).
    start = with_partials(fits.params[:, :n_mean], orders.ar, orders.ma, _START_PARTIAL)
    start[:, 0] = 0  # the series is centred
    exact = minimise(fits.series, start, mean=(orders.ar, orders.ma), restricted=True, exact=True)
    exact.params[:, 0] *= 1 - exact.params[:, ar].sum(axis=1)

    kept = roots_outside(-exact.params[:, ma], _EXACT_ROOT)
    variance = root_mean_square(exact.residuals[kept]) ** 2
    fits.params[kept, :n_mean] = exact.params[kept]
    fits.params[kept, n_mean] = variance
    fits.residuals[kept] = exact.residuals[kept]
    fits.variances[kept, 0] = variance
    fits.status[kept] = status_of(exact)[kept]
    fits.status[~kept & ~invertible] = Status.NOT_INVERTIBLE
    fits.status[~stationary] = Status.NOT_STATIONARY
    return fits
