"""Series drawn from a fitted null."""

from collections.abc import Iterator

import numpy as np

from tarma.arrays import Floats, Ints
from tarma.estimation.null_fit import NullFits, Status
from tarma.inference.specification import Specification
from tarma.kernels.mean_filter import AR, MA
from tarma.kernels.simulate import garch_paths, tarma_paths
from tarma.kernels.variance_filter import ALPHA, BETA, GAMMA
from tarma.model.structure import Variance

_BURN_IN = 200


def resample(
    series: Floats,
    fits: NullFits,
    spec: Specification,
    rows: Ints,
    rng: np.random.Generator,
    wild: bool = False,
) -> Floats:
    """A series from the fit of each of `rows`, which ascend; NaN where that fit failed.

    Its innovations are the fitted variance equation's, on resampled standardized residuals; or, if
    `wild`, the residuals themselves with random signs. A model that needs no dates starts from its
    stationary law, and any other from the first values of the data.

    The kernels are called directly: a `Process` for each fit would cost ten times as much.
    """
    model, (owners, owner) = fits.model, np.unique(rows, return_inverse=True)
    own, n, p, k = fits.take(owners), fits.series.shape[1], model.orders.ar, len(model.terms)
    dated = wild or bool(model.regressors.names or model.differences)
    known, dates = (p, n - p) if dated else (0, _BURN_IN + n)
    if wild:
        shocks = own.residuals[owner, p:] * rng.choice([-1.0, 1.0], (len(rows), dates))
    else:
        z = (own.residuals / np.sqrt(own.variances))[:, p:]
        z = (z - z.mean(axis=1, keepdims=True)) / z.std(axis=1, keepdims=True)
        shocks = z.take(rng.integers(n - p, size=(len(rows), dates)) + (n - p) * owner[:, None])
    # Without dates, simulating deviations from the mean spares a long climb from zero.
    drift = own.params[:, :1] * dated
    if spec.data is not None and model.regressors.names:
        z = (
            spec.data.regressors[:, model.difference_span + p :] - fits.units[0, :, None]
        ) / fits.units[1, :, None]
        drift = drift + own.params[:, k - len(z) : k] @ z
    ar, ma, none = model.by_lag(own.params, AR), model.by_lag(own.params, MA), np.zeros(0)
    variances = _variances(model.variance or Variance(), own.params[:, k:], dated)
    x, counts = np.full((len(rows), known + dates), np.nan), np.bincount(owner)
    for i, (end, variance) in enumerate(zip(np.cumsum(counts), variances, strict=True)):
        if own.status[i] < Status.NO_FIT:
            part = slice(end - counts[i], end)
            eps = shocks[part].copy()
            if not wild:
                garch_paths(*variance, shocks[part], eps, np.empty((1, dates)))
            x[part, :known] = own.series[i, :known]
            eps = np.pad(eps, [(0, 0), (known, 0)]) if known else eps
            tarma_paths(
                drift[i : i + 1], ar[i], ma[i], np.ones(1), none, none, np.zeros(1),
                np.zeros(counts[i], np.int64), known, eps, x[part],
            )  # fmt: skip
    w = own.center[owner, None] + own.scale[owner, None] * x[:, -n:]
    if not model.differences:
        return w
    gaps = np.pad(w - model.differenced(series[rows]), [(0, 0), (model.difference_span, 0)])
    for lag in model.differences:
        for first in range(lag):
            gaps[:, first::lag] = gaps[:, first::lag].cumsum(axis=1)
    return series[rows] + gaps


def _variances(variance: Variance, params: Floats, dated: bool) -> Iterator[tuple[object, ...]]:
    """The first arguments of `garch_paths` for each row of the variance's parameters."""
    kind, order = variance.table[0], max(variance.arch, variance.garch, 1)
    alpha, beta = np.zeros((2, len(params), order))
    alpha[:, : variance.arch], beta[:, : variance.garch] = (
        params[:, kind == ALPHA],
        params[:, kind == BETA],
    )
    omega, gamma = params[:, 0], params[:, kind == GAMMA].sum(axis=1)
    later = np.cumsum((alpha + beta)[:, ::-1], axis=1)[:, ::-1].copy()
    later[:, 0] += gamma / 2
    # The fits are scaled to residuals of unit size, which is where a dated series starts.
    carried = later if dated else later * omega[:, None] / (1 - later[:, :1])
    return zip(omega, alpha, gamma, beta, carried[:, None], strict=True)
