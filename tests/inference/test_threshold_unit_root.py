import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.arima.model import ARIMA

from tarma import FitError, Garch, Process, Regime, simulate, threshold_unit_root_test
from tarma.inference.threshold_unit_root import wild_bootstrap
from tarma.inference.unit_root import Changes
from tarma_plain import checks

REFERENCE = Path(__file__).parents[1] / "reference"


def walk(seed, n=150, ma=-0.5, drift=0.0):
    return simulate(Process(Regime(drift, ma=ma)), n, seed).to_numpy().cumsum()


@pytest.mark.parametrize("name", ["walk_400", "seasonal_732"])
def test_agrees_with_the_authors_package(name):
    expected = json.loads((REFERENCE / "tests.json").read_text())[name]["unit_root"]
    test = threshold_unit_root_test(pd.read_csv(REFERENCE / f"{name}.csv"), bootstrap=0)
    assert test.statistic == pytest.approx(expected["statistic"], rel=1e-3)
    assert test.threshold == expected["threshold"]
    assert test.ma == pytest.approx(expected["ima"]["ma1"], abs=1e-3)
    assert test.drift == pytest.approx(expected["ima"]["intercept"], abs=1e-4)
    assert test.sigma2 == pytest.approx(expected["sigma2"], rel=1e-5)
    assert np.isnan(test.p_value) and not test.critical_values


@pytest.mark.parametrize("ma", [-1.0, -0.9, 0.0, 0.6, 1.0])
@pytest.mark.parametrize("n", [21, 129, 130])
def test_fit_and_path_equal_the_plain_formulas(ma, n):
    x = walk(n, n, ma, drift=0.1)
    test = threshold_unit_root_test(x, bootstrap=0)
    null = checks.integrated_ma(x, test.ma)
    rivals = [checks.integrated_ma(x, rival).log_likelihood for rival in np.linspace(-1, 1, 81)]
    assert null.log_likelihood >= max(rivals) - 1e-9
    assert (test.drift, test.sigma2) == pytest.approx((null.drift, np.mean(null.eps**2)))
    path = checks.threshold_unit_root_path(x, null, test.thresholds)
    assert test.path == pytest.approx(path, rel=1e-6)


def test_fit_agrees_with_statsmodels():
    x = walk(1, drift=0.2)
    test = threshold_unit_root_test(x, bootstrap=0)
    expected = ARIMA(np.diff(x), order=(0, 0, 1)).fit().params
    assert (test.drift, test.ma, test.sigma2) == pytest.approx(expected, abs=1e-3)


def test_each_draw_is_the_test_on_a_series_with_new_signs():
    resid = np.random.default_rng(1).standard_normal(80)
    signs = np.where(np.random.default_rng(2).random((5, 80)) < 0.5, -1, 1)
    series = [np.r_[0, np.convolve(row * resid, [1, -0.4])[:-1]].cumsum() for row in signs]
    expected = [threshold_unit_root_test(x, bootstrap=0).statistic for x in series]
    changes = Changes(np.ones(1), np.array([1, -0.4]), resid)
    assert wild_bootstrap(changes, 0.25, 5, np.random.default_rng(2)) == pytest.approx(expected)


def test_size_under_heteroskedasticity():
    rng = np.random.default_rng(1)
    process = Process(Regime(ma=-0.5), garch=Garch(0.1, 0.1, 0.8))
    series = (simulate(process, 150, rng).cumsum() for _ in range(200))
    tests = [threshold_unit_root_test(x, bootstrap=19, seed=rng) for x in series]
    assert 0.02 < np.mean([test.p_value <= 0.05 for test in tests]) < 0.095
    assert all((t.p_value <= 0.05) == (t.statistic > t.critical_values[0.05]) for t in tests)


def test_a_statistic_far_in_the_tail_gets_a_stated_bound():
    x = simulate(Process(Regime(ar=0.7, ma=0.3), Regime(ar=0.5)), 500, seed=1)
    test = threshold_unit_root_test(x, bootstrap=199, seed=1)
    assert test.p_value == 1 / 200
    assert "≤ 0.005" in test.summary()


def test_ties_skip_and_count_thresholds():
    x = np.maximum(np.round(simulate(Process(Regime(ar=0.8)), 300, seed=1).to_numpy()), 0)
    test = threshold_unit_root_test(x, bootstrap=19, seed=1)
    assert test.skipped == 1 and test.thresholds.min() == 1 and "skipped" in test.summary()
    null = checks.integrated_ma(x, test.ma)
    assert test.path == pytest.approx(checks.threshold_unit_root_path(x, null, test.thresholds))
    with pytest.raises(FitError, match="fewer ties"):
        threshold_unit_root_test(np.r_[np.zeros(90), np.arange(10)])


def test_warnings_name_the_assumption():
    assert not threshold_unit_root_test(walk(1), bootstrap=0).warnings
    assert "cancels" in threshold_unit_root_test(walk(1, ma=-1), bootstrap=0).warnings[0]
    assert "drift" in threshold_unit_root_test(walk(1, drift=1), bootstrap=0).warnings[0]


def test_the_fit_is_the_alternative_that_was_tested():
    """Pulled back below 0, and a random walk that drifts down above it."""
    process = Process(Regime(0.0, 0.5, -0.3), Regime(-0.2, 1.0, -0.3))
    params = threshold_unit_root_test(simulate(process, 3000, seed=0), bootstrap=0).fit().params
    expected = {"lower_const": 0.0, "lower_level": -0.5, "upper_const": -0.2, "ma1": -0.3}
    assert params.to_dict() == pytest.approx(expected, abs=0.1)


def test_a_season_does_not_pass_for_a_regulated_level_unless_the_papers_draws_are_asked_for():
    season = np.resize([0, 2, 2, 1, 0, 0, -2, -6, 0, 2, 1, -2], 240)
    walks = np.random.default_rng(0).standard_normal((40, 240)).cumsum(axis=1) + season

    def rate(**options):
        tests = (threshold_unit_root_test(x, bootstrap=19, seed=1, **options) for x in walks)
        return np.mean([test.p_value <= 0.05 for test in tests])

    assert rate() <= 0.1 < 0.3 < rate(sieve=False)
