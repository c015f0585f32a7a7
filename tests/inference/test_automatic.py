"""The choice of a null, and the warnings that point to one."""

import datetime
import json

import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import macrodata, nile, sunspots

import tarma
from benchmarks.own_tests.find_designs import ALL, dated
from benchmarks.own_tests.linear_designs import LinearSeries
from tarma.diagnostics.evidence import near_unit_root, portmanteau
from tarma.selection.find import find_threshold

# The warnings by which the plain test points to a null that leaves something out.
MISSED = {"season", "shift", "trend", "outlier", "leverage", "edge", "unit_root"}


def series(design, n=732, seed=1):
    return LinearSeries(design, n).simulate(np.random.default_rng(seed), 1)[0]


@pytest.mark.parametrize(
    ("design", "code", "argument"),
    [
        ("ARMA(1,1), monthly means", "season", "seasonal"),
        ("level shift", "shift", "breaks"),
        ("trend", "trend", "trend"),
        ("IMA(1,1) with drift", "unit_root", "differences"),
        ("one outlier", "outlier", "outliers"),
        ("leverage, t(6)", "leverage", "leverage"),
    ],
)
def test_the_plain_test_warns_of_what_the_chosen_null_allows_for(design, code, argument):
    x = series(design, 3000 if code == "leverage" else 732)
    warnings = {text.code: text for text in tarma.slmg_test(x, bootstrap=0).warnings}
    assert f"{argument}=" in warnings[code]
    chosen = tarma.threshold_test(x, 0)
    assert chosen.arguments[argument] and code not in [text.code for text in chosen.warnings]


def test_warnings_are_rare_where_the_assumptions_hold():
    process = tarma.Process(tarma.Regime(0, 0.5, 0.3), garch=tarma.Garch(0.2, 0.3, 0.5))
    months = pd.period_range("1970-01", periods=500, freq="M")
    tests = [
        tarma.slmg_test(tarma.simulate(process, 500, seed).set_axis(months), bootstrap=0)
        for seed in range(60)
    ]
    assert np.mean([any(text.code in MISSED for text in test.warnings) for test in tests]) < 0.06
    assert np.mean([bool(test.warnings) for test in tests]) < 0.1


def test_a_stationary_cycle_is_not_near_a_unit_root_and_a_walk_is():
    cycle = tarma.Process(tarma.Regime(ar=[1.38, -0.75]))  # as log lynx
    assert not any(near_unit_root(tarma.simulate(cycle, 114, s).to_numpy()) for s in range(100))
    walks = np.random.default_rng(0).standard_normal((200, 300)).cumsum(axis=1)
    assert np.mean(list(map(near_unit_root, walks))) > 0.9


def test_the_portmanteau_test_holds_its_level_under_garch():
    noise = tarma.Process(tarma.Regime(), garch=tarma.Garch(0.1, 0.4, 0.5))
    p_values = [portmanteau(tarma.simulate(noise, 700, s).to_numpy(), 12)[2] for s in range(400)]
    assert 0.02 < np.mean(np.array(p_values) < 0.05) < 0.08


def test_the_printed_call_repeats_the_test():
    x = series("level shift, monthly means")
    result = tarma.threshold_test(x, 39)
    again = eval(result.call, {"tarma": tarma, "x": x})
    np.testing.assert_array_equal(again.draws, result.draws)
    assert result.call in result.summary() and result.df <= 4
    assert result.to_dict()["arguments"]["seasonal"] == 12


def test_a_season_is_found_without_dates_and_units_do_not_matter():
    x = series("level shift, monthly means").to_numpy()
    base, other = (tarma.threshold_test(values, 0) for values in (x, 1e6 + 1e3 * x))
    assert base.arguments["seasonal"] == 12 and base.arguments == other.arguments
    assert other.statistic == pytest.approx(base.statistic, rel=1e-4)


@pytest.mark.parametrize(
    ("fixed", "words"),
    [
        ({"seasonal": False}, "Seasonal means"),
        ({"breaks": 0, "trend": False, "differences": 0}, "A break at"),
        ({"breaks": ["1950-01"]}, "A break at"),
        ({"ar": [1, 12]}, "by BIC"),
        ({"differences": [1, 12], "threshold_variable": "level"}, "A break at"),
        ({"arch": 0, "tested": "ar", "delay": [1, 2], "resampling": "wild"}, "residuals' size"),
        ({"leverage": True, "outliers": ["1960-01"], "functional": "ave"}, "an outlier"),
    ],
)
def test_what_is_given_is_not_chosen(fixed, words):
    x = series("level shift, monthly means", 400)
    x.iloc[300] += 15
    assert words in " ".join(tarma.threshold_test(x, 0).reasons)
    result = tarma.threshold_test(x, 5, 1, **fixed)
    assert words not in " ".join(result.reasons)
    assert result.arguments | fixed == result.arguments
    assert result.statistic == tarma.slmg_test(x, **result.arguments).statistic


@pytest.mark.parametrize(
    ("fixed", "title"),
    [
        ({"differences": 1}, "X[t-1] - X[t-2]"),
        ({"trend": True}, "X[t-1] - X[t-2]"),
        ({"differences": [4]}, "X[t-1] - X[t-5]"),
        ({"differences": 1, "error_correction": True}, "X[t-1]"),
        ({"differences": 1, "threshold_variable": "level"}, "X[t-1]"),
    ],
)
def test_a_level_that_the_user_says_drifts_does_not_set_the_regime(fixed, title):
    money = np.log(macrodata.load_pandas().data["m1"])
    assert tarma.threshold_test(money, 0, **fixed).threshold_variable == title


