import numpy as np
import pandas as pd
import pytest
from statsmodels.regression.linear_model import OLS

import tarma
from tarma import InputError, Process, Regime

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
    assert codes(fit.wald_test("lower_ar1 = 0.5")) == []
    assert codes(tarma.fit_tarma(X, ma=0, threshold=0).wald_test("lower_ar1 = upper_ar1")) == []
    assert codes(fit.wald_test("alpha1 = 0")) == ["variance_bound"]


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
