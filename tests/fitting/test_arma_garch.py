"""The null fits against other optimisers and other libraries."""

import json

import numpy as np
import pytest
from arch import arch_model
from reference import outside
from scipy.optimize import minimize
from statsmodels.tsa.arima.model import ARIMA

import tarma
from tarma.estimation.null_fit import Status, fit_linear
from tarma.estimation.published_fits import fit_exact
from tarma.model.structure import Model
from tarma_plain.model import Parameters
from tarma_plain.null import log_likelihood, null_at

X = outside.series("null_500")
PROCESS = tarma.Process(tarma.Regime(1.0, 0.5, 0.3), garch=tarma.Garch(0.5, 0.2, 0.6))
TRUTH = [1.0, 0.5, 0.3, 0.5, 0.2, 0.6]


@pytest.mark.parametrize("orders", [(1, 1, 1, 1), (2, 2, 1, 0), (0, 2, 1, 2)])
def test_scipy_cannot_improve_the_joint_fit(orders):
    fit = tarma.fit_arma_garch(X[:150], *orders)
    p, k, first = orders[0], 1 + orders[0] + orders[1], fit.variance.iloc[0]

    def loss(params):
        lam = Parameters(*np.split(params, [1 + p, k, k + 1 + orders[2]]))
        _, e, h = null_at(X[:150], lam, first)
        return -log_likelihood(e[p:], h[p:])

    start = fit.params.to_numpy()
    constant = 0.5 * (150 - p) * np.log(2 * np.pi)
    assert fit.converged
    assert fit.log_likelihood == pytest.approx(-loss(start) - constant, rel=1e-9)
    bounds = [(None, None)] * k + [(0, None)] * (len(start) - k)
    assert minimize(loss, start, bounds=bounds, options={"maxiter": 5}).fun > loss(start) - 1e-6


def test_the_garch_step_is_archs():
    x = tarma.simulate(PROCESS, 5000, seed=1)
    fit = tarma.fit_arma_garch(x, method="two-step")
    theirs = arch_model(fit.resid, mean="Zero").fit(disp="off", backcast=np.mean(fit.resid**2))
    np.testing.assert_allclose(fit.params.iloc[3:], theirs.params, rtol=0.01)
    np.testing.assert_allclose(fit.std_errors.iloc[3:], theirs.std_err, rtol=0.15)


def test_an_autoregression_is_least_squares():
    fit = tarma.fit_arma_garch(X, ar=2, ma=0, arch=0, garch=0)
    design = np.column_stack([np.ones(498), X[1:-1], X[:-2]])
    coefficients, squares, _, _ = np.linalg.lstsq(design, X[2:])
    np.testing.assert_allclose(fit.params, [*coefficients, squares[0] / 498], rtol=1e-7)


@pytest.mark.parametrize(("name", "p", "q"), [("null_500", 1, 1), ("order22_800", 2, 2)])
def test_the_exact_fit_is_statsmodels(name, p, q):
    x = outside.series(name)
    ours = fit_exact(x[None], Model.of_orders(p, q, 0, 0), restricted=False).original_params()[0]
    np.testing.assert_allclose(ours[1:], ARIMA(x, order=(p, 0, q)).fit().params[1:], atol=2e-3)


@pytest.mark.parametrize("method", ["joint", "two-step"])
def test_standard_errors_measure_the_spread_under_heavy_tails(method):
    series = [tarma.simulate(PROCESS, 2000, seed, "t", df=10) for seed in range(150)]
    fits = [tarma.fit_arma_garch(x, method=method) for x in series]
    errors = np.array([(fit.params - TRUTH) / fit.std_errors for fit in fits])
    np.testing.assert_allclose(errors.std(axis=0), 1, atol=0.2)
    np.testing.assert_allclose(errors.mean(axis=0), 0, atol=0.35)


def test_a_fit_does_not_depend_on_its_neighbours():
    series = np.array([tarma.simulate(PROCESS, 100, seed) for seed in range(21)])
    together = fit_linear(
        series, Model.of_orders(1, 1, 1, 1), None, restricted=True, joint=True
    ).params
    for row in 0, 9, 20:
        alone = fit_linear(
            series[row][None], Model.of_orders(1, 1, 1, 1), None, restricted=True, joint=True
        )
        np.testing.assert_array_equal(alone.params[0], together[row])


def test_only_a_restricted_fit_stays_invertible_and_the_other_says_when_it_gave_up():
    series = np.diff(np.random.default_rng(0).standard_normal((100, 61)))
    free, kept = (
        fit_linear(series, Model.of_orders(1, 1, 1, 1), None, flag, flag) for flag in (False, True)
    )
    assert np.abs(kept.params[:, 1:3]).max() <= 0.999 < np.abs(free.params[:, 2]).max()
    assert (kept.status == Status.CONVERGED).all()
    assert (free.status == Status.NOT_CONVERGED).any()
    assert kept.params[:, 4:].min() >= 0
    assert kept.params[:, 4:].sum(axis=1).max() <= 0.999 + 1e-12


def test_a_series_without_noise_is_a_failed_fit():
    with pytest.raises(tarma.FitError, match="exact recursion"):
        tarma.fit_arma_garch(0.9 ** np.arange(60))


def test_the_fit_prints_and_exports():
    fit = tarma.fit_arma_garch(X)
    assert f"{fit.params['alpha1']:.4g}" in fit.summary()
    assert json.loads(fit.to_json())["std_errors"] == fit.std_errors.to_dict()
    assert fit.process.garch.beta == (fit.params["beta1"],)