def test_several_variables_share_one_bootstrap():
    process = tarma.Process(tarma.Regime(0.0, 0.7), tarma.Regime(0.0, -0.3), delay=2)
    x = tarma.simulate(process, 400, seed=0)
    result = tarma.threshold_test(x, 19, 0, threshold_variable=["diff", "level"], delay=[1, 2])
    assert (result.variable, result.delay, len(result.candidates)) == ("level", 2, 4)


def used_generator():
    rng = np.random.default_rng(3)
    rng.random()
    return rng


OTHER = series("ARMA(1,1)", 200, seed=5).rename("other")


@pytest.mark.parametrize("function", [tarma.threshold_test, find_threshold])
@pytest.mark.parametrize(
    "arguments",
    [
        lambda: {"seed": np.random.default_rng(3)},
        lambda: {"seed": used_generator()},
        lambda: {"seed": np.random.SeedSequence(3).spawn(1)[0]},
        lambda: {"breaks": [pd.Period("1955-03")], "outliers": pd.to_datetime(["1960-01-01"])},
        lambda: {"breaks": datetime.date(1955, 3, 1), "jumps": {pd.Period("1960-01"): 0.5}},
        lambda: {"ar": np.array([1, 3]), "delay": (d for d in (1, 2)), "trim": np.float64(0.2)},
        lambda: {"ar": range(1, 3), "threshold_variable": {np.int64(1): 1, 3: np.float32(-1)}},
        lambda: {"exog": OTHER, "threshold_variable": ["diff", OTHER.to_numpy()]},
        lambda: {"threshold_variable": OTHER, "thresholds": np.linspace(-1, 1, 120)},
    ],
)
def test_the_call_runs_whatever_the_arguments_and_repeats_the_draws(function, arguments):
    x = series("ARMA(1,1)", 200)
    given = arguments()
    result = function(x, 19, **given)
    data = {name: given.get(name) for name in ("exog", "threshold_variable")}
    again = eval(result.call, {"tarma": tarma, "x": x, **data})
    np.testing.assert_array_equal(again.draws, getattr(result, "test", result).draws)
    assert json.loads(result.to_json())["call"] == result.call


def test_a_fresh_generator_gives_the_draws_of_its_seed_once():
    x = series("ARMA(1,1)", 200)
    rng = np.random.default_rng(3)
    first, second = (tarma.threshold_test(x, 5, rng).draws for _ in range(2))
    np.testing.assert_array_equal(first, tarma.threshold_test(x, 5, 3).draws)
    assert not np.array_equal(first, second)


@pytest.mark.parametrize("function", [tarma.threshold_test, find_threshold])
@pytest.mark.parametrize("seed", [0, 3])
def test_sparse_counts_and_a_few_seasonal_years_get_a_result(function, seed):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(3, 200) * (rng.random(200) < 0.05 * (1 + seed))
    years = series("ARMA(1,1), monthly means", 48 + 3 * seed, seed)
    for x in (counts, years):
        assert 0 < function(x, 19, 0).p_value <= 1


def test_a_break_in_the_dynamics_is_held_by_the_null():
    x = dated(ALL["persistence falls"](400, np.random.default_rng(0)), "M")
    test = tarma.threshold_test(x, 19, 0)
    assert test.arguments["breaking"] == ["const", "ar1"] and test.p_value > 0.05


def test_a_shift_that_the_chooser_has_weighed_draws_no_warning_unless_it_was_ruled_out():
    x = ALL["long memory"](500, np.random.default_rng(4))
    chosen = tarma.threshold_test(x, 0)
    assert "shift" in [warning.code for warning in chosen.null_warnings]
    assert "shift" not in [warning.code for warning in chosen.warnings]
    ruled_out = tarma.threshold_test(series("level shift"), 0, breaks=0, trend=False, differences=0)
    assert "shift" in [warning.code for warning in ruled_out.warnings]


def test_a_given_search_is_kept():
    search = [{"delay": 2}, {"threshold_variable": "diff", "tested": ["const"]}]
    test = tarma.threshold_test(series("ARMA(1,1)", 200), 0, search=search)
    assert test.candidates.index.tolist() == ["X[t-2]", "X[t-1] - X[t-2]"]


def test_real_series():
    flow = nile.load_pandas().data.astype({"year": int}).set_index("year")["volume"]
    dam = tarma.threshold_test(flow, 199, 1)
    assert dam.arguments["breaks"] == ["1899"] and dam.p_value > 0.1
    assert (
        tarma.threshold_test(np.sqrt(sunspots.load_pandas().data["SUNACTIVITY"]), 199, 1).p_value
        <= 0.05
    )


def test_a_threshold_survives_a_season_and_an_outlier():
    process = tarma.Process(tarma.Regime(1.0, 0.7), tarma.Regime(-1.0, -0.2))
    x = tarma.simulate(process, 500, seed=0) + np.resize([0.8, 0, -0.8, 0], 500)
    x[200] += 30
    assert tarma.threshold_test(x, 99, 0).p_value == 0.01
