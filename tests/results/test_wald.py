import numpy as np
import pandas as pd
import pytest
from arch.unitroot import ADF
from scipy.signal import lfilter
from statsmodels.regression.linear_model import OLS

import tarma
from tarma import InputError, Process, Regime

GARCH = tarma.Garch(0.1, 0.15, 0.75)
X = tarma.simulate(Process(Regime(ar=0.9), Regime(ar=0.5)), 400, seed=1)


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("variable", ["level", "diff"])
def test_error_correction_at_a_fixed_threshold_is_robust_least_squares(variable, intercept):
    terms = {"differences": 1, "error_correction": True, "intercept": intercept}
    fit = tarma.fit_tarma(X, 1, 0, threshold=0, threshold_variable=variable, **terms)
    change = X.diff()
    inputs = pd.DataFrame({"const": 1.0, "ar1": change.shift(), "level": X.shift()}).dropna()
    lower = inputs["level" if variable == "level" else "ar1"] <= 0
    design = pd.concat(
        [
            inputs.mul(lower, axis=0).add_prefix("lower_"),
            inputs.mul(~lower, axis=0).add_prefix("upper_"),
        ],
        axis=1,
    )[fit.params.index]
    ols = OLS(change[design.index], design).fit(cov_type="HC0")

    for name in ("params", "tvalues", "pvalues"):
        pd.testing.assert_series_equal(getattr(fit, name), getattr(ols, name), rtol=1e-6)
    pd.testing.assert_frame_equal(fit.conf_int(0.1), ols.conf_int(0.1), rtol=1e-6)
    for hypothesis in (
        "lower_level = upper_level",
        "lower_level = 0, 2 * upper_ar1 - lower_ar1 = 1",
    ):
        ours, theirs = fit.wald_test(hypothesis), ols.wald_test(hypothesis, scalar=True)
        assert (ours.statistic, ours.p_value) == pytest.approx((theirs.statistic, theirs.pvalue))
        assert ours.df == theirs.df_denom
    assert codes(fit.wald_test("lower_level = 0, upper_level = 0")) == ["no_adjustment"]


def test_a_test_across_regimes_at_an_estimated_threshold_has_a_caveat():
    fit = tarma.fit_tarma_garch(X, ma=0)
    across = fit.wald_test("lower_ar1 = upper_ar1")
    assert codes(across) == ["threshold_unidentified"]
    assert "sup-LM" in across.summary() and "sup-LM" in across.to_latex()
    assert fit.apply(X[:60]).wald_test("lower_ar1 = upper_ar1").p_value == across.p_value
    assert codes(fit.wald_test("lower_ar1 = 0.5")) == []
    assert codes(tarma.fit_tarma(X, ma=0, threshold=0).wald_test("lower_ar1 = upper_ar1")) == []
    assert codes(fit.wald_test("alpha1 = 0")) == ["variance_bound"]


def test_regimes_of_a_linear_series_are_seldom_said_to_differ():
    fits = (
        tarma.fit_tarma(tarma.simulate(Process(Regime(ar=0.5)), 200, s), ma=0) for s in range(20)
    )
    tests = [fit.wald_test("lower_const = upper_const, lower_ar1 = upper_ar1") for fit in fits]
    assert np.mean([test.asymptotic_p_value <= 0.05 for test in tests]) > 0.2
    assert np.mean([test.p_value <= 0.05 for test in tests]) <= 0.1


def test_a_clear_threshold_in_the_mean_or_the_variance_leaves_the_chi_square_p_value():
    x = tarma.simulate(Process(Regime(ar=0.7), Regime(ar=-0.5)), 400, seed=0)
    test = tarma.fit_tarma(x).wald_test("lower_ar1 = upper_ar1")
    assert test.p_value == test.asymptotic_p_value < 1e-4
    x = tarma.simulate(Process(Regime(), Regime(garch=tarma.Garch(9.0))), 400, seed=0)
    fit = tarma.fit_tarma_garch(x, 1, 0, arch=0, garch=0, switching=["variance"], method="joint")
    assert fit.wald_test("lower_omega = upper_omega").p_value < 1e-4


def test_the_level_of_a_random_walk_has_dickey_and_fullers_p_value():
    walk = np.random.default_rng(3).standard_normal(2000).cumsum()
    fit = tarma.fit_arma_garch(walk, 0, 0, 0, 0, differences=1, error_correction=True)
    assert fit.pvalues["level"] == pytest.approx(fit.wald_test("level = 0").p_value)
    assert fit.pvalues["level"] == pytest.approx(ADF(walk, 0).pvalue, abs=0.03)


