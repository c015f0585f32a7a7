"""The null fits that the paper's tables match.

For sLMg it is one climb of the joint likelihood. For sLM, which has no GARCH terms, it is the exact
likelihood.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tarma.estimation.null_fit import NullFits, Status, fit_linear, root_mean_square, status_of
from tarma.estimation.null_optimisers import Lanes, Panel, roots_outside, with_partials
from tarma.model.structure import Model
from tarma.support.arrays import Flags, Floats

TABLES_START = (0.001, 0.05, 0.9)  # omega / var(x), the sum of alphas, the sum of betas


def fit_from_one_start(
    series: Floats,
    model: Model,
    *,
    starts: Sequence[tuple[float, float, float]] = (TABLES_START,),
    from_mean: bool = True,
    drop_outside: bool = True,
) -> NullFits:
    """Fit ARMA and GARCH jointly to each row, setting out from the least-squares ARMA fit.

    This follows the estimator of the authors' later package, which calls R's rugarch. It minimises
    sum_t (log h_t + e_t^2 / h_t) / 2 over all n dates, where

        e_t = x_t - mu,  mu = const / (1 - sum ar_i)                 on the first p dates,
        e_t = x_t - const - sum ar_i x_{t-i} - sum ma_j e_{t-j}      on the others,

    and h_t starts at the mean square of the least-squares residuals. The climb often stops at a
    lower peak, with alpha = 0. The keywords let the study take away one ingredient at a time.

    Parameters
    ----------
    starts
        GARCH values to set out from, each as `TABLES_START`. The highest peak is kept.
    from_mean
        If False, the first p residuals are 0 and those dates are left out of the sum.
    drop_outside
        Fail where the one coefficient of a first-order AR or MA part is 1 or more in size in the
        least-squares fit. At higher orders such a coefficient is no sign of a unit root.
    """
    orders = model.orders
    arma_model = Model.of_orders(orders.ar, orders.ma, 0, 0)
    arma = fit_linear(series, arma_model, None, restricted=False, joint=False)
    arma_params = arma.params[:, : len(arma_model.terms)]

    optimiser = Lanes(model, restricted=True)
    mean_start = optimiser.as_starts(arma_params)
    variance = arma.series.var(axis=1)
    points = [np.hstack([mean_start, _garch_start(start, variance, model)]) for start in starts]
    by_series_then_start = np.stack(points, axis=1).reshape(len(series) * len(starts), -1)
    fit = optimiser.fit_jointly(Panel.of(arma.series), by_series_then_start, from_mean)

    status = status_of(fit)
    if drop_outside:
        ar = arma_params[:, 1 : 1 + orders.ar]
        ma = arma_params[:, 1 + orders.ar :]
        status[_outside_bounds(ma)] = Status.NOT_INVERTIBLE
        status[_outside_bounds(ar)] = Status.NOT_STATIONARY
    return NullFits(
        model,
        arma.series,
        arma.center,
        arma.scale,
        fit.params,
        fit.residuals,
        fit.variances,
        status,
    )


def _garch_start(start: tuple[float, float, float], variance: Floats, model: Model) -> Floats:
    """(omega, alpha.., beta..) for series of each `variance`; the lags share each sum equally."""
    omega_share, alpha_sum, beta_sum = start
    orders = model.orders
    omega = omega_share * variance
    alpha = np.full((len(variance), orders.arch), alpha_sum) / orders.arch
    beta = np.full((len(variance), orders.garch), beta_sum) / orders.garch
    return np.column_stack([omega, alpha, beta])


def _outside_bounds(coefficients: Floats) -> Flags:
    """Whether each row is a single coefficient, of size 1 or more."""
    first_order = coefficients.shape[1] == 1
    return first_order & (np.abs(coefficients) >= 1).any(axis=1)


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
    fits = fit_linear(series, replace(model, differences=()), None, restricted, joint=False)
    stationary = roots_outside(fits.params[:, ar], 1.0)
    invertible = roots_outside(-fits.params[:, ma], _CONDITIONAL_ROOT)

    # The exact likelihood takes the mean mu in place of the intercept mu (1 - sum ar_i).
    start = with_partials(fits.params[:, :n_mean], orders.ar, orders.ma, _START_PARTIAL)
    start[:, 0] = 0  # the series is centred
    exact = Lanes(model, restricted=True).fit_exactly(Panel.of(fits.series), start)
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
    return replace(fits, model=model)
