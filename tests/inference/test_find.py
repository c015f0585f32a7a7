"""The one call: its verdicts, what it hands back, and what it does with the user's arguments."""

from itertools import islice

import numpy as np
import pandas as pd
import pytest
from arch.data import core_cpi
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.datasets import macrodata, nile, sunspots

import tarma
from benchmarks.own_tests.find_designs import ALL, Equation, Threshold, dated
from benchmarks.own_tests.linear_designs import LinearSeries
from tarma.data.series import as_sample
from tarma.diagnostics import evidence
from tarma.selection.find import find_threshold
from tarma.selection.null_draft import Draft, simpler


def simulated(design, seed=0):
    if isinstance(design, str) and design in ALL:
        design = ALL[design]
    if isinstance(design, str):
        return LinearSeries(design, 400).simulate(np.random.default_rng(seed), 1)[0]
    return dated(design(design.n, np.random.default_rng(seed)), design.calendar)


@pytest.fixture(scope="module")
def found():
    return find_threshold(simulated("delay 3"), 99, 0)


def test_the_fit_is_the_null_with_the_threshold_added(found):
    assert (found.verdict, found.threshold_variable, found.delay) == ("threshold", "level", 3)
    common = set(found.null_fit.params.index) - {*found.test.tested, "omega"}
    switching = {f"{regime}_{name}" for regime in ("lower", "upper") for name in found.test.tested}
    assert set(found.fit.params.index) == common | switching
    assert found.fit.threshold == found.threshold
    assert found.fit.params[["lower_ar1", "upper_ar1"]].tolist() == pytest.approx(
        [0.7, 0.1], abs=0.2
    )
    assert found.candidates["p_value"].min() == found.p_value == 0.01


def test_it_prints_plots_and_exports(found):
    assert found.summary().startswith("A threshold in the level, 3 months earlier (p ≤ 0.01")
    assert found.to_dict()["verdict"] == "threshold"
    assert "X[t-3]" in found.to_frame().index
    assert "tabular" in found.to_latex()
    labels = [text.get_text() for text in found.plot().get_legend().get_texts()]
    assert labels[0].startswith("Lower regime: X[t-3]")
    printed_call = found.details().partition("To repeat this test:\n  ")[2]
    assert eval(printed_call, {"tarma": tarma, "x": simulated("delay 3")}).p_value == found.p_value


@pytest.mark.parametrize(
    ("design", "verdict", "argument", "value"),
    [
        ("persistence falls", "break", "breaking", ["const", "ar1"]),
        ("level shift, monthly means", "break", "seasonal", 12),
        ("IMA(1,1) with drift", "linear", "differences", 1),
        ("trend", "linear", "trend", True),
    ],
)
def test_what_only_looks_like_a_threshold(design, verdict, argument, value):
    findings = [find_threshold(simulated(design, seed), 19, seed) for seed in range(3)]
    right = [f for f in findings if f.verdict == verdict and f.arguments.get(argument) == value]
    assert len(right) >= 2
    assert right[0].fit is right[0].null_fit
    assert right[0].test.stopped_early


def test_a_jump_is_dated_and_its_decay_estimated():
    x = simulated("a jump that decays")
    jumps = find_threshold(x, 0).arguments["jumps"]
    assert jumps == {str(x.index[320]): pytest.approx(0.75, abs=0.05)}


def test_long_spells_of_a_threshold_process_are_not_explained_away_as_breaks():
    design = Threshold(400, Equation(-0.7, {1: 0.6}), Equation(0.7, {1: 0.6}))
    findings = [find_threshold(simulated(design, seed), 0) for seed in range(4)]
    assert sum(f.verdict == "threshold" and not f.breaks for f in findings) >= 3


@pytest.mark.parametrize(
    ("design", "delay", "lag"),
    [
        (Threshold(400, Equation(0, {1: 0.7}), Equation(0, {1: -0.1}), delay=5), 5, "ar1"),
        (Threshold(400, Equation(0, {1: 0.3, 4: 0.4}), Equation(0, {1: 0.3, 4: -0.4})), 1, "ar4"),
    ],
)
def test_a_long_delay_and_a_lag_with_opposite_signs_join_the_search(design, delay, lag):
    found = find_threshold(simulated(design), 19, 0)
    assert (found.verdict, found.delay) == ("threshold", delay)
    assert lag in found.test.tested


