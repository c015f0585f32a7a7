"""The stages of the linear fit: both optimisers, refits, and regressors made of the series."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

import tarma_plain
from tarma import Garch, Process, Regime, fit_arma_garch, simulate, slm_test
from tarma.estimation.criterion import ROOT_MARGIN, Problem
from tarma.estimation.garch_stage import null_errors
from tarma.estimation.likelihood import Likelihood
from tarma.estimation.null_fit import Status, fit_in_stages, fit_linear, standardized_regressors
from tarma.estimation.null_optimisers import General, Lanes, Panel
from tarma.inference.batch import fit_null, lm_paths
from tarma.inference.specification import Specification
from tarma.kernels.mean_filter import AR, MA
from tarma.model.specify import specify

PROCESS = Process(Regime(1.0, 0.5, 0.3), garch=Garch(0.2, 0.25, (0.3, 0.25)))
SERIES = np.array([simulate(PROCESS, 600, seed) for seed in range(3, 8)])


@pytest.mark.parametrize("terms", [{}, {"seasonal": 4, "breaks": [300]}])
@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize("orders", [(1, 1, 1, 1), (2, 0, 1, 2), (0, 2, 2, 0), (3, 1, 0, 0)])
def test_the_two_optimisers_find_the_same_fit(orders, joint, terms):
    model, data = specify(SERIES[0], *orders[:2], orders[2:], **terms)
    regressors, units = standardized_regressors(SERIES[:1], model, data)
    fast, general = (
        fit_in_stages(Panel(SERIES[:1], regressors), units, optimiser(model, True), joint)
        for optimiser in (Lanes, General)
    )
    np.testing.assert_allclose(general.original_params(), fast.original_params(), atol=2e-5)
    np.testing.assert_allclose(general.variances, fast.variances, rtol=1e-4)


@pytest.mark.parametrize("variance", [(0, 0), (1, 1), (2, 1)])
@pytest.mark.parametrize(
    ("ar", "ma", "terms"),
    [
        (2, 0, {"seasonal": 4, "breaks": [300], "breaking": ["const", "ar1"]}),
        (1, 1, {"intercept": False}),
        (1, 0, {"differences": 1, "error_correction": True}),
        ([1, 2, 12], 0, {"trend": True}),
        ([1, 6], 1, {"seasonal": 4}),
        ([2], [1, 4], {}),
        ([1, 3], [1, 30], {}),
    ],
)
def test_a_refit_is_the_fit_of_that_series_alone(ar, ma, terms, variance):
    terms = terms | {"leverage": variance == (2, 1)}
    model, data = specify(SERIES[0], ar, ma, variance, **terms)
    near = fit_linear(SERIES[:1], model, data).take(np.zeros(4, int))
    refits = fit_linear(SERIES[1:], model, data, near=near)
    assert (refits.status == Status.CONVERGED).all()
    for row, x in enumerate(SERIES[1:]):
        alone = fit_arma_garch(x, ar, ma, *variance, **terms)
        np.testing.assert_allclose(refits.original_params()[row], alone.params, atol=2e-4)
        scale = refits.scale[row]
        np.testing.assert_allclose(refits.residuals[row] * scale, alone.resid, atol=1e-3)
        variances = np.broadcast_to(refits.variances[row], len(alone.variance)) * scale**2
        np.testing.assert_allclose(variances, alone.variance, rtol=1e-3)


@pytest.mark.parametrize("seed", [35, 50, 53])
def test_least_squares_does_not_stay_in_the_corner_where_the_roots_cancel(seed):
    x = simulate(Process(Regime(0.0, -0.3, 0.8)), 100, seed).to_numpy()
    statistic = slm_test(x).statistic  # above 20 in that corner
    assert statistic == pytest.approx(tarma_plain.slm_statistic(x), rel=1e-3)
    assert statistic < 7


def test_a_plain_refit_stops_early_and_leaves_the_statistic():
    spec = Specification.of()
    full = fit_null(SERIES, spec)
    early = fit_null(SERIES, spec, near=full)
    paths = [lm_paths(SERIES, fits, spec, spec.grid(SERIES)) for fits in (early, full)]
    np.testing.assert_allclose(*map(spec.reduce, paths), rtol=1e-3)


@pytest.mark.parametrize(("source", "lags"), [(AR, [1, 12]), (AR, [2, 4]), (MA, [1, 3])])
@pytest.mark.parametrize("z", [1.0, -1.0])
def test_both_optimisers_stop_at_the_same_bound(source, lags, z):
    shocks = np.random.default_rng(0).normal(size=120)
    beyond = np.r_[1, np.zeros(lags[0] - 1), -1.02 * z ** lags[0]]  # its root is inside the circle
    x = lfilter([1], beyond, shocks) if source == AR else lfilter(beyond, [1], shocks)
    model, _ = specify(x, *((lags, 0) if source == AR else (0, lags)), (0, 0), intercept=False)
    fast, general = (
        optimiser(model, True).fit_mean(Panel.of(x[None]), np.zeros((1, len(lags))))
        for optimiser in (Lanes, General)
    )
    coefficients = fast.params[0] * (-1 if source == AR else 1)
    assert 1 + coefficients @ z ** np.array(lags) == pytest.approx(ROOT_MARGIN)
    np.testing.assert_allclose(fast.params, general.params, atol=1e-5)


@pytest.mark.parametrize("terms", [{}, {"trend": True}, {"leverage": True}])
@pytest.mark.parametrize("refit", [False, True])
def test_a_series_without_variation_fails_alone(terms, refit):
    model, data = specify(SERIES[0], 1, 1, (1, 1), **terms)
    rows = np.array([SERIES[1], np.ones(600), np.full(600, np.nan)])
    near = fit_linear(SERIES[:1], model, data).take(np.zeros(3, int)) if refit else None
    status = fit_linear(rows, model, data, near=near).status
    assert status.tolist() == [Status.CONVERGED, Status.NO_FIT, Status.NO_FIT]


@pytest.mark.parametrize("seed", range(4))
def test_a_huge_outlier_does_not_hide_the_optimum_on_the_boundary(seed):
    x = simulate(Process(Regime(ar=0.5), garch=Garch(0.1, 0.1, 0.8)), 500, seed).to_numpy(copy=True)
    x[50 + 100 * seed] += 50
    fit = fit_arma_garch(x)
    mean = replace(Problem.of(fit.model, fit.data), restricted=True)
    mean_square = fit.start_up[1] / mean.scale**2
    problem = Likelihood.after(mean, null_errors(fit.model, mean_square))
    rng = np.random.default_rng(0)
    losses = []
    for _ in range(20):
        garch = [rng.random() * mean_square, *0.99 * rng.dirichlet([0.5] * 3)[:2]]
        losses.append(problem.minimise((), np.array([0, rng.uniform(-0.5, 0.8), 0, *garch])).loss)
    best = -499 / 2 * np.log(2 * np.pi * np.e * min(losses) * mean.scale**2 / 499)
    assert fit.log_likelihood > best - 2
