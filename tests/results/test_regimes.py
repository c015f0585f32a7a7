"""The regime table, the skeleton and ergodicity."""

import math
from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd
import pytest

import tarma
from tarma import Process, Regime

X = tarma.simulate(Process(Regime(0.5, 0.6), Regime(-0.5, 0.2), 0.3), 400, seed=1)
WALK = X.cumsum()


def with_params(values, x=X, **options):
    """A fit of `x` with these coefficients in place of its estimates."""
    fit = tarma.fit_tarma(x, ma=0, **options)
    return replace(fit, params=pd.Series(values, fit.params.index, dtype=float))


def test_the_regime_table_follows_its_definitions():
    fit = tarma.fit_tarma(X, ma=0, threshold=0.3)
    row = fit.regime_table().table.loc["lower"]
    const, ar = fit.params[["lower_const", "lower_ar1"]]
    lower = (X.shift() <= 0.3)[1:]
    expected = {
        "share": lower.mean(),
        "mean_spell": np.mean([len(list(run)) for inside, run in groupby(lower) if inside]),
        "local_mean": const / (1 - ar),
        "persistence": ar,
        "largest_root": ar,
        "half_life": math.log(0.5) / math.log(ar),
        "volatility": np.sqrt(np.mean(fit.resid[lower] ** 2)),
    }
    assert row.drop("condition").to_dict() == pytest.approx(expected)


def test_error_correction_has_the_table_of_the_same_model_in_levels():
    levels = tarma.fit_tarma(X, 2, 0, threshold=0.3)
    corrected = tarma.fit_tarma(X, 1, 0, threshold=0.3, differences=1, error_correction=True)
    pd.testing.assert_frame_equal(corrected.regime_table().table, levels.regime_table().table)
    assert corrected.ergodicity.sums == pytest.approx(levels.ergodicity.sums)
    pd.testing.assert_frame_equal(corrected.skeleton().to_frame(), levels.skeleton().to_frame())


def test_the_local_mean_holds_regressors_at_their_means_after_the_last_break():
    z = pd.Series(np.random.default_rng(0).normal(5, 1, 3600), name="z")
    dates = np.arange(3600)
    drive = 2 * z + (dates % 12 == 3) * 12 + np.random.default_rng(1).normal(size=3600)
    x = [0.0]
    for t in dates[1:]:
        x.append((0.2 if t < 1800 else 0.5) * x[-1] + (t >= 1800) + drive[t])
    terms = {"exog": z, "seasonal": 12, "breaks": [1800], "breaking": ["const", "ar1"]}
    row = tarma.fit_arma_garch(x, 1, 0, 0, 0, **terms).regime_table().table.loc["all"]
    assert row["persistence"] == pytest.approx(0.5, abs=0.02)
    assert row["local_mean"] == pytest.approx((10 + 1 + 1) / 0.5, rel=0.02)


def test_a_regime_with_a_unit_root_has_no_mean_and_no_half_life():
    table = with_params([0.1, 1.0, 0, 0.5], threshold=0).regime_table()
    assert np.isnan(table["local_mean"]["lower"]) and table["half_life"].tolist() == [math.inf, 1]


def test_tongs_lynx_model_has_a_cycle_of_nine_to_ten_years():
    # The coefficients are those published in Tong (1990); the series only supplies starting values.
    lower, upper = Regime(0.62, [1.25, -0.43]), Regime(2.25, [1.52, -1.24])
    x = tarma.simulate(Process(lower, upper, 3.25, delay=2, garch=tarma.Garch(0.04)), 114, seed=1)
    values = [0.62, 1.25, -0.43, 2.25, 1.52, -1.24]
    skeleton = with_params(values, x, ar=2, delay=2, threshold=3.25).skeleton()
    assert 9 <= skeleton.period <= 10

    cycle = skeleton.cycles["values"][0]
    for t, value in enumerate(cycle):
        const, ar1, ar2 = values[:3] if cycle[t - 2] <= 3.25 else values[3:]
        assert value == pytest.approx(const + ar1 * cycle[t - 1] + ar2 * cycle[t - 2])


def test_the_fit_to_the_lynx_has_that_cycle_too(shared_data):
    x = np.log10(tarma.read_series(shared_data / "lynx.csv"))
    assert tarma.fit_tarma(x, (7, 2), 0, delay=2, threshold=3.116).skeleton().period == 9


@pytest.mark.parametrize(
    ("params", "points", "fates"),
    [
        ([-1, 0.5, 1, 0.5], [(-2, True), (2, True)], ["fixed point"]),
        ([1, 0.5, 1, 0.5], [(2, True)], ["fixed point"]),
        ([1, 0.5, -1, 0.5], [], ["cycle"]),
        ([0, 0.5, 0, 0.9], [(0, True)], ["fixed point"]),
        ([0, 0.5, 0, 1.1], [(0, False)], ["explosion", "fixed point"]),
        ([0, -3, 0, 0.5], [(0, True)], ["fixed point"]),  # on the threshold, and thrown across
        ([1, 1, 0.1, 1], [], ["drift"]),
        ([5, 1.8, 5, -1.8], [(-6.25, False), (5 / 2.8, False)], ["irregular"]),  # a tent map
    ],
)
def test_fixed_points_and_fates(params, points, fates):
    skeleton = with_params(params, threshold=0).skeleton()
    assert skeleton.fixed_points["value"].tolist() == pytest.approx([value for value, _ in points])
    assert skeleton.fixed_points["stable"].tolist() == [stable for _, stable in points]
    assert sorted(skeleton.fates) == fates


def test_a_cycle_of_two_is_solved_exactly():
    cycle = with_params([1, 0.5, -1, 0.5], threshold=0).skeleton().cycles.iloc[0]
    assert cycle["values"] == pytest.approx([-2 / 3, 2 / 3])
    assert (cycle["period"], cycle["largest_root"], cycle["share"]) == pytest.approx((2, 0.5, 1))


def test_the_skeleton_of_a_momentum_model_is_that_of_the_changes():
    of_changes = tarma.fit_tarma(
        WALK, ma=0, threshold=0.3, differences=1, threshold_variable="diff"
    )
    direct = tarma.fit_tarma(WALK.diff()[1:], ma=0, threshold=0.3)
    pd.testing.assert_frame_equal(of_changes.skeleton().to_frame(), direct.skeleton().to_frame())
    assert "differences" in of_changes.skeleton().summary()


@pytest.mark.parametrize(
    ("x", "terms", "verdict"),
    [
        (X, {}, "established"),
        (X, {"trend": True}, "not established"),
        (X, {"threshold_variable": WALK.rename("z")}, "not established"),
        (X, {"exog": np.random.default_rng(0).normal(size=400).cumsum()}, "not established"),
        (WALK, {"differences": 1}, "not established"),
        (WALK, {"differences": 1, "threshold_variable": "diff"}, "established for the differences"),
    ],
)
def test_ergodicity_says_of_what_it_holds(x, terms, verdict):
    fit = tarma.fit_tarma(x, ma=0, **terms)
    assert fit.ergodicity.verdict == fit.to_dict()["ergodicity"]["verdict"] == verdict
    assert f"Ergodicity: {verdict} (" in fit.summary()
    status = tarma.check_assumptions(fit).to_frame().set_index("condition").status["ergodic"]
    assert (status == "holds") == fit.ergodicity.established


def test_an_explosive_fit_says_so():
    x = 1.03 ** np.arange(200) + np.random.default_rng(0).normal(size=200)
    assert "explosive" in tarma.fit_tarma(x, ma=0).summary()
    assert "explosive" not in tarma.fit_tarma(X, ma=0).summary()