def walks(count, phi=1.0, n=200):
    return lfilter([1], [1, -phi], np.random.default_rng(1).standard_normal((count, n)))


@pytest.mark.parametrize("regimes", [1, 2])
def test_the_levels_interval_holds_zero_where_its_p_value_does(regimes):
    first = tarma.fit_tarma(X, 0, 0, differences=1, error_correction=True).refit(regimes=regimes)
    fits = [first.refit(walk) for walk in walks(25)]
    table = pd.concat([fit.conf_int().assign(z=fit.tvalues, p=fit.pvalues) for fit in fits])
    table = table.filter(like="level", axis=0)
    missed = (table[0] > 0) | (table[1] < 0)
    assert missed.equals(table.p < 0.05)
    assert missed.mean() <= 0.12 < 0.2 <= np.mean(table.z.abs() > 1.96)


def test_an_ar_coefficient_near_one_is_tested_and_bounded_as_dickey_and_fuller_do():
    walk = walks(1, n=2000)[0]
    fit = tarma.fit_arma_garch(walk, 1, 0, 0, 0)
    assert fit.wald_test("ar1 = 1").p_value == pytest.approx(ADF(walk, 0).pvalue, abs=0.03)
    above = (fit.conf_int()[1] - fit.params) / fit.std_errors
    assert above[["const", "ar1"]].tolist() == pytest.approx([2.86, 2.86], abs=0.01)
    longer = fit.refit(ar=2)
    for hypothesis in ("2 * ar1 + 2 * ar2 = 2", "ar1 = 1, ar2 = 0"):
        assert codes(longer.wald_test(hypothesis)) == ["no_adjustment"]
    assert codes(longer.wald_test("ar1 = 1")) == []


def test_without_an_arch_effect_beta_may_be_anything():
    noise = tarma.simulate(Process(Regime()), 500, seed=0)
    ends = tarma.fit_arma_garch(noise, 0, 0).conf_int()
    assert ends.loc["beta1", 0] == ends.loc["alpha1", 0] == 0 and ends.loc["beta1", 1] >= 1
    assert ends.loc["omega", 0] < noise.var() < ends.loc["omega", 1]


def test_variances_that_differ_by_regime_are_no_arch_effect():
    x = tarma.simulate(Process(Regime(), Regime(garch=tarma.Garch(9.0))), 500, seed=0)
    fit = tarma.fit_tarma_garch(x, 1, 0, threshold=0, switching=["variance"])
    assert fit.wald_test("upper_beta1 = 0").premise_p_value > 0.05


def test_a_break_that_was_searched_for_is_seldom_significant_where_there_is_none():
    fits = [tarma.fit_arma_garch(x, 0, 0, 0, 0, breaks=1) for x in walks(30, phi=0)]
    rows = [fit.conf_int().assign(z=fit.tvalues, p=fit.pvalues).iloc[1] for fit in fits]
    table = pd.DataFrame(rows)
    missed = (table[0] > 0) | (table[1] < 0)
    assert missed.equals(table.p < 0.05)
    assert missed.mean() <= 0.1 < 0.35 < np.mean(table.z.abs() > 1.96)
    assert fits[0].wald_test(f"{rows[0].name} = 0").p_value == pytest.approx(rows[0].p)


@pytest.mark.parametrize("function", [tarma.fit_arma_garch, tarma.fit_tarma_garch])
def test_a_dummy_for_one_date_is_as_uncertain_as_that_dates_shock(function):
    terms = {"differences": 1, "breaks": [100], "outliers": [150]}
    fit = function(10 * walks(1, n=300)[0], 0, 0, arch=0, garch=0, **terms)
    errors = fit.std_errors[["shift_100", "outlier_150"]]
    assert errors.tolist() == pytest.approx([10, 10], rel=0.1)


def test_intervals_hold_at_a_threshold_that_is_not_there_and_agree_with_the_p_values():
    fits = [tarma.fit_tarma(tarma.simulate(Process(Regime()), 200, s), ma=0) for s in range(40)]
    table = pd.concat([fit.conf_int().assign(z=fit.tvalues, p=fit.pvalues) for fit in fits])
    missed = (table[0] > 0) | (table[1] < 0)  # every true coefficient is 0
    assert missed.mean() < 0.12 < 0.18 < np.mean(table.z.abs() > 1.96)
    assert missed.equals(table.p < 0.05)
    assert fits[0].wald_test("lower_ar1 = 0").p_value == pytest.approx(fits[0].pvalues["lower_ar1"])


