"""The public tests against the authors' package, and their options."""

import json

import numpy as np
import pytest
from reference import outside

import tarma
from tarma.estimation.null_fit import NullFits, Status
from tarma.inference.batch import lm_paths, sup_lm_statistics
from tarma.inference.specification import Specification
from tarma.model.switch import threshold_grid

NAMES = [name for name, entry in outside.TESTS.items() if "slmg" in entry]
NULL, THRESHOLD = outside.series("null_500"), outside.series("threshold_500")


def their_fit(name):
    """R's null fit, which is to the centred series."""
    entry, x = outside.TESTS[name], outside.series(name)
    orders, theirs = dict(entry["orders"]), entry["slmg"]
    spec = Specification.of(delays=(orders.pop("delay", 1),), **orders, convention="published")
    arma = [value for key, value in theirs["arma"].items() if key != "intercept"]
    params = [0.0, *arma, *theirs["garch"].values()]  # the scan does not use the intercept
    rows = x - x.mean(), x.mean(), 1.0, params, theirs["residuals"], theirs["variances"], 0
    return spec, NullFits(spec.model, *(np.array([row]) for row in rows))


@pytest.mark.parametrize("name", NAMES)
def test_the_path_from_rs_fit_is_rs(name):
    x, theirs, (spec, fits) = outside.series(name), outside.TESTS[name]["slmg"], their_fit(name)
    grid = threshold_grid(x, spec.trim)
    np.testing.assert_allclose(grid, theirs["thresholds"], rtol=1e-8)
    path = lm_paths(x[None], fits, spec, grid[None, None])[0, 0]
    np.testing.assert_allclose(path, theirs["path"], rtol=1e-6)


@pytest.mark.parametrize("name", NAMES)
def test_the_statistics_from_the_series_alone_are_rs(name):
    x, entry = outside.series(name), outside.TESTS[name]
    orders = entry["orders"] | {"convention": "published"}
    slmg = tarma.slmg_test(x, **orders)
    slm = tarma.slm_test(x, **{k: v for k, v in orders.items() if k not in ("arch", "garch")})
    assert slm.statistic == pytest.approx(entry["slm"]["statistic"], rel=0.01)
    assert slm.threshold == pytest.approx(entry["slm"]["threshold"])
    if name != "null_200":
        assert slmg.statistic == pytest.approx(entry["slmg"]["statistic"], rel=0.01)
        assert slmg.threshold == pytest.approx(entry["slmg"]["threshold"])


def test_where_rs_optimiser_stalls_our_likelihood_is_higher():
    _, fits = their_fit("null_200")
    e, h = fits.residuals[0, 1:], fits.variances[0, 1:]
    theirs = -0.5 * np.sum(np.log(2 * np.pi * h) + e**2 / h)
    ours = tarma.slmg_test(outside.series("null_200"), convention="published").null_fit
    assert ours.log_likelihood > theirs + 1
    assert ours.params["alpha1"] > 0.1  # R stops at 0


@pytest.mark.parametrize("convention", ["theory", "published"])
@pytest.mark.parametrize("garch", [0, 1])
def test_the_study_computes_what_users_call(convention, garch):
    spec = Specification.of(arch=garch, garch=garch, convention=convention)
    batch = sup_lm_statistics(np.array([NULL, THRESHOLD, np.ones(500)]), spec)
    for row, x in enumerate([NULL, THRESHOLD]):
        result = tarma.slmg_test(x, arch=garch, garch=garch, convention=convention)
        assert batch.statistic[row] == pytest.approx(result.statistic, rel=1e-10)
    assert np.isnan(batch.statistic[2])
    assert batch.status[2] >= Status.NO_FIT


def test_the_result_hangs_together():
    result = tarma.slmg_test(THRESHOLD, ar=2, trim=0.15, bootstrap=0)
    assert result.df == 4
    assert result.statistic == result.path.max()
    assert result.threshold == result.thresholds[result.path.argmax()]
    assert result.p_value == tarma.sup_lm_p_value(result.statistic, 4, 0.15) < 0.01
    assert result.critical_values == tarma.sup_lm_critical_values(4, 0.15)
    assert "rejected at the 1% level" in result.summary()
    assert "not rejected" in tarma.slmg_test(NULL, bootstrap=19).summary()
    assert json.loads(result.to_json())["statistic"] == result.statistic
    np.testing.assert_array_equal(result.plot().lines[0].get_ydata(), result.path)


def test_a_threshold_in_logarithms_is_said_to_be():
    result = tarma.slmg_test(np.exp(THRESHOLD), transform="log", bootstrap=0)
    assert "log scale" in result.summary() and "log scale" in result.to_latex()


def test_too_few_draws_to_reject_are_not_called_a_lack_of_evidence():
    summary = tarma.slmg_test(THRESHOLD, bootstrap=5).summary()
    assert "too few to reject" in summary and "no evidence" not in summary


def test_a_subset_has_fewer_degrees_of_freedom_and_a_lower_path():
    everything, part = tarma.slmg_test(THRESHOLD), tarma.slmg_test(THRESHOLD, tested="ar")
    assert (part.tested, part.df) == (("const", "ar1"), 2)
    assert (part.path < everything.path).all()
    assert tarma.slmg_test(THRESHOLD, tested=["ar1", "const"]).statistic == part.statistic


def test_an_own_grid_samples_the_same_path():
    full = tarma.slmg_test(THRESHOLD, bootstrap=0)
    own = tarma.slmg_test(THRESHOLD, thresholds=[*full.thresholds[[200, 30, 90]], 1e9], bootstrap=0)
    np.testing.assert_allclose(own.path[:3], full.path[[30, 90, 200]])
    assert own.skipped == 1
    assert own.critical_values[0.05] < full.critical_values[0.05]


