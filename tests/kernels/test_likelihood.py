"""The likelihood kernel against the recursions written out, and its derivatives by differences."""

import numba
import numpy as np
import pytest
from reference import outside
from statsmodels.tools.numdiff import approx_fprime, approx_hess3
from statsmodels.tsa.innovations.arma_innovations import arma_innovations

from tarma.kernels.fast.lanes import LANES, aligned, lanes
from tarma.kernels.fast.likelihood import MARGIN, PATHS, SERIES, conditional_loss
from tarma.kernels.fast.minimise import minimise

X = outside.series("null_200")[:70] / 2
CASES = {
    (1, 1, 0, 0): [0.1, 0.4, -0.5],
    (1, 1, 1, 1): [0.1, 0.4, -0.5, 0.3, 0.2, 0.6],
    (2, 3, 2, 2): [0.1, 0.4, -0.2, -0.5, 0.2, 0.1, 0.3, 0.2, 0.1, 0.3, 0.2],
    (0, 0, 1, 0): [0.1, 0.7, 0.4],
    (1, 0, 1, 2): [0.1, -0.4, 0.3, 0.2, 0.3, 0.3],
}


Z = np.random.default_rng(0).normal(size=(2, len(X)))


def slow_loss(params, orders, exog, from_mean):
    p, q, u, v = orders
    const, ar, ma, slopes, variance = np.split(params, np.cumsum([1, p, q, len(exog)]))
    e, h = np.zeros(len(X)), np.ones(len(X))
    if from_mean:
        e[:p] = X[:p] - const / (1 - ar.sum())
    for t in range(p, len(X)):
        e[t] = X[t] - const[0] - slopes @ exog[:, t]
        e[t] -= sum(ar[i] * X[t - 1 - i] for i in range(p))
        e[t] -= sum(ma[j] * e[t - 1 - j] for j in range(min(q, t)))
        if u and t >= max(u, v):
            h[t] = variance @ np.r_[1, e[t - u : t][::-1] ** 2, h[t - v : t][::-1]]
    if not u:
        return 0.5 * (len(X) - p) * np.log(e @ e)
    return 0.5 * np.sum(np.log(h) + e**2 / h)


@pytest.fixture(scope="module")
def compiled():
    return numba.njit(
        lambda paths, params, o, out: conditional_loss(paths, lanes(params), *o, lanes(out))
    )


@pytest.mark.parametrize("variant", ["plain", "regressors", "from the mean"])
@pytest.mark.parametrize("orders", CASES)
def test_the_loss_and_its_derivatives(compiled, orders, variant):
    exog = Z if variant == "regressors" else Z[:0]
    from_mean = variant == "from the mean" and orders[2] > 0
    values = np.insert(CASES[orders], 1 + sum(orders[:2]), [0.3, -0.2][: len(exog)])
    size, args = len(values), (orders, exog, from_mean)
    paths, params = aligned(PATHS + len(exog), len(X) + 2 * MARGIN, LANES), aligned(size, LANES)
    paths[SERIES, MARGIN:-MARGIN], params[:] = X[:, None], values[:, None]
    paths[PATHS:, MARGIN:-MARGIN] = exog[:, :, None]
    out = aligned(1 + size + size**2, LANES)
    compiled(paths, params, (1 + sum(orders[:2]) + len(exog), *orders, from_mean), out)
    loss, gradient, hessian = np.split(out[:, -1], [1, 1 + size])

    assert loss[0] == pytest.approx(slow_loss(values, *args), rel=1e-12)
    slope = approx_fprime(values, slow_loss, args=args, centered=True)
    np.testing.assert_allclose(gradient, slope, rtol=1e-6, atol=1e-6)
    curvature = approx_hess3(values, slow_loss, args=args)
    if not orders[2]:  # the kernel keeps the variance fixed, a term that vanishes at the optimum
        curvature += 2 * np.outer(slope, slope) / (len(X) - orders[0])
    np.testing.assert_allclose(hessian.reshape(size, size), curvature, rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize(
    ("ar", "ma"), [([0.6], [0.5]), ([0.5, -0.3], [-0.9]), ([], [0.4, 0.2, 0.1])]
)
def test_the_exact_likelihood_is_statsmodels(ar, ma):
    params = np.array([[0.2, *ar, *ma]])
    fit = minimise(X[None], params, (len(ar), len(ma)), exact=True, iterations=0)
    innovations, variances = arma_innovations(X - 0.2, ar, ma)
    standardized = innovations / np.sqrt(variances)
    np.testing.assert_allclose(fit.residuals[0], standardized, atol=1e-10)
    loss = len(X) * np.log(np.mean(standardized**2)) + np.log(variances).sum()
    assert fit.loss[0] == pytest.approx(loss / 2, rel=1e-10)


@pytest.mark.parametrize("shared", [False, True])
def test_a_fit_with_regressors_is_least_squares(shared):
    rng = np.random.default_rng(1)
    series, exog = rng.normal(size=(11, 60)), rng.normal(size=(1 if shared else 11, 2, 60))
    fit = minimise(series, np.zeros((11, 4)), (1, 0), exog=exog, restricted=True)
    for x, z, params in zip(series, np.broadcast_to(exog, (11, 2, 60)), fit.params, strict=True):
        inputs = np.column_stack([np.ones(59), x[:-1], z[:, 1:].T])
        np.testing.assert_allclose(params, np.linalg.lstsq(inputs, x[1:])[0], atol=1e-6)