def choices(found):
    """The verdict and the null, without what depends on the units."""
    arguments = {name: value for name, value in found.arguments.items() if name != "exog"}
    return found.verdict, found.threshold_variable, found.delay, arguments


@settings(max_examples=8, derandomize=True, deadline=None)
@given(
    design=st.sampled_from(["delay 3", "persistence falls", "one outlier", "trend", "long memory"]),
    unit=st.sampled_from([1e-6, 0.37, 100, 1e9]),
    origin=st.sampled_from([-1e4, -3, 0, 50, 1e8]),
)
def test_neither_units_nor_origin_change_an_answer(design, unit, origin):
    x = simulated(design)
    base, other = find_threshold(x, 0), find_threshold(unit * (x + origin), 0)
    assert choices(other) == choices(base)
    assert (other.break_p_value or 1) == pytest.approx(base.break_p_value or 1, rel=1e-3)
    assert other.test.statistic == pytest.approx(base.test.statistic, rel=1e-3)


def test_a_break_in_the_dynamics_is_fitted_saved_and_forecast_far_from_zero(tmp_path):
    x = simulated("persistence falls")
    near, far = (find_threshold(x + origin, 19, 0) for origin in (0, 1e8))
    assert choices(far) == choices(near)
    np.testing.assert_allclose(far.test.draws, near.test.draws, rtol=1e-3)
    far.fit.save(tmp_path / "far.json")
    forecasts = [
        fit.forecast(3, seed=0).mean for fit in (near.fit, tarma.load_model(tmp_path / "far.json"))
    ]
    np.testing.assert_allclose(forecasts[1] - 1e8, forecasts[0], atol=1e-4)


def test_a_logarithm_is_taken_in_any_units_but_only_from_the_true_zero():
    x = np.exp(0.5 * simulated("ARMA(1,1)"))
    base = find_threshold(x, 0)
    assert base.arguments["transform"] == "log"
    assert choices(find_threshold(100 * x, 0)) == choices(base)
    assert "transform" not in find_threshold(x + 1000, 0).arguments
    assert find_threshold(x, 0, transform="none").test.data.transform is None
    assert tarma.threshold_test(x, 0, thresholds=[1.0]).data.transform is None


def test_a_wandering_level_is_seldom_a_break_and_a_shift_is_one():
    findings = [find_threshold(simulated("long memory", seed), 0) for seed in range(12)]
    proposed = [found for found in findings if found.break_p_value is not None]
    refused = [found for found in proposed if found.break_p_value > 0.05]
    assert len(refused) >= len(proposed) - 1 >= 2
    assert not any(found.breaks or found.verdict == "break" for found in refused)
    assert find_threshold(simulated("level shift"), 0).break_p_value < 0.001


def test_a_gradual_change_is_seldom_a_break():
    findings = [find_threshold(simulated("a gradual change of level", s), 0) for s in range(10)]
    assert sum(found.break_p_value is not None for found in findings) >= 4
    assert sum(bool(found.breaks) for found in findings) <= 1


def test_the_real_interest_rate_has_the_three_means_of_garcia_and_perron():
    rate = macrodata.load_pandas().data["realint"]
    rate.index = pd.period_range("1959Q1", periods=len(rate), freq="Q")
    found = find_threshold(rate["1961Q1":"1986Q3"], 19, 0)
    assert (found.verdict, found.breaks) == ("break", ("1973Q1", "1980Q4"))


def test_a_given_break_is_tested_too():
    found = find_threshold(simulated("ARMA(1,1)"), 0, breaks=["1960-01"])
    assert (found.verdict, found.breaks) == ("linear", ("1960-01",))
    assert found.break_p_value > 0.05


@pytest.mark.parametrize("is_dated", [True, False])
def test_a_long_cycle_is_held_and_forecast(is_dated):
    rng = np.random.default_rng(0)
    cycle = 3 * np.sin(2 * np.pi * np.arange(1660) / 365.25)
    x = dated(cycle[:1460] + rng.standard_normal(1460), "D" if is_dated else None)
    found = find_threshold(x, 0)
    assert found.arguments["cycles"] == pytest.approx([365.25], rel=0.01)
    assert np.abs(found.fit.forecast(200, seed=0).mean - cycle[1460:]).max() < 0.6


@pytest.mark.parametrize("position", [0, 5, 6, 297, 299])
def test_a_slipped_decimal_near_an_end_is_one_event(position):
    x = 100 + simulated("ARMA(1,1)")[:300]
    x.iloc[position] *= 10
    found = find_threshold(x, 0)
    assert found.arguments["outliers"] == [str(x.index[position])]
    assert not found.arguments.keys() & {"jumps", "breaks", "transform"}