def test_one_known_threshold_has_the_chi_squared_law():
    result = tarma.slmg_test(THRESHOLD, thresholds=[0.5], bootstrap=0)
    assert result.critical_values[0.05] == pytest.approx(7.815, abs=0.01)


def test_several_delays_find_the_right_one_and_pay_for_the_search():
    regimes = tarma.Regime(0.5, 0.5, 0.3), tarma.Regime(-0.5, -0.2, 0.3)
    x = tarma.simulate(tarma.Process(*regimes, delay=3), 400, seed=0)
    searched, known = (tarma.slm_test(x, delay=delay, bootstrap=0) for delay in ([1, 2, 3], 3))
    assert (searched.delay, searched.statistic) == (3, known.statistic)
    assert searched.p_value == pytest.approx(3 * known.p_value)
    assert tarma.sup_lm_p_value(searched.critical_values[0.05], 3, 0.25) == pytest.approx(0.05 / 3)


@pytest.mark.parametrize("test", [tarma.slmg_test, tarma.slm_test])
@pytest.mark.parametrize("resampling", ["residual", "multiplier"])
def test_on_gaussian_data_the_bootstrap_is_near_the_limit_law(test, resampling):
    x = tarma.simulate(tarma.Process(tarma.Regime(3.0, 0.4, 0.4)), 600, seed=0)
    result = test(x[:400], bootstrap=399, seed=1, resampling=resampling)
    limit = tarma.sup_lm_critical_values(3, 0.25)
    assert result.critical_values[0.1] == pytest.approx(limit[0.1], rel=0.12)
    assert result.p_value == (1 + np.sum(result.draws >= result.statistic)) / 400
    assert result.failed_draws == 0


def test_the_bootstrap_repeats_from_its_seed_and_allows_for_the_delays():
    one, again, other = (tarma.slmg_test(NULL, bootstrap=49, seed=seed) for seed in (1, 1, 2))
    np.testing.assert_array_equal(one.draws, again.draws)
    assert not np.array_equal(one.draws, other.draws)
    searched = tarma.slmg_test(NULL, delay=[1, 2, 3], bootstrap=49, seed=1)
    assert searched.draws.mean() > 1.2 * one.draws.mean()


@pytest.mark.parametrize("draws", [9, 19, 99, 100])
def test_bootstrap_critical_values_and_p_value_agree(draws):
    result = tarma.slmg_test(NULL, bootstrap=draws, seed=0)
    for level, value in result.critical_values.items():
        beyond = np.sum(result.draws > value)
        assert np.isinf(value) or (1 + beyond) / (1 + draws) <= level
        assert (1 + np.sum(result.draws >= value)) / (1 + draws) > level


def test_heavy_tails_get_a_warning_only_where_the_p_value_suffers():
    process = tarma.Process(tarma.Regime(0.0, 0.3, 0.4), garch=tarma.Garch(1, 0.3, 0.4))
    x = tarma.simulate(process, 800, seed=0, innovations="t", df=4)
    (warning,) = tarma.slmg_test(x, bootstrap=0).warnings
    assert "kurtosis" in warning
    assert "bootstrap=999" in warning
    assert (
        tarma.slmg_test(x).warnings == tarma.slmg_test(x, robust=True, bootstrap=0).warnings == ()
    )
    assert tarma.slmg_test(tarma.simulate(process, 800, seed=0), bootstrap=0).warnings == ()


@pytest.mark.parametrize(
    ("test", "kind"), [(tarma.slmg_test, "residual"), (tarma.slm_test, "wild")]
)
def test_the_default_p_value_is_a_bootstraps_and_all_that_is_shown_follows_it(test, kind):
    x = NULL[:100]
    result, paper = test(x), test(x, bootstrap=0)
    assert result.p_value == (1 + np.sum(result.draws >= result.statistic)) / 1000
    assert result.p_value == test(x, bootstrap=999, resampling=kind).p_value
    assert (result.statistic, result.asymptotic_p_value) == (paper.statistic, paper.p_value)
    assert result.critical_values[0.05] == np.sort(result.draws)[-50]
    assert f"(999 {kind} bootstrap draws); asymptotic {paper.p_value:.4f}" in result.summary()
    stored = result.to_dict()
    assert (stored["p_value"], stored["resampling"]) == (result.p_value, kind)
    assert result.critical_values[0.05] in [line.get_ydata()[0] for line in result.plot().lines]


def test_nothing_is_drawn_for_the_statistic_or_under_another_convention(monkeypatch):
    monkeypatch.delattr("tarma.inference.outcome.bootstrap")
    result = tarma.slmg_test(NULL)
    assert result.null_fit.params.size == 6
    assert result.asymptotic_p_value == tarma.sup_lm_p_value(result.statistic, 3, 0.25)
    for convention in ("published", "tables"):
        other = tarma.slmg_test(NULL, convention=convention)
        assert other.p_value == other.asymptotic_p_value


def test_the_default_holds_its_level_where_the_asymptotic_p_value_does_not():
    process = tarma.Process(tarma.Regime(0.0, 0.6, 0.4), garch=tarma.Garch(1, 0.4, 0.4))
    series = (tarma.simulate(process, 500, seed, innovations="t") for seed in range(80))
    tests = [tarma.slm_test(x, bootstrap=19, stop_after=1, seed=1) for x in series]
    assert np.mean([test.asymptotic_p_value <= 0.05 for test in tests]) > 0.25
    assert np.mean([test.p_value <= 0.05 for test in tests]) < 0.1
