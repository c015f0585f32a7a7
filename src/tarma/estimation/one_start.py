"""The null fit that the paper's sLMg tables match: one climb of the joint likelihood."""

from collections.abc import Sequence

import numpy as np

from tarma.arrays import Floats
from tarma.estimation.null_fit import NullFits, Status, fit_conditional, status_of, with_partials
from tarma.kernels.fast.minimise import MAX_PARTIAL, minimise
from tarma.model.structure import Model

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

    The climb often stops at a lower peak, with alpha = 0. The keyword arguments let the study
    take away one ingredient at a time.

    Parameters
    ----------
    starts
        GARCH values to set out from. The highest peak is kept.
    from_mean
        Take the series to stand at its mean before it begins. Otherwise the first residuals are 0.
    drop_outside
        Fail where an unrestricted least-squares AR or MA coefficient is 1 or more in size.
    """
    p, q, u, v = model.orders
    arma = fit_conditional(series, Model.of_orders(p, q, 0, 0), restricted=False, joint=False)
    z, k, lead = arma.series, 1 + p + q, p if from_mean else 0
    points = np.empty((len(z), len(starts), k + 1 + u + v))
    points[:, :, :k] = with_partials(arma.params[:, :k], p, q, MAX_PARTIAL)[:, None]
    for i, (omega, alpha, beta) in enumerate(starts):
        points[:, i, k] = omega * z.var(axis=1)
        points[:, i, k + 1 :] = [alpha / u] * u + [beta / max(v, 1)] * v
    padded = np.pad(z, ((0, 0), (lead, 0)))
    fit = minimise(padded, points.reshape(-1, points.shape[2]), (p, q), (u, v), restricted=True)

    status = status_of(fit)
    if drop_outside:
        outside = np.abs(arma.params) >= 1
        status[outside[:, 1 + p : k].any(axis=1)] = Status.NOT_INVERTIBLE
        status[outside[:, 1 : 1 + p].any(axis=1)] = Status.NOT_STATIONARY
    residuals, variances = fit.residuals[:, lead:].copy(), fit.variances[:, lead:].copy()
    return NullFits(model, z, arma.center, arma.scale, fit.params, residuals, variances, status)
