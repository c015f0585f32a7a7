"""The residual bootstrap's series: each fitted null, driven by its own standardized residuals."""

import numpy as np

from tarma.arrays import Floats, Ints
from tarma.kernels.simulate import garch_paths, tarma_paths
from tarma.models.null_fit import NullFits, Status

_BURN_IN = 200


def resample(fits: NullFits, rows: Ints, rng: np.random.Generator) -> Floats:
    """A series from the fit of each of `rows`, which ascend; NaN where that fit failed."""
    owners, owner = np.unique(rows, return_inverse=True)
    own, n = fits.take(owners), fits.series.shape[1]
    z = (own.residuals / np.sqrt(own.variances))[:, fits.orders[0] :]
    z = (z - z.mean(axis=1, keepdims=True)) / z.std(axis=1, keepdims=True)
    picks = rng.integers(z.shape[1], size=(len(rows), _BURN_IN + n))
    shocks = z.take(picks + z.shape[1] * owner[:, None])
    # Simulating deviations and adding the sample's mean spares a long climb from zero.
    deviations = _deviations(own, np.bincount(owner), shocks)[:, _BURN_IN:]
    return own.center[owner, None] + own.scale[owner, None] * deviations


def _deviations(fits: NullFits, counts: Ints, shocks: Floats) -> Floats:
    """Drive each fit, without its intercept, with the next `counts` rows of `shocks`.

    The kernels are called directly: building a `Process` for each fit would cost ten times as much.
    """
    p, q, u, v = fits.orders
    _, ar, ma, omega, alpha, beta = np.split(fits.params, np.cumsum([1, p, q, 1, u]), axis=1)
    ar, ma = (np.stack([part, part], axis=1) for part in (ar, ma))
    alpha, beta = (
        np.pad(part, [(0, 0), (0, max(u, v, 1) - part.shape[1])]) for part in (alpha, beta)
    )
    later = np.cumsum((alpha + beta)[:, ::-1], axis=1)[:, ::-1]
    carried = np.ascontiguousarray(later * omega / (1 - later[:, :1]))
    eps, x, const = np.empty(shocks.shape), np.full(shocks.shape, np.nan), np.zeros(2)
    for i, end in enumerate(np.cumsum(counts)):
        if fits.status[i] < Status.NO_FIT:
            part = slice(end - counts[i], end)
            garch_paths(omega[i, 0], alpha[i], beta[i], carried[i], shocks[part], eps[part])
            tarma_paths(const, ar[i], ma[i], 0.0, 1, 0, eps[part], x[part])
    return x
