"""The fits' options together: against statsmodels, and where they once gave a wrong number."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from tarma import (
    FitError,
    Garch,
    InputError,
    Process,
    Regime,
    fit_arma_garch,
    fit_tarma,
    fit_tarma_garch,
    load_model,
    select_tarma,
    simulate,
)
from tarma.estimation.garch_stage import fit_errors
from tarma.model.structure import Model
from tarma.model.variance import Variance

AR = simulate(Process(Regime(ar=0.5)), 300, seed=0).to_numpy()
TAR = simulate(Process(Regime(ar=0.4), Regime(ar=0.9)), 300, seed=0).to_numpy()


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("variable", ["level", "diff"])
def test_error_correction_is_ols_with_whites_errors(variable, intercept):
    terms = {"differences": 1, "error_correction": True, "intercept": intercept, "common": ["ar"]}
    fit = fit_tarma(TAR, 1, 0, threshold=0.2, threshold_variable=variable, **terms)
    level, change = TAR[1:-1], np.diff(TAR)
    lower = {"level": level, "diff": change[:-1]}[variable] <= 0.2
    columns = {"lower_level": lower * level, "upper_level": ~lower * level, "ar1": change[:-1]}
    if intercept:
        columns |= {"lower_const": 1.0 * lower, "upper_const": 1.0 * ~lower}
    assert set(fit.params.index) == set(columns)
    ols = sm.OLS(change[1:], pd.DataFrame(columns)[fit.params.index]).fit(cov_type="HC0")
    np.testing.assert_allclose(fit.params, ols.params, rtol=1e-9)
    np.testing.assert_allclose(fit.covariance, ols.cov_params(), atol=1e-12)


def test_a_linear_fit_without_an_intercept_is_not_centred():
    x = AR + 3
    fit = fit_arma_garch(x, 2, 0, 0, 0, intercept=False)
    ols = sm.OLS(x[2:], np.column_stack([x[1:-1], x[:-2]])).fit(cov_type="HC0")
    np.testing.assert_allclose(fit.params[["ar1", "ar2"]], ols.params, rtol=1e-8)
    np.testing.assert_allclose(fit.std_errors[["ar1", "ar2"]], ols.bse, rtol=1e-8)


def test_a_break_in_the_dynamics_and_a_jump_are_their_regressions():
    after = np.arange(1, 300) >= 150
    fit = fit_tarma(TAR, 1, 0, threshold=0.0, breaks=[150], breaking=["const", "ar1"])
    lower, lagged = TAR[:-1] <= 0, TAR[:-1]
    design = np.column_stack(
        [lower, lower * lagged, ~lower, ~lower * lagged, after, after * lagged]
    )
    np.testing.assert_allclose(fit.resid, sm.OLS(TAR[1:], design).fit().resid, atol=1e-9)

    jump = np.r_[np.zeros(200), 30 * 0.7 ** np.arange(100)]
    jumped = fit_tarma(TAR + jump, 1, 0, jumps=[200])
    slopes = ["lower_ar1", "upper_ar1"]
    np.testing.assert_allclose(jumped.params[slopes], fit_tarma(TAR, 1, 0).params[slopes], atol=0.1)


@pytest.mark.parametrize(
    "terms",
    [
        {"breaks": [150], "breaking": ["const", "ar2"]},
        {"jumps": {200: 0.8}},
        {"intercept": False},
        {"differences": 1, "error_correction": True, "intercept": False},
    ],
)
@pytest.mark.parametrize(
    "fit_with",
    [
        lambda **terms: fit_arma_garch(TAR, 2, 1, **terms),
        lambda **terms: fit_tarma(TAR, 2, 0, trim=0.45, loss="robust", **terms),
        lambda **terms: fit_tarma_garch(TAR, 2, 0, trim=0.45, method="joint", **terms),
        lambda **terms: select_tarma(TAR, 2, 0, 1, **terms).fit,
    ],
)
def test_every_fit_takes_the_terms_and_applies_them_again(fit_with, terms):
    fit = fit_with(**terms)
    assert np.isfinite(fit.params).all()
    np.testing.assert_allclose(fit.apply(TAR).resid, fit.resid, atol=1e-8)


def test_students_t_leaves_the_first_stages_standard_errors_alone():
    x = simulate(Process(Regime(ar=0.5), garch=Garch(0.05, 0.25, 0.7)), 2000, 0, "t", 5)
    normal, student = (
        fit_arma_garch(x, 1, 0, method="two-stage", distribution=law) for law in ("normal", "t")
    )
    np.testing.assert_allclose(student.covariance.iloc[:2, :2], normal.covariance.iloc[:2, :2])
    assert student.params["nu"] == pytest.approx(5, abs=2 * student.std_errors["nu"])


@pytest.mark.parametrize("fit", [fit_arma_garch, fit_tarma_garch])
def test_two_step_is_two_stage(fit):
    assert fit(AR, ma=0, method="two-step").params.equals(fit(AR, ma=0, method="two-stage").params)


@pytest.mark.parametrize(
    "argument",
    [
        {"regimes": 2},
        {"delay": 2},
        {"common": ["ar"]},
        {"threshold_variable": "diff"},
        {"loss": ""},
    ],
)
def test_a_linear_fit_refuses_what_only_regimes_have(argument):
    with pytest.raises(InputError, match=f"does not take {next(iter(argument))}"):
        fit_arma_garch(AR, **argument)


def test_each_regime_of_a_band_keeps_its_share():
    options = {"ma": 0, "regimes": 3, "band": True, "trim": 0.15}
    assert fit_tarma(AR + 0.5, **options).regime_shares.min() >= 0.149
    with pytest.raises(FitError, match="No band"):
        fit_tarma(AR + 1.5, **options)
    with pytest.raises(InputError, match="-r and r"):
        fit_tarma(AR, threshold=(-0.2, 0.5), **options)


def test_a_regime_that_ties_leave_small_gets_a_warning():
    x = np.where((AR > 0.3) & (AR < 2), 0.3, AR)
    x[1:][x[:-1] > 1.9] -= 3
    fit = fit_tarma(x, 0, 0)
    assert fit.regime_shares.min() < 0.1
    assert "small_regime" in [warning.code for warning in fit.warnings]


@pytest.mark.parametrize("method", ["joint", "two-stage"])
def test_converged_agrees_with_the_warnings(method):
    overdifferenced = np.diff(np.random.default_rng(0).standard_normal((3, 81)))
    fits = [fit_tarma_garch(x, threshold=0.0, method=method) for x in (*overdifferenced, TAR)]
    warned = [any(text.code.endswith("not_converged") for text in fit.warnings) for fit in fits]
    assert [not fit.converged for fit in fits] == warned
    assert set(warned) == {True, False}


def test_coefficients_on_a_bound_are_exactly_on_it(tmp_path):
    errors = fit_errors(Model((), variance=Variance(2, 1, leverage=True)), AR)
    rounded = np.array([0.1, 0.2, -3e-18, -0.2 - 3e-17, 0.5])
    assert errors.unscaled(rounded, 1.0).params.tolist() == [0.1, 0.2, 0.0, -0.2, 0.5]
    rises_only = Process(Regime(), garch=Garch(0.5, 0.4, 0.3, gamma=-0.4))
    falls = []
    for seed in range(6):
        fit = fit_arma_garch(simulate(rises_only, 300, seed), 0, 0, leverage=True)
        falls.append(fit.params["alpha1"] + fit.params["gamma1"])
        fit.save(tmp_path / "model.json")
        assert load_model(tmp_path / "model.json").params.equals(fit.params)
    assert min(falls) == 0


@pytest.mark.parametrize("options", [{"threshold": 0.1}, {}, {"regimes": 3, "trim": 0.15}])
def test_changes_that_differ_by_rounding_error_share_a_regime(options):
    changes = pd.Series(np.round(50 + 0.2 * TAR, 1)).diff().dropna()
    assert changes.nunique() > changes.round(1).nunique()
    fit, rounded = (fit_tarma(x, 1, 0, **options) for x in (changes, changes.round(1)))
    assert fit.regime.equals(rounded.regime)
    assert len(fit.profile) == len(rounded.profile)


def test_an_outlier_that_is_named_does_not_set_the_regime():
    x = TAR.copy()
    at = int(np.argmin(TAR[10:-10])) + 10
    x[at] += 50
    assert fit_tarma(x, 1, 0, threshold=3.0, outliers=[at]).regime[at + 1] == 0