def test_the_variances_intervals_lean_the_way_that_its_estimates_are_skewed():
    fit = tarma.fit_arma_garch(tarma.simulate(Process(Regime(), garch=GARCH), 500, 0), ma=0)
    below, above = (fit.conf_int().sub(fit.params, axis=0).abs()[end] for end in (0, 1))
    assert above["ar1"] == pytest.approx(below["ar1"])
    assert (above > below)[["omega", "alpha1", "beta1"]].tolist() == [True, True, False]


def test_a_regressors_name_is_only_a_name():
    names = [1, "price_level", "ar1-const"]
    exog = pd.DataFrame(np.random.default_rng(0).standard_normal((400, 3)), columns=names)
    fit = tarma.fit_arma_garch(X, 1, 0, 0, 0, exog=exog)
    unit_root = ((fit.params["ar1"] - 1) / fit.std_errors["ar1"]) ** 2
    assert fit.wald_test("ar1 = 1").statistic == pytest.approx(unit_root)
    for name, spelled in [("1", "`1`"), ("ar1-const", "`ar1-const`"), ("price_level",) * 2]:
        test = fit.wald_test(f"{spelled} = 0")
        assert (test.statistic, test.warnings) == (pytest.approx(fit.tvalues[name] ** 2), ())


def test_one_restriction_is_the_square_of_its_z_in_any_units():
    for scale in (1e-6, 1, 1e6):
        fit = tarma.fit_arma_garch(scale * X, ma=0, arch=0, garch=0, breaks=[200])
        assert fit.wald_test("shift_200 = 0").statistic == pytest.approx(
            fit.tvalues["shift_200"] ** 2
        )
        joint = fit.wald_test(["const = 0", "ar1 = 0.7", "2 * ar1 = 1.4"])
        assert joint.df == 2
        assert joint.statistic == pytest.approx(fit.wald_test("const = 0, ar1 = 0.7").statistic)


@pytest.mark.parametrize(
    ("hypothesis", "message"),
    [
        ("lower_ar = 0", "Did you mean lower_ar1"),
        ("lower_ar1 * upper_ar1 = 0", "linear restrictions"),
        ("lower_ar1 = 0, lower_ar1 = 1", "contradict"),
        ("", "Cannot read"),
        ("1 = 1", "Cannot read"),
        ("lower_ar1 / 0 = 1", "hypothesis|Cannot read"),
        (np.eye(4), "text"),
    ],
)
def test_a_bad_hypothesis_gets_a_message(hypothesis, message):
    with pytest.raises(InputError, match=message):
        tarma.fit_tarma(X, ma=0).wald_test(hypothesis)


def test_ar_and_ma_terms_of_noise_are_not_called_significant():
    rng = np.random.default_rng(0)
    fits = [tarma.fit_arma_garch(rng.standard_normal(200), arch=0, garch=0) for _ in range(30)]
    assert sum(abs(fit.tvalues["ar1"]) > 1.96 for fit in fits) >= 6
    assert sum(fit.pvalues["ar1"] <= 0.05 for fit in fits) <= 2
    fit = max(fits, key=lambda fit: fit.pvalues["ar1"])
    assert fit.wald_test("ar1 = 0").p_value == pytest.approx(fit.pvalues["ar1"])
    low, high = fit.conf_int().loc["ma1"]
    assert low <= -1 < 1 <= high


@pytest.mark.parametrize(("trend", "critical"), [(False, 2.86), (True, 3.41)])
def test_the_constant_of_a_random_walk_takes_dickey_and_fullers_critical_value(trend, critical):
    walk = np.random.default_rng(0).standard_normal(150).cumsum()
    fit = tarma.fit_arma_garch(walk, ma=0, arch=0, garch=0, trend=trend)
    margin = fit.conf_int().loc["const", 1] - fit.params["const"]
    assert margin / fit.std_errors["const"] == pytest.approx(critical, abs=0.01)


def test_the_largest_step_of_a_random_walk_is_no_level_shift():
    steps = np.random.default_rng(2).standard_normal(150)
    steps[70] = 3.4
    fit = tarma.fit_arma_garch(steps.cumsum(), 0, 0, 0, 0, differences=1, breaks=1)
    assert fit.tvalues.filter(like="shift").item() > 3
    name = fit.params.filter(like="shift").index.item()
    assert fit.wald_test(f"{name} = 0").p_value == fit.pvalues[name] > 0.05
    steps[70] = 10
    assert fit.refit(steps.cumsum()).pvalues[name] < 0.05
