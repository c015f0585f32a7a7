"""The criteria, their derivatives and their optimiser, against slow twins and SciPy."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from reference.tarma_twin import log_densities, losses, residuals
from scipy.optimize import LinearConstraint, minimize
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

from tarma import Process, Regime, fit_tarma, simulate
from tarma.estimation.candidates import candidates, sums_of_squares
from tarma.estimation.criterion import Problem
from tarma.estimation.garch_stage import fit_errors
from tarma.estimation.likelihood import Likelihood
from tarma.estimation.newton import Constraints, Slopes, descend
from tarma.kernels.mean_filter import AR, forgets_start
from tarma.model.specify import specify

X = simulate(Process(Regime(0.5, 0.6, 0.4), Regime(-0.5, -0.3, 0.3)), 120, 0, "t").to_numpy()
LAGS = ([1, 3], [2]), ([1], [1, 2])


def assert_derivatives(scores, hessian, params, each_date):
    expected = approx_fprime(params, each_date, centered=True)
    np.testing.assert_allclose(scores[-len(expected) :], expected, atol=1e-6)
    # A wrong entry shows along any few directions that mix all the parameters.
    mix = np.random.default_rng(0).choice([-1.0, 1.0], (len(params), 4))
    expected = approx_hess3(np.zeros(4), lambda step: each_date(params + mix @ step).sum(), 1e-5)
    np.testing.assert_allclose(mix.T @ hessian @ mix, expected, atol=3e-3, rtol=1e-5)


def twin_residuals(problem, values):
    named = dict(zip(problem.model.names[: len(problem.model.terms)], values, strict=False))
    threshold = (0.1 - problem.centre) / problem.scale
    return residuals(problem.source[AR], named, threshold, 2, problem.bound)


@pytest.mark.parametrize(("scale", "cleaning"), [(None, False), (0.6, False), (0.6, True)])
def test_the_criterion_and_its_derivatives_match_the_twin(scale, cleaning):
    problem = Problem.of(*specify(X, *LAGS, None, regimes=2, delay=2))
    problem = replace(problem, robust_scale=scale, cleaning=cleaning)
    params = np.random.default_rng(1).uniform(-0.4, 0.4, len(problem.model.terms))

    def half_losses(values):
        return losses(twin_residuals(problem, values), scale) / 2

    layout = problem.layout((0.1,))
    state = problem.state(params, layout)
    assert state.loss == pytest.approx(2 * half_losses(params).sum(), rel=1e-12)
    psi, jacobian, hessian = problem._derivatives(layout, params, state)
    assert_derivatives(jacobian * psi[:, None], hessian, params, half_losses)


@pytest.mark.parametrize("switching", [None, ["variance"]])
@pytest.mark.parametrize("distribution", ["normal", "t"])
@pytest.mark.parametrize(("orders", "leverage"), [((1, 1), False), ((2, 2), True), ((0, 0), False)])
def test_the_likelihood_and_its_derivatives_match_the_twin(
    orders, leverage, distribution, switching
):
    options = {"leverage": leverage, "distribution": distribution, "switching": switching}
    mean = Problem.of(*specify(X, *LAGS, orders, regimes=2, delay=2, **options))
    problem = Likelihood.after(mean, fit_errors(mean.model, np.full(9, 0.7**0.5)))
    rng, names, k = np.random.default_rng(2), problem.model.names, len(problem.model.terms)
    params = np.r_[rng.uniform(-0.3, 0.3, k), rng.uniform(0.1, 0.2, len(names) - k)]
    params[[name.endswith("omega") for name in names]] += 0.4
    regimes = np.where(X[-problem.nobs - 2 : -2] <= 0.1, "lower", "upper")

    def minus_log_densities(values):
        named = dict(zip(names[k:], values[k:], strict=True))
        named |= {"nu": 1 / named["nu"]} if "nu" in named else {}
        return -log_densities(twin_residuals(problem, values), named, 0.7, regimes)

    layout, n = problem.layout((0.1,)), problem.nobs
    state = problem.state(params, layout)
    assert n / 2 * np.log(2 * np.pi * np.e * state.loss / n) == pytest.approx(
        minus_log_densities(params).sum()
    )
    derivatives = problem.derivatives(layout, params, state)
    assert_derivatives(derivatives.scores(), derivatives.hessian, params, minus_log_densities)


@pytest.mark.parametrize("seed", range(20))
def test_newton_steps_keep_to_their_constraints(seed):
    rng = np.random.default_rng(seed)
    root, centre, rows = (
        rng.standard_normal((4, 4)),
        3 * rng.standard_normal(4),
        rng.standard_normal((6, 4)),
    )
    hessian, bounds = root @ root.T + 0.1 * np.eye(4), -rng.random(6) * (np.arange(6) > 1)

    def loss(x):
        return 1 + (x - centre) @ hessian @ (x - centre)

    ours = descend(
        lambda x: (loss(x), lambda: Slopes(hessian @ (x - centre), hessian)),
        np.zeros(4),
        Constraints(rows, bounds),
        1e-12,
    )
    theirs = minimize(loss, np.zeros(4), constraints=LinearConstraint(rows, bounds), tol=1e-12)
    assert ours.converged and (rows @ ours.params >= bounds - 1e-9).all()
    assert ours.loss == pytest.approx(theirs.fun, rel=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"common": ["const"]},
        {"common": ["ar2"], "trend": True},
        {"regimes": 3, "band": True},
        {"intercept": False},
    ],
)
def test_running_sums_are_the_regression_at_every_threshold(options):
    problem = Problem.of(*specify(X, 2, 0, None, **{"regimes": 2} | options))
    line = candidates(problem, 0.15).line
    direct = [np.sum(problem.resid(row, problem.regression(row)) ** 2) for row in line]
    np.testing.assert_allclose(sums_of_squares(problem, line), direct, rtol=1e-10)


@pytest.mark.parametrize("common", [None, ["ar1"]])
def test_three_regimes_get_the_best_of_all_pairs(common):
    x = X[:60]
    fit, lagged = fit_tarma(x, 1, 0, trim=0.2, regimes=3, common=common), x[:-1]
    sums = {}
    for cuts in combinations(np.sort(x[1:])[11:47], 2):
        if np.sum((cuts[0] < lagged) & (lagged <= cuts[1])) >= 12:
            dummies = np.eye(3)[np.searchsorted(cuts, lagged)]
            slopes = lagged[:, None] * (1 if common else dummies)
            sums[cuts] = np.linalg.lstsq(np.hstack([dummies, slopes]), x[1:])[1][0]
    assert fit.ssr == pytest.approx(min(sums.values()), rel=1e-10)


@pytest.mark.parametrize(
    ("lower", "upper", "forgets"),
    [(0.99, 0.99, True), (1.02, 1.02, False), (1.5, 0.2, True), (3, -0.6, False)],
)
def test_invertibility_is_judged_along_the_observed_regimes(lower, upper, forgets):
    layout = Problem.of(*specify(X, 0, 1, None, regimes=2)).layout((np.median(X),))
    assert forgets_start(np.array([0.0, lower, 0.0, upper]), *layout) == forgets
