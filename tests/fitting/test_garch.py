import json

import numpy as np
import pytest
from arch import arch_model

from tarma import (
    Garch,
    InputError,
    Process,
    Regime,
    fit_arma_garch,
    fit_tarma,
    fit_tarma_garch,
    simulate,
)
from tarma.results.garch import fit_garch

GARCH = Garch(0.2, 0.2, 0.6)
E = simulate(Process(Regime(), garch=GARCH), 1000, seed=0).to_numpy()
X = simulate(Process(Regime(0.5, 0.6, 0.4), Regime(-0.5, -0.3, 0.3), 0.3, 1, GARCH), 500, seed=0)


@pytest.mark.parametrize(("arch", "garch"), [(1, 1), (2, 0)])
def test_estimates_are_archs_on_both_scales(arch, garch):
    fit = fit_garch(3 * E, arch, garch)
    own, unit = (
        arch_model(e, mean="Zero", p=arch, q=garch).fit(disp="off")
        for e in (3 * E, E / np.sqrt(np.mean(E**2)))
    )
    np.testing.assert_allclose(fit.params, own.params, rtol=2e-3)
    np.testing.assert_allclose(fit.std_errors, own.std_err, rtol=1e-2)
    np.testing.assert_allclose(fit.standardized_params, unit.params, rtol=2e-3)
    np.testing.assert_allclose(fit.standardized_std_errors, unit.std_err, rtol=1e-2)
    assert (fit.log_likelihood, fit.aic, fit.bic) == pytest.approx(
        (own.loglikelihood, own.aic, own.bic)
    )
    assert fit.warnings == ()


@pytest.mark.parametrize(("factor", "shift"), [(1e-6, 0), (1e6, 0), (1, 1e6)])
def test_both_stages_follow_the_units(factor, shift):
    base, fit = fit_tarma_garch(X), fit_tarma_garch(X * factor + shift)
    np.testing.assert_allclose(fit.garch.params / [factor**2, 1, 1], base.garch.params, rtol=1e-5)
    np.testing.assert_allclose(fit.std_resid, base.std_resid, atol=1e-5)


def test_the_two_stages_are_the_separate_fits():
    fit, first = fit_tarma_garch(X, garch=2), fit_tarma(X)
    second = fit_garch(first.resid, 1, 2)
    assert fit.params.to_dict() == first.params.to_dict() | second.params.to_dict()
    assert fit.process.garch == second.process
    assert fit.aic == pytest.approx(second.aic + 2 * 7)
    assert json.loads(fit.to_json())["garch"]["standardized_params"]["omega"] == pytest.approx(
        second.params["omega"] / first.sigma2
    )


def test_no_arch_terms_is_a_constant_variance():
    fit = fit_tarma_garch(X, arch=0, garch=0)
    assert (fit.params["omega"], fit.bic) == pytest.approx((fit.sigma2, fit.tarma.bic))


@pytest.mark.parametrize(
    ("garch", "doubt"), [(Garch(), "ARCH effect"), (Garch(0.01, 0.1, 0.899), "near 1")]
)
def test_doubtful_variances_get_a_warning(garch, doubt):
    fit = fit_tarma_garch(simulate(Process(Regime(ar=0.5), garch=garch), 2000, seed=0), ma=0)
    assert doubt in " ".join(fit.warnings)
    assert np.isfinite(fit.simulate(seed=0)).all()


def test_a_coefficient_on_its_bound_gets_a_warning():
    e = simulate(Process(Regime(), garch=Garch(1, {2: 0.5})), 1000, seed=0)
    shrunk = e.where(e.shift().abs().fillna(0) < 2, e / 3)  # a large shock calms the next date
    assert "At the bound of 0: alpha1." in fit_garch(shrunk, 2, 0).warnings[0]


@pytest.mark.parametrize(
    ("orders", "message"),
    [((0, 1), "needs arch"), ((-1, 0), "arch must"), ((1, 0.5), "garch must")],
)
def test_bad_orders_get_a_message(orders, message):
    with pytest.raises(InputError, match=message):
        fit_tarma_garch(X, arch=orders[0], garch=orders[1])


@pytest.mark.parametrize("seed", [2, 5, 14, 25])
def test_without_a_clear_arch_effect_neither_convention_reports_a_beta_near_one(seed):
    """On these series the likelihood has a low peak at alpha = 0 with a beta of 0.99."""
    x = simulate(Process(Regime(), garch=Garch(1, 0.08, 0.1)), 500, seed)
    linear = fit_arma_garch(x, 0, 0, method="two-stage")
    second = fit_garch(linear.resid)
    for params in (second.params, linear.params):
        assert params["alpha1"] > 0 and params["beta1"] < 0.9
    assert second.log_likelihood == pytest.approx(linear.log_likelihood, abs=0.1)


def test_a_variance_that_does_drift_keeps_its_beta():
    falling = np.sqrt(1 + 30 * 0.99 ** np.arange(1000))
    assert fit_garch(falling * np.random.default_rng(0).standard_normal(1000)).params["beta1"] > 0.9
