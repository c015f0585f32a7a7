import numpy as np
import pytest
from arch.unitroot import DFGLS

from tarma import FitError, InputError, Process, Regime, gls_unit_root_tests, simulate
from tarma.inference.unit_root import changes_under_the_null
from tarma_plain.checks import modified_aic_lag, unit_root_statistics


def walk(seed, n=300, ma=-0.5):
    return simulate(Process(Regime(ma=ma)), n, seed).to_numpy().cumsum()


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("lags", [0, 1, 7])
def test_statistics_agree_with_arch_and_the_plain_formulas(trend, lags):
    x = walk(lags)
    tests = gls_unit_root_tests(x, trend, lags=lags)
    assert tests.adf_gls == pytest.approx(DFGLS(x, lags=lags, trend=trend).stat, rel=1e-9)
    plain = unit_root_statistics(x, lags, trend == "ct")
    assert (tests.mz_alpha, tests.mp_t, tests.adf_gls) == pytest.approx(plain, rel=1e-9)


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_lag_minimises_the_modified_aic_on_ols_detrended_data(trend):
    series = [walk(seed, ma=ma) for seed, ma in enumerate([0, -0.5, -0.8, 0.7])]
    series += [np.diff(x) for x in series]
    chosen = [gls_unit_root_tests(x, trend) for x in series]
    assert {tests.max_lag for tests in chosen} == {15}
    assert [tests.lags for tests in chosen] == [
        modified_aic_lag(x, 15, trend == "ct") for x in series
    ]
    assert len({tests.lags for tests in chosen}) > 2


def test_a_linear_trend_changes_nothing():
    x = walk(3)
    plain, tilted = gls_unit_root_tests(x), gls_unit_root_tests(x + 5 * np.arange(len(x)))
    assert tilted.mp_t == pytest.approx(plain.mp_t)


def rejection_rates(series):
    return np.mean(
        [list(gls_unit_root_tests(x).rejects(asymptotic=True).values()) for x in series], axis=0
    )


def test_size_and_power():
    rng = np.random.default_rng(1)
    size = rejection_rates(rng.standard_normal((300, 300)).cumsum(axis=1))
    power = rejection_rates(simulate(Process(Regime(ar=0.9)), 500, rng) for _ in range(50))
    assert np.all((size > 0.015) & (size < 0.08))
    assert np.all(power > 0.8)


def test_table_and_summary_say_what_rejects():
    tests = gls_unit_root_tests(simulate(Process(Regime(ar=0.8)), 500, seed=1), bootstrap=19)
    assert tests.to_frame().loc["MP_t"].to_dict() == {
        "statistic": tests.mp_t,
        "10%": 6.67,
        "5%": 5.48,
        "1%": 4.03,
        "p_value": tests.p_values["mp_t"],
    }
    assert all(tests.rejects().values()) and "not rejected" not in tests.summary()
    assert gls_unit_root_tests(walk(1), bootstrap=19).summary().count("not rejected") == 3
    with pytest.raises(InputError, match="level"):
        tests.rejects(0.2)


@pytest.mark.parametrize("x", [np.arange(100.0) ** 2, np.tile([1.0, 2.0, 4.0], 40)])
def test_a_series_without_noise_is_refused(x):
    with pytest.raises(FitError, match="exact recursion"):
        gls_unit_root_tests(x)


def test_a_second_unit_root_gets_a_warning_as_the_m_tests_then_over_reject():
    walks = np.random.default_rng(1).standard_normal((30, 500)).cumsum(axis=1)
    twice = [gls_unit_root_tests(x.cumsum()) for x in walks]
    assert np.mean([tests.rejects(asymptotic=True)["mz_alpha"] for tests in twice]) > 0.25
    assert all("Rely on ADF-GLS" in tests.warnings[0] for tests in twice)
    assert not any(gls_unit_root_tests(x[:n]).warnings for x in walks for n in (60, 500))


def test_a_short_series_with_a_negative_ma_term_gets_a_warning():
    def codes(ma, n):
        x = simulate(Process(Regime(ma=ma)), n, seed=1).cumsum()
        return [warning.code for warning in gls_unit_root_tests(x).warnings]

    assert (codes(-0.8, 100), codes(0.0, 100), codes(-0.8, 1000)) == (["cancelling"], [], [])


def test_the_p_values_hold_under_a_negative_ma_term_where_the_critical_values_do_not():
    tests = [gls_unit_root_tests(walk(seed, 50, -0.7), bootstrap=19) for seed in range(60)]
    assert np.mean([one.rejects(asymptotic=True)["adf_gls"] for one in tests]) > 0.2
    assert np.mean([one.rejects()["adf_gls"] for one in tests]) <= 0.1


def test_the_draws_of_a_seasonal_series_keep_its_season():
    x = walk(0, 240) + np.resize([0, 3, 3, 1, 0, 0, -2, -6, 0, 2, 1, -2], 240)
    changes = changes_under_the_null(x, "ct", lags=2)
    assert changes.held >= 11
    assert changes.resid[changes.held :].std() < 0.5 * np.diff(x).std()
