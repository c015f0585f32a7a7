"""Series drawn from a fitted null: new innovations, and the fitted mean equation run on them."""

import numpy as np

from tarma.arrays import Floats, Ints
from tarma.estimation.null_fit import NullFits, Status
from tarma.inference.specification import Specification
from tarma.kernels.mean_filter import AR, MA
from tarma.kernels.simulate import garch_paths
from tarma.kernels.variance_filter import ALPHA, BETA, GAMMA, OMEGA
from tarma.model.recursion import Recursion, rebuild
from tarma.model.variance import Variance

_BURN_IN = 200  # dates drawn and then dropped, so that a draw forgets its start


def resample(
    series: Floats,
    fits: NullFits,
    spec: Specification,
    rows: Ints,
    rng: np.random.Generator,
    wild: bool = False,
) -> Floats:
    """A series from the fit of each of `rows`, which may repeat; NaN where that fit failed.

        residual:  e*_t = sqrt(h*_t) z*_t,  z* drawn from the standardized residuals
        wild:      e*_t = +-e_t,            each sign with chance one half

    A model without regressors or differences starts from its stationary distribution, after a
    burn-in. Any other, and the wild bootstrap, starts from the first values of the data.
    """
    model = fits.model
    from_data = wild or bool(model.regressors.names or model.differences)
    length = fits.series.shape[1]
    if wild:
        residuals = fits.residuals[rows, model.orders.ar :]
        shocks = residuals * rng.choice([-1.0, 1.0], residuals.shape)
    else:
        count = length - model.orders.ar if from_data else _BURN_IN + length
        shocks = _resampled_residuals(fits, rows, count, rng)

    ar = model.by_lag(fits.params, AR)
    ma = model.by_lag(fits.params, MA)
    drawn = np.full((len(rows), series.shape[1]), np.nan)
    for row in np.unique(rows):
        if fits.status[row] >= Status.NO_FIT:
            continue
        its_draws = rows == row
        innovations = shocks[its_draws]
        if not wild:
            variance_params = fits.params[row, len(model.terms) :]
            variance = model.variance or Variance()
            innovations = _garch_innovations(variance, variance_params, innovations, from_data)
        innovations *= fits.scale[row]  # from the units of the fit to those of the data
        if from_data:
            assert spec.data is not None
            data = spec.data.with_levels(model, series[row])
            params = fits.original_params()[row]
            drawn[its_draws] = rebuild(model, data, params, innovations)
        else:  # running the deviations from the mean spares a long climb from zero
            arma = Recursion(drift=np.zeros((1, 1)), ar=ar[row][None], ma=ma[row])
            drawn[its_draws] = fits.center[row] + arma.run(innovations).values[:, _BURN_IN:]
    return drawn


def _resampled_residuals(
    fits: NullFits, rows: Ints, count: int, rng: np.random.Generator
) -> Floats:
    """`count` draws, with replacement, from each row's e_t / sqrt(h_t) at mean 0 and variance 1."""
    std_resid = (fits.residuals / np.sqrt(fits.variances))[:, fits.model.orders.ar :]
    pool = std_resid - std_resid.mean(axis=1, keepdims=True)
    pool /= std_resid.std(axis=1, keepdims=True)
    picks = rng.integers(pool.shape[1], size=(len(rows), count))
    row_starts = pool.shape[1] * rows[:, None]  # in the flattened pool
    return pool.take(picks + row_starts)


def _garch_innovations(variance: Variance, params: Floats, z: Floats, from_data: bool) -> Floats:
    """e_t = sqrt(h_t) z_t for each row of `z`, with

        h_t = omega + sum alpha_i e_{t-i}^2 + gamma e_{t-1}^2 [e_{t-1} < 0] + sum beta_j h_{t-j}

    Before the first date, e^2 and h stand at the unconditional variance omega / (1 - persistence);
    or, `from_data`, at the residuals' mean square, which is 1 in the units of a fit.
    """
    kind, _ = variance.table
    if not set(kind.tolist()) <= {OMEGA, ALPHA, GAMMA, BETA}:
        raise NotImplementedError("The residual bootstrap cannot draw this kind of variance term.")
    order = max(variance.arch, variance.garch, 1)
    omega = params[0]
    gamma = params[kind == GAMMA].sum()
    alpha = np.zeros(order)
    alpha[: variance.arch] = params[kind == ALPHA]
    beta = np.zeros(order)
    beta[: variance.garch] = params[kind == BETA]

    # At date t = 0, 1, ..., the lags i > t lie before the start, and weigh sum alpha_i + beta_i.
    from_longest_lag = np.cumsum((alpha + beta)[::-1])
    weight_before_start = from_longest_lag[::-1].copy()
    weight_before_start[0] += gamma / 2  # a fall has chance one half
    persistence = weight_before_start[0]
    start = 1.0 if from_data else omega / (1 - persistence)
    carried = start * weight_before_start[None]
    innovations = np.empty(z.shape)
    unkept_variances = np.empty((1, z.shape[1]))
    garch_paths(omega, alpha, gamma, beta, carried, z, innovations, unkept_variances)
    return innovations
