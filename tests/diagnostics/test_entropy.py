import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tarma import FitError, InputError, Process, Regime, entropy_dependence, simulate
from tarma_plain.checks import entropy

REFERENCE = Path(__file__).parents[1] / "reference"
QUICK = {"max_lag": 2, "seed": 1, "surrogates": 199}


def noise(seed, n=300):
    return np.random.default_rng(seed).standard_normal(n)


def monthly(values, start="2000-01"):
    return pd.Series(values, pd.period_range(start, periods=len(values), freq="M"))


def autoregression(seed, ar=0.7, n=300):
    return simulate(Process(Regime(ar=ar)), n, seed).to_numpy()


@pytest.mark.parametrize("name", ["threshold_500", "null_200"])
def test_agrees_with_the_authors_package(name):
    expected = json.loads((REFERENCE / "fits.json").read_text())[name]["entropy"]
    result = entropy_dependence(pd.read_csv(REFERENCE / f"{name}.csv"), max_lag=3)
    assert result.values.tolist() == pytest.approx(expected, rel=0.01)
    assert result.bands is None


@pytest.mark.parametrize(
    "x",
    [noise(1), noise(2, 20), np.exp(noise(3)), np.round(noise(4)), np.insert(noise(5), 99, 30)],
    ids=["normal", "short", "skewed", "tied", "outlier"],
)
def test_equals_the_plain_formula(x):
    y = x**2 + noise(6, len(x))
    own, cross = entropy_dependence(x, max_lag=6), entropy_dependence(x, y, max_lag=2)
    assert own.values.tolist() == pytest.approx([entropy(x, x, k) for k in range(1, 7)], rel=3e-3)
    assert cross.values.to_dict() == pytest.approx(
        {lag: entropy(x, y, lag) for lag in range(-2, 3)}, rel=3e-3
    )


def test_a_series_whose_variance_lies_in_its_last_values_stays_in_range():
    values = entropy_dependence(np.r_[np.zeros(98), 1, 2], null="linearity", **QUICK).to_frame()
    assert values.ge(0).all(axis=None) and values.le(1).all(axis=None)


def test_a_positive_lag_means_that_y_leads():
    y = noise(1)
    result = entropy_dependence(np.roll(y, 2) ** 2 + noise(2), y, null="independence", **QUICK)
    assert result.values.idxmax() == 2 and 2 in result.beyond(0.99)
    assert result.joint_p_value == result.p_values[2] == 1 / 200


def test_the_two_nulls_tell_linear_from_nonlinear_dependence():
    linear = autoregression(1)
    threshold = simulate(Process(Regime(ar=-0.7), Regime(ar=0.5)), 500, seed=1)
    assert entropy_dependence(linear, null="independence", **QUICK).beyond(0.99) == [1, 2]
    assert entropy_dependence(linear, null="linearity", **QUICK).beyond(0.99) == []
    assert 1 in entropy_dependence(threshold, null="linearity", **QUICK).beyond(0.99)


def test_the_linear_null_of_two_series_keeps_their_linear_link():
    y = autoregression(1)
    linear, square = np.roll(y, 1) + noise(2), np.roll(y, 1) ** 2 + noise(2)
    result = entropy_dependence(linear, y, null="linearity", **QUICK)
    assert result.beyond(0.99) == [] and result.bands[0.95].idxmax() == 1
    assert 1 in entropy_dependence(square, y, null="linearity", **QUICK).beyond(0.99)
    assert entropy_dependence(noise(3), noise(4), null="linearity", **QUICK).beyond(0.99) == []
    with pytest.raises(FitError, match="no linear surrogates"):
        entropy_dependence(y, 2 * y, null="linearity", **QUICK)


def test_permutation_bands_hold_their_level_and_match_the_p_values():
    results = [
        entropy_dependence(
            noise(seed, 60), max_lag=3, null="independence", seed=seed, surrogates=99
        )
        for seed in range(100)
    ]
    assert 0.025 < np.mean([result.p_values <= 0.05 for result in results]) < 0.08
    assert 0.01 < np.mean([result.joint_p_value <= 0.05 for result in results]) < 0.1
    for result in results:
        assert result.beyond(0.95) == result.values.index[result.p_values <= 0.05].tolist()


def test_prewhitening_or_the_default_surrogates_remove_a_spurious_link():
    x, y = autoregression(1, 0.95), autoregression(2, 0.95)

    def p_value(**options):
        return entropy_dependence(x, y, null="independence", **QUICK, **options).joint_p_value

    assert p_value(permute=True) < 0.05 < min(p_value(), p_value(permute=True, prewhiten=True))
    notes = entropy_dependence(x, y, prewhiten="y").notes
    assert [note[0] for note in notes if "prewhitened" in note] == ["y"]


def test_a_walk_in_steps_of_one_has_surrogates():
    walk = np.sign(noise(1)).cumsum()
    result = entropy_dependence(walk, autoregression(2), null="independence", **QUICK)
    assert result.joint_p_value > 0.05


def test_series_are_matched_by_date_and_arrays_by_position():
    x, y = noise(1), noise(2)
    expected = entropy_dependence(x[12:], y[:-12]).values
    assert entropy_dependence(monthly(x), monthly(y, "2001-01")).values.equals(expected)
    assert entropy_dependence(monthly(x[12:]), y[:-12]).values.equals(expected)
    assert entropy_dependence(monthly(x[12:]), pd.Series(y[:-12])).values.equals(expected)
    padded = np.r_[np.full(12, np.nan), y[:-12]]
    assert entropy_dependence(list(x), padded).values.equals(expected)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (noise(2, 250), "same length"),
        (monthly(noise(2), "2030-01"), "share 0 dates"),
        (monthly(noise(2)).drop(pd.Period("2005-03", "M")), "y: .* after 2005-02"),
        (monthly(noise(2)).to_timestamp(), "same kind"),
        (np.ones(300), "y: The series is constant"),
    ],
)
def test_series_that_do_not_pair_are_refused(y, message):
    with pytest.raises(InputError, match=message):
        entropy_dependence(monthly(noise(1)), y)


def test_constant_surrogates_are_refused_and_never_give_missing_bands():
    with pytest.raises(FitError, match="surrogates are constant"):
        entropy_dependence(np.r_[1, 2, np.zeros(298)], null="linearity", **QUICK)


def test_the_summary_never_rounds_a_p_value_to_zero():
    result = entropy_dependence(autoregression(1), null="independence", **QUICK)
    assert result.summary().count("≤ 0.005") == 3 and result.to_latex().count(r"$\le$ 0.005") == 2
    many = replace(result, p_values=result.p_values / 500, surrogates=99_999)
    assert "≤ 0.00001" in many.summary()


def test_editing_the_dictionary_leaves_the_result_as_it_was():
    result = entropy_dependence(noise(1, 50), null="independence", **QUICK)
    before, entries = result.to_json(), result.to_dict()
    entries["values"].iloc[:] = entries["p_values"].iloc[:] = 0.0
    assert result.to_json() == before


def test_daily_series_that_skip_different_days_are_refused():
    x = pd.Series(noise(1), pd.date_range("2000-01-01", periods=300))
    with pytest.raises(InputError, match="After 2000-02-01"):
        entropy_dependence(x, x.drop(pd.Timestamp("2000-02-02")))
