"""The report's answer: its first screen, its model, and what a rerun keeps open."""

import html
import re
import shlex
import tomllib

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import tarma
from tarma.analysis.items import Finding, of_kind
from tarma.cli import app

MONTHS = pd.period_range("1990-01", periods=300, freq="M")
NOISE = tarma.simulate(tarma.Process(tarma.Regime(ar=0.5)), 300, seed=1).set_axis(MONTHS)
PROCESS = tarma.Process(tarma.Regime(ar=0.7), tarma.Regime(ar=-0.3), delay=2)
SWITCHING = tarma.simulate(PROCESS, 300, seed=1).set_axis(MONTHS).rename("y")


def analyse(x, out=None, test=(), **settings):
    test = {"bootstrap": 99, **dict(test)}
    return tarma.analyse(x, out, progress=False, procedure="find", test=test, **settings)


def first_screen(analysis):
    page = analysis.report.read_text(encoding="utf-8")
    return html.unescape(page[page.index("<h1") : page.index("<h2")])


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    return analyse(SWITCHING, tmp_path_factory.mktemp("answer") / "my report")


def test_the_first_screen_says_whether_in_what_and_how_with_one_p_value(saved):
    screen = first_screen(saved)
    assert re.search("threshold in the level, 2 months earlier", screen)
    assert len(re.findall(r"\bp [=≤]", screen)) == 1
    assert len(re.findall(r"\bp\s+[=≤]", saved.summary())) == 1
    lower, upper = saved.found.fit.params[["lower_ar1", "upper_ar1"]]
    assert f"lag 1 goes from {lower:.3g} to {upper:.3g}" in screen
    assert {"#table-candidates", "#table-regimes", "#table-model"} <= set(
        re.findall('href="(.*?)"', screen)
    )


def test_the_model_is_the_one_that_was_tested_and_the_printed_call_repeats_the_test(saved):
    [call] = [item.code for item in of_kind(Finding, saved.items) if item.code]
    test = eval(call, {"tarma": tarma, "x": saved.series})
    values = saved.to_frame()["value"]
    assert values["search", "p_value"] == test.p_value
    assert test.fit().params.to_dict() == saved.tables["model"]["estimate"].to_dict()


def test_a_series_with_a_drift_is_fitted_with_it():
    walk = (NOISE + 2).cumsum()
    analysis = analyse(walk)
    assert analysis.found.verdict == "linear"
    assert "No evidence of a threshold" in analysis.summary()
    params = analysis.to_frame()["value"]["model"]
    persistence = params.filter(regex=r"^ar\d").sum()
    assert persistence == pytest.approx(NOISE.autocorr(), abs=0.05)
    assert params["const"] / (1 - persistence) == pytest.approx(walk.diff().mean(), abs=0.05)
    assert "Not run" not in analysis.summary()


def test_a_break_is_called_a_break():
    summary = analyse(NOISE + 4 * (np.arange(300) >= 150)).summary()
    assert "break at 2002-07" in summary


def test_the_rerun_holds_what_was_stated_and_shows_what_was_chosen(saved):
    text = (saved.report.parent / "rerun.toml").read_text(encoding="utf-8")
    assert tomllib.loads(text)["test"] == {"bootstrap": 99}
    assert "period" not in tomllib.loads(text)
    assert re.search(r"^#\s+ar = \d", text, re.M)


def test_advice_stands_by_its_finding_and_following_it_leads_to_a_new_choice(tmp_path):
    x = NOISE + 6 * (MONTHS.month == 8)
    first = analyse(x, tmp_path / "my report", seasonal=False, test={"ma": 0, "ar": 1})
    screen = first_screen(first)
    assert screen.index("seasonal pattern") < screen.index("The model to report")
    advice = re.search("<code[^>]*>(--set seasonal.*?)</code>", screen)[1]
    command = re.search("tarma (analyse .*)", first.summary())[1]
    done = CliRunner().invoke(app, shlex.split(f"{command} {advice}"), catch_exceptions=False)
    assert done.exit_code == 0
    assert "seasonal pattern" not in done.stdout
    assert "seasonal" in tomllib.loads((tmp_path / "my report/rerun.toml").read_text("utf-8"))


def test_a_new_setting_changes_what_was_chosen(saved):
    again = tarma.analyse(saved.report.parent / "rerun.toml", progress=False, differences=1)
    assert again.found.arguments["ar"] != saved.found.arguments["ar"] or (
        again.found.arguments["ma"] != saved.found.arguments["ma"]
    )


@pytest.mark.parametrize(
    ("model", "name"),
    [
        ({"switching": "variance"}, "upper_omega"),
        ({"distribution": "t"}, "nu"),
        ({"regimes": 3}, "middle_ar1"),
    ],
)
def test_the_model_takes_the_changes_that_its_checks_advise(saved, model, name):
    analysis = analyse(SWITCHING, model=model)
    assert name in analysis.tables["model"].index
    assert analysis.found.p_value == saved.found.p_value
    assert "Not run" not in analysis.summary()


def test_a_search_that_cannot_run_says_so_first(tmp_path):
    analysis = analyse(NOISE[:30], tmp_path)
    assert analysis.found is None
    assert "search for a threshold failed" in first_screen(analysis)
    assert "search for a threshold failed" in analysis.summary()
