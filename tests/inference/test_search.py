"""A search over threshold variables and delays, its bootstrap, and the model that it tested."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest

import tarma
from tarma.inference.null_law import LimitLaw
from tarma.support.p_values import bootstrap_p_value, format_p_value, p_statement

LINEAR = tarma.simulate(tarma.Process(tarma.Regime(0.0, 0.5)), 300, seed=1)
TWO_REGIMES = tarma.Process(tarma.Regime(0.0, 0.7), tarma.Regime(0.0, -0.2), delay=2)
X = tarma.simulate(TWO_REGIMES, 300, seed=0)
OTHER = pd.Series(np.random.default_rng(5).standard_normal(300), name="other")
asymptotic = partial(tarma.slm_test, bootstrap=0)
VARIABLES = ["level", "diff", {1: 1, 4: -1}, OTHER]
UNEQUAL = [
    {"delay": 1, "tested": ["ar1"], "weight": 3},
    {"delay": 2},
    {"threshold_variable": "diff", "tested": ["const"]},
]


@pytest.mark.parametrize("functional", ["sup", "ave", "exp"])
def test_each_candidate_has_the_statistic_that_it_has_alone(functional):
    # With this lag in the null, every candidate is tested on the same dates, alone or not.
    shared = {"ar": [1, 6], "ma": 0, "robust": True, "functional": functional, "bootstrap": 0}
    search = tarma.slmg_test(X, threshold_variable=VARIABLES, delay=[1, 2], **shared)
    alone = [
        tarma.slmg_test(X, threshold_variable=variable, delay=delay, **shared)
        for variable in VARIABLES
        for delay in (1, 2)
    ]
    table = search.candidates
    assert table.index.tolist() == [test.threshold_variable for test in alone]
    np.testing.assert_allclose(table["statistic"], [test.statistic for test in alone])
    np.testing.assert_allclose(table["threshold"], [test.threshold for test in alone])
    np.testing.assert_allclose(table["p_value"], [min(1, 8 * test.p_value) for test in alone])
    assert (search.variable, search.delay, search.threshold_variable) == ("level", 2, "X[t-2]")
    assert search.p_value == table["p_value"].min()


@pytest.mark.parametrize("resampling", ["residual", "wild", "multiplier"])
def test_a_draw_is_the_largest_of_the_candidates_own_draws(resampling):
    shared = {"ar": [1, 6], "ma": 0, "bootstrap": 19, "seed": 3, "resampling": resampling}
    search = tarma.slm_test(LINEAR, threshold_variable=VARIABLES, **shared)
    alone = [tarma.slm_test(LINEAR, threshold_variable=v, **shared) for v in VARIABLES]
    np.testing.assert_allclose(search.draws, np.max([test.draws for test in alone], axis=0))
    adjusted = [(1 + np.sum(search.draws >= test.statistic)) / 20 for test in alone]
    np.testing.assert_allclose(search.candidates["p_value"], adjusted)


def test_unequal_candidates_are_ranked_by_their_weighted_p_values():
    shared = {"ar": 2, "ma": 0, "bootstrap": 99, "seed": 0}
    search = tarma.slm_test(LINEAR, search=UNEQUAL, **shared)
    alone = [tarma.slm_test(LINEAR, search=[entry], **shared) for entry in UNEQUAL]
    weighted = [
        [tarma.sup_lm_p_value(value, test.df, 0.25) / w for value in (test.statistic, *test.draws)]
        for test, w in zip(alone, (3, 1, 1), strict=True)
    ]
    observed, smallest = np.array(weighted)[:, 0], np.min(weighted, axis=0)[1:]
    expected = [(1 + np.sum(smallest <= p)) / 100 for p in observed]
    np.testing.assert_allclose(search.candidates["p_value"], expected, atol=0.011)
    assert search.tested == alone[observed.argmin()].tested
    assert search.asymptotic_p_value == pytest.approx(min(1, 5 * observed.min()))


@pytest.mark.parametrize("functional", ["sup", "ave", "exp"])
def test_the_table_of_p_values_is_the_distribution_and_has_an_inverse(functional):
    law = LimitLaw(functional, 2, 0.25)
    values = np.array([law.critical_value(level) for level in (0.5, 0.05, 0.01)])
    np.testing.assert_allclose(np.exp(-law.minus_log_p(values)), [0.5, 0.05, 0.01], rtol=0.03)
    wide = np.array([0.0, 0.1, 3.0, 50.0, 5000.0])
    np.testing.assert_allclose(law.statistic_at(law.minus_log_p(wide)), wide, atol=1e-3)


def test_duplicates_count_once_and_each_variable_may_have_its_own_delays():
    test = asymptotic(X, threshold_variable=["level", {2: 3}, None], delay=[1, 2])
    assert test.candidates.index.tolist() == ["X[t-1]", "X[t-2]", "3 X[t-3]"]
    own = asymptotic(X, threshold_variable=["level", OTHER], delay=[[2], [0, 1]])
    assert own.candidates.index.tolist() == ["X[t-2]", "other[t]", "other[t-1]"]
    mixed = asymptotic(X, threshold_variable=["level", OTHER], delay=[0, 1])
    assert mixed.candidates.index.tolist() == ["X[t-1]", "other[t]", "other[t-1]"]
    assert len(asymptotic(X, threshold_variable=[0.5, 0.5]).candidates) == 1


def test_a_candidate_without_a_usable_threshold_is_counted():
    rare = pd.Series(np.arange(300) < 2, name="rare").astype(float)
    test = tarma.slm_test(
        X, ma=0, threshold_variable=[rare, "level"], delay=2, bootstrap=19, seed=0
    )
    assert test.candidates["p_value"].isna().tolist() == [True, False]
    assert "1 of the variables and delays" in test.summary()
    assert json.loads(test.to_json())["candidates"][0]["statistic"] is None
    assert "X[t-2]" in [line.get_label() for line in test.plot().lines]


@pytest.mark.parametrize("stop_after", [1, 5])
@pytest.mark.parametrize(
    "options", [{}, {"resampling": "wild", "seasonal": 4}, {"search": UNEQUAL}]
)
def test_an_early_stop_keeps_the_first_draws(stop_after, options):
    full = tarma.slmg_test(LINEAR, ma=0, bootstrap=60, seed=2, **options)
    short = tarma.slmg_test(LINEAR, ma=0, bootstrap=60, seed=2, stop_after=stop_after, **options)
    needed = np.flatnonzero(full.draws >= full.statistic)[stop_after - 1] + 1
    np.testing.assert_allclose(short.draws, full.draws[:needed], rtol=1e-6)
    assert short.p_value == stop_after / needed == short.candidates["p_value"].min()
    assert short.stopped_early
    assert "stopped once" in short.summary()


def test_a_clear_threshold_takes_every_draw_and_its_p_value_is_a_bound():
    test = tarma.slm_test(X, ma=0, delay=2).bootstrapped(99, seed=0, stop_after=5)
    assert (len(test.draws), test.p_value, test.p_text) == (99, 0.01, "p ≤ 0.01")
    assert "≤ 0.01 (99 wild" in test.summary()
    assert "\\le" in test.to_latex()
    direct = tarma.slm_test(X, ma=0, delay=2, bootstrap=99, seed=0)
    np.testing.assert_allclose(test.draws, direct.draws)


@pytest.mark.parametrize("stop_after", [1, 3])
def test_the_stopped_p_value_is_uniform_on_its_values(stop_after):
    rows = np.random.default_rng(0).random((4000, 20))
    p_values = np.array([bootstrap_p_value(row[0], row[1:], stop_after) for row in rows])
    for level in (0.05, 0.25, 0.5):
        assert np.mean(p_values <= level) == pytest.approx(level, rel=0.2)


def test_p_values_are_printed_as_bounds_where_they_are_bounds():
    assert p_statement(0.001, 999) == "p ≤ 0.001"
    assert p_statement(0.002, 999) == "p = 0.002"
    assert format_p_value(1 / 301, 300) == "≤ 0.0034"
    assert format_p_value(3e-7) == "3.0e-07"


def test_a_coarser_grid_samples_the_path_at_the_same_ranks_in_the_draws():
    full, coarse = (tarma.slm_test(X, ma=0, bootstrap=19, seed=0, grid_points=k) for k in (None, 8))
    kept = np.isin(full.thresholds, coarse.thresholds)
    assert kept.sum() == 8
    assert kept[[0, -1]].all()
    np.testing.assert_allclose(coarse.path, full.path[kept])
    given = tarma.slm_test(X, ma=0, bootstrap=19, seed=0, thresholds=coarse.thresholds)
    np.testing.assert_allclose(coarse.draws, given.draws)
    assert coarse.draws.mean() < full.draws.mean()


@pytest.mark.parametrize("functional", ["ave", "exp"])
def test_a_mean_over_one_threshold_has_the_chi_squared_distribution(functional):
    test = asymptotic(X, ma=0, thresholds=[0.0], functional=functional)
    chi_squared = 5.991 if functional == "ave" else 5.991 / 2
    assert test.critical_values[0.05] == pytest.approx(chi_squared, rel=0.03)


def test_a_mean_over_delays_is_pooled_and_its_asymptotic_p_value_is_the_largest_ones():
    shared = {"ar": [1, 6], "ma": 0, "functional": "ave", "bootstrap": 0}
    search = tarma.slm_test(X, delay=[1, 2, 3], **shared)
    alone = [tarma.slm_test(X, delay=delay, **shared) for delay in (1, 2, 3)]
    assert search.statistic == pytest.approx(np.mean([test.statistic for test in alone]))
    assert search.p_value == pytest.approx(3 * min(test.p_value for test in alone))
    assert "largest at one delay" in " ".join(search.summary().split())
    draws = [test.bootstrapped(19, seed=1).draws for test in (search, *alone)]
    np.testing.assert_allclose(draws[0], np.mean(draws[1:], axis=0))


def test_a_mean_over_the_users_thresholds_has_the_distribution_of_that_grid():
    """Most of these lie together, so their mean varies more than one over the whole range."""
    grid = np.quantile(LINEAR, [0.1, *np.linspace(0.48, 0.52, 8), 0.9])
    test = asymptotic(LINEAR, ma=0, thresholds=grid, functional="ave")
    drawn = test.bootstrapped(3999, 0, "residual").critical_values[0.05]
    assert test.critical_values[0.05] == pytest.approx(drawn, rel=0.06)
    assert LimitLaw("ave", 2, 0.1).critical_value(0.05) < 0.94 * drawn


def test_the_fit_is_the_model_that_was_tested():
    terms = {"ar": 2, "ma": 0, "trim": 0.15, "seasonal": 4, "transform": "log"}
    x = np.exp(X)
    test = tarma.slmg_test(x, threshold_variable=VARIABLES, delay=[1, 2], tested=["ar1"], **terms)
    expected = tarma.fit_tarma_garch(x, delay=2, common=["const", "ar2"], method="joint", **terms)
    fit = test.fit()
    pd.testing.assert_series_equal(fit.params, expected.params)
    assert fit.threshold == expected.threshold


def test_the_fit_keeps_an_outside_variable_a_switching_regressor_and_the_users_grid():
    terms = {"ma": 0, "threshold_variable": OTHER, "delay": 0, "trend": True}
    test = tarma.slm_test(X, tested=["all", "trend"], thresholds=[-0.5, 0.5], **terms)
    expected = tarma.fit_tarma(X, switching=["trend"], threshold=test.threshold, **terms)
    pd.testing.assert_series_equal(test.fit().params, expected.params)


@pytest.mark.parametrize(
    "arguments",
    [
        {"switching": ["trend"]},
        {"common": ["const"]},
        {"regimes": 2},
        {"distribution": "t"},
        {"arch": 1},
        {"stop_after": 5},
        {"jobs": "all"},
        {"grid_points": 1},
        {"grid_points": 5, "thresholds": [0]},
        {"thresholds": [0], "threshold_variable": ["level", "diff"]},
        {"delay": [[1], [2]]},
        {"delay": 0, "threshold_variable": ["level", OTHER]},
        {"search": [{"delay": 2}], "delay": 2},
        {"search": [{"dlay": 2}]},
        {"search": ["diff"]},
    ],
    ids=lambda arguments: next(iter(arguments)),
)
def test_an_argument_that_cannot_be_used_is_refused(arguments):
    with pytest.raises(tarma.InputError, match=next(iter(arguments))):
        asymptotic(X, **arguments)


@pytest.mark.parametrize("arguments", [{"resampling": "wild"}, {"trim": 0.1, "thresholds": [0]}])
def test_an_argument_that_another_makes_idle_is_noted(arguments):
    unused = [note for note in asymptotic(X, **arguments).notes if note.code == "unused"]
    assert len(unused) == 1
    assert unused[0].startswith(next(iter(arguments)))


def test_an_iterator_of_tested_terms_serves_every_candidate():
    test = asymptotic(X, delay=[1, 2], tested=iter(["const", "ar1"]))
    assert test.candidates["df"].tolist() == [2, 2]


def test_neither_the_draws_nor_an_early_stop_depend_on_the_cores():
    options = {"threshold_variable": VARIABLES, "bootstrap": 99, "seed": 1, "stop_after": 20}
    one, two = (tarma.slm_test(LINEAR, jobs=jobs, **options) for jobs in (1, 2))
    assert one.stopped_early
    np.testing.assert_array_equal(one.draws, two.draws)
