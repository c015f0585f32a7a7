from dataclasses import replace

import numpy as np
import pytest
from reference.tarma_twin import losses, residuals
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

from tarma import Process, Regime, simulate
from tarma.kernels.tarma_filter import forgets_start
from tarma.models.tarma_loss import Problem
from tarma.models.tarma_terms import Terms

X = simulate(Process(Regime(0.5, 0.6, 0.4), Regime(-0.5, -0.3, 0.3)), 120, 0, "t").to_numpy()
TERMS = Terms.of(([1, 3], [2]), ([1], [1, 2]))


@pytest.mark.parametrize(("scale", "cleaning"), [(None, False), (0.6, False), (0.6, True)])
def test_the_criterion_and_its_derivatives_match_the_twin(scale, cleaning):
    problem = replace(Problem.of(X, TERMS, 2), scale=scale, cleaning=cleaning)
    params, layout = np.random.default_rng(1).uniform(-0.4, 0.4, len(TERMS)), problem.layout(0.1)
    threshold = (0.1 - problem.centre) / problem.spread

    def half_losses(values):
        named = dict(zip(TERMS.names, values, strict=True))
        return losses(residuals(problem.x, named, threshold, 2, problem.bound), scale) / 2

    e, source = problem.residuals(params, layout)
    psi, jacobian, hessian = problem.curvature(params, layout, e, source)
    assert problem.loss(e) == pytest.approx(2 * half_losses(params).sum(), rel=1e-12)
    scores = approx_fprime(params, half_losses, centered=True)
    np.testing.assert_allclose((jacobian * psi[:, None])[3:], scores, atol=1e-6)
    expected = approx_hess3(params, lambda values: half_losses(values).sum(), 1e-5)
    np.testing.assert_allclose(hessian, expected, atol=2e-3)


@pytest.mark.parametrize(
    ("lower", "upper", "forgets"),
    [(0.99, 0.99, True), (1.02, 1.02, False), (1.5, 0.2, True), (3, -0.6, False)],
)
def test_invertibility_is_judged_along_the_observed_regimes(lower, upper, forgets):
    layout = Problem.of(X, Terms.of(0, 1), 1).layout(np.median(X))
    assert forgets_start(np.array([0.0, lower, 0.0, upper]), *layout) == forgets
