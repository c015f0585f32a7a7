"""The likelihood kernel against the recursions written out, and its derivatives by differences."""

import numba
import numpy as np
import pytest
from reference import outside
from reference import sup_lm_twin as twin
from statsmodels.tools.numdiff import approx_fprime, approx_hess3
from statsmodels.tsa.innovations.arma_innovations import arma_innovations

from tarma.kernels.fast.lanes import LANES, aligned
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


def slow_loss(params, orders):
    e, h = (path[orders[0] :] for path in twin.recursions(X, params, orders, 1.0))
    return -twin.log_likelihood(e, h) if orders[2] else 0.5 * len(e) * np.log(e @ e)


@pytest.fixture(scope="module")
def compiled():
    return numba.njit(lambda paths, params, o, out: conditional_loss(paths, params, *o, out))


@pytest.mark.parametrize("orders", CASES)
def test_the_loss_and_its_derivatives(compiled, orders):
    values, size = np.array(CASES[orders]), len(CASES[orders])
    paths, params = aligned(PATHS, len(X) + 2 * MARGIN, LANES), aligned(size, LANES)
    paths[SERIES, MARGIN:-MARGIN], params[:] = X[:, None], values[:, None]
    out = aligned(1 + size + size**2, LANES)
    compiled(paths, params, (1 + sum(orders[:2]), *orders), out)
    loss, gradient, hessian = np.split(out[:, -1], [1, 1 + size])

    assert loss[0] == pytest.approx(slow_loss(values, orders), rel=1e-12)
    slope = approx_fprime(values, slow_loss, args=(orders,), centered=True)
    np.testing.assert_allclose(gradient, slope, rtol=1e-6, atol=1e-6)
    curvature = approx_hess3(values, slow_loss, args=(orders,))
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