def test_a_spike_at_the_end_is_one_event():
    found = find_threshold(simulated("a spike in the last four values"), 0)
    assert "Dummies take out the swings from 1973-09 to " in " ".join(found.reasons)
    assert not found.breaks


@pytest.mark.parametrize(("position", "code"), [(150, 1e9), (0, -1e30), (299, 1e15)])
def test_a_value_that_swamps_the_rest_is_an_outlier_like_any_other(position, code):
    x, mild = simulated("delay 3"), simulated("delay 3")
    x.iloc[position], mild.iloc[position] = code, 50
    found, expected = find_threshold(x, 19, 0), find_threshold(mild, 19, 0)
    assert choices(found) == choices(expected)
    assert found.test.statistic == pytest.approx(expected.test.statistic, rel=1e-3)
    assert tarma.slmg_test(x, **found.arguments).statistic == found.test.statistic
    assert f"{code:g} at {x.index[position]}" in " ".join(found.notes)
    with pytest.raises(tarma.InputError, match=f"The value at {x.index[position]}"):
        find_threshold(x, outliers=[])


def test_a_series_without_noise_is_refused():
    for values in (np.sin(np.arange(300) * np.pi / 6), np.arange(300) % 10):
        with pytest.raises(tarma.InputError, match="no noise"):
            find_threshold(dated(values, "M"))


def test_measurement_error_under_garch_is_not_a_threshold():
    x = simulated("GARCH under measurement error", 16)
    found = find_threshold(x, 19, 0)
    assert (found.verdict, found.dropped.p_value) == ("linear", 0.05)
    assert tarma.slmg_test(x, **found.arguments).p_value == found.p_value
    assert len(found.fit.forecast(3, seed=0).mean) == 3


def test_the_reasons_are_those_of_the_null_that_was_kept():
    draft = Draft.start(as_sample(simulated("ARMA(1,1)")), {})
    draft.choose("arch", 1, "GARCH.")
    draft.choose("leverage", True, "Leverage.")
    draft.take_out(100, 0.8)
    draft.take_out(102, 0.0)
    assert draft.reasons["outliers"] == "Dummies take out the swings from 1957-05 to 1957-07."
    _, plain = islice(simpler(draft), 2)
    assert [reason.partition(":")[0] for reason in plain.reasons.values()] == [
        "A constant variance",
        "No dummies for outliers",
    ]


def test_exponential_growth_is_modelled_in_logarithms():
    growth = np.random.default_rng(0).normal(0.015, 0.02, 250)
    arguments = find_threshold(np.exp(growth.cumsum()), 0).arguments
    assert arguments["transform"] == "log"
    assert "transform" not in find_threshold(100 + 10 * growth.cumsum(), 0).arguments


@pytest.mark.parametrize(
    "fixed",
    [
        {"seasonal": False, "arch": 1, "leverage": True},
        {"breaks": 0, "trend": False, "differences": 0},
        {"breaks": 2, "breaking": ["const", "ar3"]},
        {"ar": [1, 12], "ma": 1, "trim": 0.3},
        {"ar": 0, "ma": 1, "robust": False, "functional": "ave"},
        {"differences": [1, 12], "resampling": "wild", "stop_after": 3},
        {"differences": 1, "error_correction": True, "intercept": False},
        {"intercept": False},
        {"outliers": ["1960-01"], "jumps": ["1970-01"], "grid_points": 10},
    ],
)
def test_what_is_given_reaches_the_test(fixed):
    x = simulated("level shift, monthly means")
    found = find_threshold(x, 19, 0, **fixed)
    assert found.arguments | fixed == found.arguments
    assert tarma.slmg_test(x, **found.arguments).p_value == found.p_value


def test_seasonal_means_that_drift_give_way_to_a_seasonal_difference():
    rng = np.random.default_rng(0)
    means = 2 * np.sin(np.arange(12))
    drift = np.cumsum(0.3 * rng.standard_normal((40, 12)), axis=0)
    noise = rng.standard_normal(480)
    fixed = find_threshold(dated(np.tile(means, 40) + noise, "M"), 19, 0)
    assert fixed.arguments["seasonal"] == 12

    x = dated((means + drift).ravel() + noise, "M")
    found = find_threshold(x, 19, 0)
    assert (found.verdict, found.warnings) == ("linear", ())
    assert (found.arguments["differences"], found.arguments["ma"]) == ([12], [12])
    assert "seasonal" not in found.arguments
    assert eval(found.call, {"tarma": tarma, "x": x}).p_value == found.p_value
    last_means = (means + drift[-1]) - (means + drift[-1]).mean()
    forecast = found.fit.forecast(12, seed=0).mean.to_numpy()
    assert np.corrcoef(forecast, last_means)[0, 1] > 0.9
    assert "differences" not in find_threshold(x, 0, seasonal=12).arguments


