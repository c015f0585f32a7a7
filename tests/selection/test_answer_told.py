"""How the answer of `find_threshold` is told, and how firm it is said to be."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tarma
from tarma.selection.find_result import appraisal, chance_of_turning
from tarma.support.p_values import bootstrap_p_value
from tarma.support.phrases import aligned, significant

MONTHS = pd.period_range("1990-01", periods=300, freq="M")
PROCESS = tarma.Process(tarma.Regime(ar=0.7), tarma.Regime(ar=-0.3), delay=2)
X = tarma.simulate(PROCESS, 300, seed=1).set_axis(MONTHS)
NOISE = tarma.simulate(tarma.Process(tarma.Regime(ar=0.5)), 300, seed=1).set_axis(MONTHS)


@pytest.fixture(scope="module")
def found():
    return tarma.find_threshold(X, bootstrap=199, seed=1)


def test_the_finding_comes_first_with_one_threshold_and_the_way_to_use_the_model(found):
    text = found.summary()
    assert text.startswith("A threshold in the level, 2 months earlier")
    assert len(text.splitlines()) <= 18
    assert f"is at {found.threshold:.4g}" in text
    assert "The model to report" in text
    assert "found.fit.refit" in text
    assert "threshold" not in found.table_body()


@pytest.mark.parametrize(("unit", "origin"), [(1e-9, 0), (1e12, 0), (1, 1e8)])
def test_the_threshold_keeps_its_digits_in_any_unit_and_origin(found, unit, origin):
    moved = tarma.find_threshold(unit * X + origin, bootstrap=0)
    printed = re.search(r"is at (\S+);", moved.summary())[1].replace(",", "")
    assert (float(printed) - origin) / unit == pytest.approx(found.threshold, abs=0.01)
    assert not moved.disagreements


def test_numbers_are_written_out_and_aligned_at_the_point():
    assert [significant(value, 2) for value in (0.01234, 123, 12345)] == ["0.012", "120", "12,000"]
    assert aligned(["-0.25", "12.5", "300"]) == [" -0.25", " 12.5 ", "300   "]


def test_an_explosive_model_is_not_the_model_to_report():
    x = 1.03 ** np.arange(300) + NOISE
    fit = tarma.fit_tarma(x, 1, 0)
    text = appraisal(fit, fit.diagnostics(bootstrap=19))
    assert "is explosive" in text
    assert "model to report" not in text


def test_a_model_that_fails_most_checks_is_not_either(found):
    checks = found.fit.diagnostics(bootstrap=19)
    for failures, is_reported in ((3, True), (4, False)):
        table = checks.table.assign(p_value=np.where(np.arange(7) < failures, 0.01, 0.5))
        text = appraisal(found.fit, replace(checks, table=table))
        assert ("model to report" in text) == is_reported


def test_a_fit_that_does_not_bear_the_test_out_is_said_not_to(found):
    forced = replace(found)
    vars(forced)["fit"] = tarma.fit_tarma(NOISE, 1, 0, threshold=0.0)
    p_value = forced.fit.wald_test("lower_ar1 = upper_ar1, lower_const = upper_const").p_value
    assert p_value > 0.05
    assert [one.code for one in forced.disagreements] == ["not_borne_out"]
    assert "model to report" not in forced.summary()


@pytest.mark.parametrize("stop_after", [None, 20])
def test_a_verdict_that_another_seed_turns_is_nearly_always_called_close(stop_after):
    rng = np.random.default_rng(1)
    turned, flagged = 0, 0
    for true_p in rng.uniform(0, 0.15, 600):
        draws = rng.random((2, 999))
        first, second = (bootstrap_p_value(1 - true_p, one, stop_after) for one in draws)
        if (first <= 0.05) != (second <= 0.05):
            used = min(round(stop_after / first), 999) if stop_after else 999
            turned += 1
            flagged += chance_of_turning(first, used, 0.05, stop_after) >= 0.01
    assert turned > 20
    assert flagged >= turned - 1


def test_only_a_p_value_near_the_level_is_a_close_call(found):
    assert "close call" not in found.answer
    assert "close call" in replace(found, level=0.008).answer
    assert chance_of_turning(0.3, 67, 0.05, 20) < 1e-4


def test_the_verdict_is_found_again_on_shorter_samples_and_the_other_scale():
    found = tarma.find_threshold(np.exp(X), bootstrap=19, seed=1, transform="log")
    assert "logarithms" in found.answer
    table = found.robustness()
    assert list(table.index[2:]) == ["without the last 5%", "in levels"]
    shorter = tarma.find_threshold(np.exp(X)[15:], bootstrap=19, seed=1, transform="log")
    assert table.loc["without the first 5%", "p_value"] == shorter.p_value
    assert table["agrees"].iloc[:3].all()


@pytest.mark.parametrize("x", [X, X.to_numpy()], ids=["dated", "array"])
def test_the_users_other_series_and_dates_are_cut_with_the_sample(x):
    dates = ["1990-06", "2000-01"] if isinstance(x, pd.Series) else [5, 120]
    other = np.random.default_rng(1).normal(size=(2, 300))
    found = tarma.find_threshold(
        x,
        0,
        exog=other[0],
        threshold_variable=["level", other[1]],
        outliers=dates,
        breaks=dates[1:],
    )
    table = found.robustness()
    assert table["verdict"].tolist() == ["threshold"] * 3 + ["not run"]
    assert set(table["breaks"].iloc[:3]) == {str(dates[1])}
    assert "not positive" in table.attrs["notes"]["in logarithms"]
