import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.diagnostic import acorr_breusch_godfrey, het_arch

import tarma
from tarma import Garch, Process, Regime
from tarma.diagnostics.moment_tests import (
    FitResiduals,
    lagged,
    lm_test,
    robust_lm_test,
    student_t_test,
)

GARCH = Garch(0.1, 0.2, 0.7)
THRESHOLD = Process(Regime(0.5, 0.6), Regime(-0.5, 0.2), 0.3, garch=GARCH)
X = tarma.simulate(THRESHOLD, 500, seed=1)


def test_the_lm_test_is_engles_where_only_a_constant_is_fitted():
    squares = X.to_numpy() ** 2
    outcome = lm_test(squares[3:], np.ones((497, 1)), lagged(squares, [1, 2, 3])[3:])
    assert outcome.statistic == pytest.approx(het_arch(X, 3)[0] * 496 / 497)


def test_the_robust_test_is_wooldridges_regression_and_near_breusch_and_godfreys():
    x = tarma.simulate(Process(Regime(ar=[0.5, 0.05])), 5000, seed=1).to_numpy()
    design = np.column_stack([np.ones(4999), x[:-1]])
    ols = OLS(x[1:], design).fit()
    indicators = lagged(ols.resid, [1, 2, 3])
    purged = np.column_stack([OLS(column, design).fit().resid for column in indicators.T])
    expected = 4999 - OLS(np.ones(4999), ols.resid[:, None] * purged).fit().ssr
    outcome = robust_lm_test(ols.resid, design, indicators)
    assert outcome.statistic == pytest.approx(expected, rel=3e-3)  # but for the leverages
    assert outcome.statistic == pytest.approx(acorr_breusch_godfrey(ols, 3)[0], rel=0.1)


def test_the_test_of_the_t_law_has_its_law_and_ignores_small_errors_in_the_estimates():
    draws = np.random.default_rng(1).standard_t(6, (50, 300)) * np.sqrt(4 / 6)
    statistics = [student_t_test(z, 6).statistic for z in draws]
    assert stats.kstest(statistics, stats.chi2(4).cdf).pvalue > 0.01
    quantiles = stats.t.ppf((np.arange(20_000) + 0.5) / 20_000, 6) * np.sqrt(4 / 6)
    assert student_t_test(1.02 * quantiles + 0.02, 6.3).statistic < 0.1


def test_the_gradient_of_an_autoregression_spans_its_regressors():
    fit = tarma.fit_arma_garch(X, 2, 0)
    design = np.column_stack([np.ones(498), X[1:-1], X[:-2]]) / np.sqrt(
        fit.variance.values[2:, None]
    )
    gradient = FitResiduals.of(fit).mean_gradient
    assert gradient @ np.linalg.lstsq(gradient, design)[0] == pytest.approx(design, abs=1e-6)


def test_units_and_level_change_nothing():
    expected = tarma.fit_tarma_garch(X[:250]).diagnostics(bootstrap=199).table
    for moved in (1e-6 * X, 1e6 + X):
        table = tarma.fit_tarma_garch(moved[:250]).diagnostics(bootstrap=199).table
        pd.testing.assert_frame_equal(table, expected, rtol=0.02, atol=0.005)


def test_a_dummied_outlier_is_left_out_and_counted():
    x = tarma.simulate(Process(Regime(ar=0.5)), 300, seed=1) + 30 * (np.arange(300) == 100)
    assert "normality" in tarma.fit_arma_garch(x, 1, 0, 0, 0).diagnostics().failed(1e-6)
    checks = tarma.fit_arma_garch(x, 1, 0, 0, 0, outliers=[100]).diagnostics()
    assert not checks.failed(0.01) and "dummy: 2" in checks.notes[0]


def test_true_fits_are_seldom_rejected():
    fits = (tarma.fit_tarma_garch(tarma.simulate(THRESHOLD, 200, seed), ma=0) for seed in range(20))
    rejected = pd.DataFrame(fit.diagnostics(bootstrap=19).table["p_value"] <= 0.05 for fit in fits)
    assert rejected.sum().max() <= 4 and 0 < rejected.to_numpy().mean() <= 0.09


@pytest.mark.parametrize(
    ("check", "process", "options"),
    [
        ("autocorrelation", Process(Regime(ar=[0.4, 0.25])), {}),
        ("squares", Process(Regime(), garch=GARCH), {"arch": 0, "garch": 0}),
        ("arch", Process(Regime(), garch=GARCH), {"arch": 0, "garch": 0}),
        ("sign_bias", Process(Regime(), garch=Garch(0.3, 0.02, 0.5, gamma=0.5)), {}),
        ("threshold", THRESHOLD, {}),
    ],
)
def test_each_check_finds_its_fault(check, process, options):
    fit = tarma.fit_arma_garch(tarma.simulate(process, 1500, seed=1), ma=0, **options)
    checks = fit.diagnostics(bootstrap=199)
    assert check in checks.failed(0.01) and len(checks.advice) == len(checks.failed())


@pytest.mark.parametrize("options", [{"lags": 0}, {"lags": 400}, {"bootstrap": 5}, {"seed": "a"}])
def test_bad_arguments_get_a_message(options):
    with pytest.raises(tarma.InputError, match=next(iter(options))):
        tarma.fit_tarma(X, ma=0).diagnostics(**options)


def test_more_lags_than_memory_allows_are_refused_and_the_default_keeps_within_it(monkeypatch):
    monkeypatch.setattr("tarma.results.diagnostics.MAX_VALUES", 1000)
    fit = tarma.fit_tarma(np.random.default_rng(0).standard_normal(200), ma=0, threshold=0)
    assert fit.diagnostics(bootstrap=19).lags == 5
    with pytest.raises(tarma.InputError, match="lags"):
        fit.diagnostics(lags=6)
