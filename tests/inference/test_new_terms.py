"""The tests under breaks in the dynamics, jumps, no intercept and error correction."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import tarma
from tarma.inference.batch import fit_null, lm_paths
from tarma.inference.bootstrap import resample

MONTHS = pd.period_range("1990-01", periods=240, freq="M")
X = pd.Series(lfilter([1], [1, -0.6], np.random.default_rng(0).standard_normal(240)), MONTHS)
JUMP = np.r_[np.zeros(120), 25 * 0.7 ** np.arange(120)]
CASES = {
    "breaking": (X + 3, {"breaks": ["2000-01"], "breaking": ["const", "ar1"]}),
    "jumps": (X + JUMP, {"jumps": ["2000-01"]}),
    "no intercept": (X, {"intercept": False}),
    "error correction": (X + 3, {"differences": 1, "error_correction": True}),
    "both": (X, {"differences": 1, "error_correction": True, "intercept": False}),
}


def regression_statistic(response, null, added, robust):
    """The LM statistic of adding columns to a regression, by partialling out."""
    resid = response - null @ np.linalg.lstsq(null, response)[0]
    added = added - null @ np.linalg.lstsq(null, added)[0]
    squares = resid**2 if robust else np.full(len(resid), np.mean(resid**2))
    score = added.T @ resid
    return score @ np.linalg.solve((added.T * squares) @ added, score)


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_the_path_is_the_regressions_lm_statistic(case, robust):
    x, terms = CASES[case]
    ar = 0 if "differences" in terms else 1
    test = tarma.slm_test(x, ar, 0, robust=robust, **terms)
    values = x.to_numpy()
    lag, ones, later = values[:-1], np.ones(239), np.arange(1, 240) >= 120
    null = {
        "breaking": [ones, lag, later, later * lag],
        "jumps": [ones, lag, JUMP[1:], JUMP[:-1]],
        "error correction": [ones, lag],
    }.get(case, [lag])
    cleaned_lag = test.data.cleaned()[:-1]
    tested = np.column_stack([ones, cleaned_lag] if len(null) > 1 else [cleaned_lag])
    expected = [
        regression_statistic(
            values[1:], np.column_stack(null), tested * (cleaned_lag <= r)[:, None], robust
        )
        for r in test.thresholds
    ]
    np.testing.assert_allclose(test.path, expected, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("case", CASES)
def test_a_draw_follows_the_fitted_null_and_is_tested_as_data_would_be(case):
    x, terms = CASES[case]
    test = tarma.slmg_test(x, 1, 0, robust=True, **terms)
    series = test.data.sample.values[None]
    drawn = resample(series, test.fits, test.spec, np.zeros(2, int), np.random.default_rng(1), True)
    again = test.null_fit.filtered(test.data.with_levels(test.spec.model, drawn[1]))
    np.testing.assert_allclose(again.resid.abs(), test.null_fit.resid.abs(), atol=1e-8)
    if case != "jumps":  # whose size a draw does not measure again
        alone = tarma.slm_test(pd.Series(drawn[1], MONTHS), 1, 0, **terms)
        spec = tarma.slm_test(x, 1, 0, **terms).spec
        paths = lm_paths(drawn, fit_null(drawn, spec), spec, spec.grid(drawn))
        assert spec.reduce(paths)[1] == pytest.approx(alone.statistic, rel=1e-5)


@pytest.mark.parametrize("case", CASES)
def test_the_bootstraps_agree_with_each_other_and_with_the_limit_where_it_holds(case):
    x, terms = CASES[case]
    test = tarma.slm_test(x, 1, 0, robust=True, bootstrap=0, **terms)
    draws = [test.bootstrapped(99, 0, kind).draws for kind in ("residual", "wild", "multiplier")]
    medians = np.median(draws, axis=1)
    np.testing.assert_allclose(medians, medians.mean(), rtol=0.25)
    limit = tarma.sup_lm_critical_values(test.df, 0.25, [0.5])[0.5]
    if "const" in test.tested:
        assert medians.mean() == pytest.approx(limit, rel=0.3)
    else:
        assert medians.mean() < limit
        assert "much too large" in test.notes[-1]


@pytest.mark.parametrize("case", CASES)
def test_the_fit_has_the_tested_terms_in_each_regime_and_no_others(case):
    x, terms = CASES[case]
    test = tarma.slm_test(x, 1, 0, **terms)
    expected = tarma.fit_tarma(x, 1, 0, **terms)
    pd.testing.assert_series_equal(test.fit().params, expected.params)
    assert {name for name in expected.params.index if name.startswith("lower_")} == {
        f"lower_{name}" for name in test.tested
    }


def test_error_correction_tests_the_level_and_warns_of_cointegration():
    test = tarma.slm_test(X, 1, 0, differences=1, error_correction=True, threshold_variable="diff")
    assert test.tested == ("const", "ar1", "level")
    assert "cointegration" in [warning.code for warning in test.warnings]


def test_a_null_with_nothing_to_switch_is_refused():
    with pytest.raises(tarma.InputError):
        tarma.slm_test(X, 0, 0, intercept=False, trend=True)


def test_the_size_of_a_named_outlier_changes_nothing():
    small, large = (
        tarma.slm_test(X + size * (MONTHS == "2000-01"), ma=0, outliers=["2000-01"], delay=[1, 3])
        for size in (-20, 50)
    )
    np.testing.assert_allclose(small.paths, large.paths, rtol=1e-5)


def test_an_outlier_in_the_dates_that_a_long_delay_takes_does_not_stop_the_fit():
    test = tarma.slm_test(X, ma=0, outliers=["1990-03"], delay=6)
    assert np.isfinite(test.fit().params).all()


@pytest.mark.parametrize("as_outside", [False, True])
def test_values_that_equal_a_users_threshold_but_for_rounding_fall_below_it(as_outside):
    changes = (50 + X.cumsum() / 5).round(1).diff().dropna()

    def test(values):
        terms = {"threshold_variable": values} if as_outside else {}
        return tarma.slm_test(values, ma=0, thresholds=[-0.1, 0.1, 0.2], **terms)

    noisy, clean = test(changes), test(changes.round(1))
    np.testing.assert_allclose(noisy.path, clean.path, rtol=1e-6)
    assert noisy.thresholds.tolist() == [-0.1, 0.1, 0.2]
