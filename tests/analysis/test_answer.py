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
from tarma.analysis import brief
from tarma.analysis.config import make_config
from tarma.analysis.items import Finding, SecondOpinion, of_kind
from tarma.analysis.outline import run_part
from tarma.analysis.pipeline import _with_disagreement, run_steps
from tarma.analysis.steps.breaks import periods
from tarma.analysis.steps.regimes import _means_outside, _unstable_regimes
from tarma.analysis.workspace import Workspace
from tarma.cli import app

MONTHS = pd.period_range("1990-01", periods=300, freq="M")
NOISE = tarma.simulate(tarma.Process(tarma.Regime(ar=0.5)), 300, seed=1).set_axis(MONTHS)
PROCESS = tarma.Process(tarma.Regime(ar=0.7), tarma.Regime(ar=-0.3), delay=2)
SWITCHING = tarma.simulate(PROCESS, 300, seed=1).set_axis(MONTHS).rename("y")


def analyse(x, out=None, test=(), **settings):
    test = {"bootstrap": 99, **dict(test)}
    return tarma.analyse(x, out, progress=False, procedure="find", test=test, **settings)


def workspace(x):
    return Workspace.open(make_config({"procedure": "find", "test": {"bootstrap": 99}}), x)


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


def test_a_break_in_the_dynamics_gives_each_periods_mean_and_persistence(tmp_path):
    # The intercept falls from 2 to 1, and the mean rises from 2 to 5.
    before = tarma.simulate(tarma.Process(tarma.Regime(2.0)), 150, seed=1)
    after = tarma.simulate(tarma.Process(tarma.Regime(1.0, ar=0.8)), 150, seed=2)
    x = pd.Series(np.r_[before, after], MONTHS)
    test = {"ar": 1, "ma": 0, "arch": 0}
    analysis = analyse(x, tmp_path, test, breaks=["2002-07"], breaking=["const", "ar1"])
    const, ar, shift, ar_shift = analysis.found.fit.params.iloc[:4]
    table = analysis.tables["breaks"]
    assert list(table.index) == ["1990-01 to 2002-06", "2002-07 to 2014-12"]
    assert table["sample mean"].tolist() == pytest.approx([before.mean(), after.mean()])
    assert table["persistence"].tolist() == pytest.approx([ar, ar + ar_shift])
    means = [const / (1 - ar), (const + shift) / (1 - ar - ar_shift)]
    assert table["model's mean"].tolist() == pytest.approx(means)
    screen = first_screen(analysis)
    assert f"the intercept changes by {shift:.3g}" in screen
    assert "a break has no p-value" in screen
    assert "(in the mean and AR lag 1)" in screen
    assert "Intercept shift at 2002-07" in analysis.found.fit.table_body().index
    assert "#table-breaks" in screen[: screen.index("At the break")]


def test_a_break_in_the_drift_gives_the_means_of_the_differences():
    walk = (NOISE + 3 * (np.arange(300) >= 150)).cumsum()
    terms = {"differences": 1, "breaks": ["2002-07"], "breaking": ["const"]}
    table = periods(tarma.fit_arma_garch(walk, 1, 0, 0, 0, **terms))
    assert table["sample mean"].iloc[1] == pytest.approx(walk.diff()["2002-07":].mean())
    assert table["model's mean"].tolist() == pytest.approx(table["sample mean"].tolist(), abs=0.1)


@pytest.mark.parametrize(("x", "agreeing", "other"), [(NOISE, 0.5, 0.01), (SWITCHING, 0.01, 0.5)])
def test_a_test_of_the_paper_that_disagrees_is_told_beside_the_answer(x, agreeing, other):
    work = workspace(x)
    sections = run_steps(work)
    for p_value in (agreeing, other):
        opinion = SecondOpinion("ARMA(9,9)", "X[t-1]", p_value, f"p = {p_value}")
        joined = _with_disagreement(work, sections | {"Test for a threshold": [opinion]})
        answer = brief.in_brief(item for items in joined.values() for item in items)[0]
        is_told = any(f"ARMA(9,9) (p = {p_value})" in caveat.text for caveat in answer.caveats)
        assert is_told == (p_value == other)


def test_several_breaks_are_counted():
    found = tarma.find_threshold(NOISE, bootstrap=0, breaks=["1998-01", "2006-01"])
    assert "two breaks, at 1998-01 and 2006-01" in found.answer.lower()


def test_a_garch_variance_that_the_users_leverage_brought_in_is_put_down_to_it():
    analysis = analyse(NOISE, leverage=True)
    [warning] = [text for text in analysis.warnings if "barely identified" in text]
    assert "Your --set leverage=true brought in" in warning
    assert any(reason.startswith("GARCH: as you set") for reason in analysis.found.reasons)


def test_warnings_with_one_remedy_are_one_warning():
    x = NOISE * np.where(np.arange(300) // 30 % 2, 4, 1)
    analysis = analyse(x, test={"arch": 0})
    [warning] = [text for text in analysis.warnings if "Add a GARCH variance" in text]
    assert "squared residuals" in warning
    assert "ARCH effect" in warning


def test_the_threshold_has_its_set_and_a_chance_difference_in_variance_is_called_so(saved):
    screen = first_screen(saved)
    assert f"confidence set runs from {saved.found.fit.threshold_set().low:.4g}" in screen
    assert saved.to_frame()["value"]["checks", "regime_variance_p_value"] > 0.05
    assert "between regimes is not significant" in screen


def test_a_regime_that_drifts_out_or_oscillates_is_explained():
    # The lower regime heads for 4; the upper has the roots 1.1 exp(+-i pi / 3).
    lower = tarma.Regime(2.0, ar=[0.5, 0.0])
    upper = tarma.Regime(ar=[1.1, -1.21])
    x = tarma.simulate(tarma.Process(lower, upper, threshold=2.0), 1000, seed=1)
    fit = tarma.fit_tarma(x, 2, 0, threshold=2.0)
    [drift] = _means_outside(fit, fit.regime_table()["local_mean"])
    assert re.search("lower regime.*drifts up", drift)
    [swing] = _unstable_regimes(fit, "year")
    assert float(re.search(r"upper.*every (\S+) years", swing)[1]) == pytest.approx(6, abs=0.3)


def test_the_seasons_of_a_trending_series_are_not_ranked():
    for slope, words in ((0, "lowest in"), (1, "trend")):
        items = run_part(workspace(NOISE + slope * np.arange(300)), "month plot")
        assert words in of_kind(Finding, items)[0].text


def test_the_cycles_of_daily_data_are_in_days():
    days = pd.bdate_range("2020-01-01", periods=300)
    x = (NOISE + 9 * np.sin(2 * np.pi * np.arange(300) / 5)).set_axis(days)
    [finding] = of_kind(Finding, run_part(workspace(x), "spectrum"))
    assert re.search(r" 5\b(?!\.).* days", finding.text)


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
