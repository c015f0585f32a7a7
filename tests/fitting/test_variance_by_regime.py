"""A variance, or a GARCH equation, for each regime."""

import numpy as np
import pytest
from reference import tarma_twin as twin
from scipy.optimize import minimize

from tarma import (
    Garch,
    InputError,
    Process,
    Regime,
    fit_tarma,
    fit_tarma_garch,
    load_model,
    select_tarma,
    simulate,
)

LOWER = Regime(0.5, 0.6, garch=Garch(0.2, 0.15, 0.6))
UPPER = Regime(-0.5, 0.2, garch=Garch(0.5, 0.25, 0.5))
PROCESS = Process(LOWER, UPPER, threshold=0.3)
TRUTH = [0.5, 0.6, -0.5, 0.2, 0.2, 0.15, 0.6, 0.5, 0.25, 0.5]
X = simulate(PROCESS, 400, seed=0).to_numpy()
SWITCHING = {"ma": 0, "switching": ["variance"]}


@pytest.mark.parametrize("method", ["joint", "two-stage"])
def test_the_fit_is_a_maximum_of_the_twins_likelihood(method):
    fit = fit_tarma_garch(X, method=method, **SWITCHING)
    regimes = np.where(X[:-1] <= fit.threshold, "lower", "upper")
    free = fit.params.index[0 if method == "joint" else 4 :]

    def log_likelihood(values):
        params = fit.params.to_dict() | dict(zip(free, values, strict=True))
        mean = {name: params.pop(name) for name in fit.params.index[:4]}
        e = twin.residuals(X, mean, fit.threshold, 1)
        return twin.log_densities(e, params, fit.start_up[0], regimes).sum()

    start = fit.params[free].to_numpy()
    assert fit.log_likelihood == pytest.approx(log_likelihood(start), rel=1e-10)
    bounds = [(None, None) if name.endswith(("const", "ar1")) else (0, None) for name in free]
    best = minimize(lambda v: -log_likelihood(v), start, bounds=bounds, options={"maxiter": 3})
    assert -best.fun < fit.log_likelihood + 1e-5


@pytest.mark.parametrize("method", ["joint", "two-stage"])
def test_intervals_cover(method):
    options = {"threshold": 0.3, "method": method, **SWITCHING}
    fits = [fit_tarma_garch(simulate(PROCESS, 2000, seed), **options) for seed in range(50)]
    covered = [(fit.params - TRUTH).abs() <= 1.96 * fit.std_errors for fit in fits]
    assert 0.91 < np.mean(covered) < 0.98


@pytest.mark.parametrize("regimes", [2, 3])
def test_without_garch_terms_each_regime_gets_its_mean_square(regimes):
    fit = fit_tarma(X, regimes=regimes, **SWITCHING)
    plain = fit_tarma(X, ma=0, regimes=regimes)
    np.testing.assert_allclose(fit.params.iloc[:-regimes], plain.params)
    np.testing.assert_allclose(fit.params.iloc[-regimes:], plain.regime_variances, rtol=1e-8)
    assert fit.n_params == plain.n_params + regimes - 1


def test_the_likelihood_alone_finds_a_threshold_in_the_variance():
    calm, wild = Regime(ar=0.5, garch=Garch(0.25)), Regime(ar=0.5, garch=Garch(4.0))
    x = simulate(Process(calm, wild, threshold=0.2), 500, seed=0)
    options = {"common": ["const", "ar"], **SWITCHING}
    fit = fit_tarma_garch(x, arch=0, garch=0, method="joint", **options)
    assert fit.threshold == pytest.approx(0.2, abs=0.05)
    assert fit.params[["lower_omega", "upper_omega"]].tolist() == pytest.approx([0.25, 4], rel=0.25)
    assert fit.threshold_set().high - fit.threshold_set().low < 0.2
    with pytest.raises(InputError, match="Only the variance switches"):
        fit_tarma(x, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "joint", "leverage": True, "distribution": "t", "threshold": 0.3},
        {"loss": "robust", "regimes": 3, "threshold": (-0.5, 0.5), "trend": True},
    ],
)
def test_it_is_applied_saved_and_exported(options, tmp_path):
    fit = fit_tarma_garch(X, **options, **SWITCHING)
    np.testing.assert_allclose(fit.apply(X).variance, fit.variance, rtol=1e-8)
    fit.save(tmp_path / "model.json")
    assert load_model(tmp_path / "model.json").params.equals(fit.params)
    assert fit.garch.processes == tuple(regime.garch for regime in fit.process.regimes)
    assert "upper_beta1" in fit.to_json() and "for each regime" in fit.garch.summary()


def test_a_selection_hands_it_on():
    chosen = select_tarma(X, ar=2, delay=1, **SWITCHING)
    assert chosen.fit.params.index[-2:].tolist() == ["lower_omega", "upper_omega"]