def test_the_drift_of_fixed_seasonal_means_is_standardized():
    rng = np.random.default_rng(0)
    season = np.arange(600) % 12
    noise = rng.standard_normal((400, 50, 12))
    residuals = (noise - noise.mean(axis=1, keepdims=True)).reshape(400, 600)
    scores = [evidence.season_drift(e, season) for e in residuals]
    assert (np.mean(scores), np.std(scores)) == pytest.approx((0, 1), abs=0.15)


def test_a_given_variable_delay_and_tested_set_make_the_search():
    x = simulated("delay 3")
    assert set(find_threshold(x, 0, delay=4).candidates["delay"]) == {4}
    changes = find_threshold(x, 0, threshold_variable="diff", tested=["ar3"])
    assert changes.candidates[["variable", "df"]].drop_duplicates().values.tolist() == [["diff", 1]]
    outside = find_threshold(x, 0, threshold_variable=x.shift(3).bfill().rename("z"), delay=0)
    assert (outside.verdict, outside.variable_title) == ("threshold", "z in the same month")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"seasonl": 12}, "Did you mean seasonal"),
        ({"regimes": 3}, "does not take regimes"),
        ({"bootstrap": 9}, "bootstrap=19 or more"),
        ({"level": 5}, "level must be"),
        ({"thresholds": [0.0]}, "Name it with threshold_variable"),
        ({"delay": 0}, "delay must be"),
        ({"trim": 0.7}, "trim must be"),
        ({"tested": ["ma7"]}, "tested must be"),
        ({"breaking": "ma1"}, "breaking must be"),
        ({"breaking": "ar1", "breaks": 0}, "breaking says what"),
    ],
)
def test_what_cannot_be_honoured_is_refused(arguments, words):
    with pytest.raises(tarma.InputError, match=words):
        find_threshold(simulated("ARMA(1,1)"), **arguments)


def test_a_warning_is_mended_unless_the_user_fixed_its_remedy():
    """Seasonal means this faint are not chosen at first, but draw a warning."""
    reason = "Seasonal means of period 12: the residuals had some."
    januaries = np.resize([1.0] + [0.0] * 11, 400)
    for height in np.arange(0.3, 1.0, 0.04):
        x = simulated("ARMA(1,1)", 2) + height * januaries
        if reason in (mended := find_threshold(x, 0)).reasons:
            break
    assert reason in mended.reasons
    assert "season" not in [warning.code for warning in mended.warnings]
    assert "season" in [warning.code for warning in find_threshold(x, 0, seasonal=False).warnings]


def test_the_eras_of_a_price_index_are_no_threshold():
    found = find_threshold(core_cpi.load().iloc[:, 0], 19, 0)
    assert (found.verdict, found.arguments["transform"]) == ("break", "log")


def test_breaks_that_fail_their_test_may_still_explain_a_threshold_away():
    found = find_threshold(simulated("a slow random walk under noise", 92), 19, 0)
    assert (found.verdict, found.breaks, found.dropped.p_value) == ("linear", (), 0.05)
    assert found.break_p_value > 0.05 and found.arguments["breaks"]
    assert not found.fit.model.regressors.shifts


def test_a_null_whose_draws_all_explode_gives_way_to_a_simpler_one():
    x = simulated("flat for 100 months", [6, 1430956612, 188])
    assert "too few dates, or distinct values" in " ".join(find_threshold(x, 19, 0).reasons)


def test_the_nile_breaks_and_the_sunspots_have_a_threshold():
    flow = nile.load_pandas().data.astype({"year": int}).set_index("year")["volume"]
    dam = find_threshold(flow, 99, 0)
    assert (dam.verdict, dam.breaks) == ("break", ("1899",))
    spots = find_threshold(sunspots.load_pandas().data["SUNACTIVITY"], 39, 0)
    assert spots.verdict == "threshold"
    assert "differences" not in spots.arguments
