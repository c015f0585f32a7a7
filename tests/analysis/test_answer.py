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
from tarma.analysis.config import make_config
from tarma.analysis.items import Finding, SecondOpinion, Table, of_kind
from tarma.analysis.pipeline import run_steps
from tarma.analysis.report import Outline
from tarma.analysis.steps import run_part
from tarma.analysis.steps.answer import (
    SEARCH,
    _advice,
    _differences,
    _means_outside,
    _unstable_regimes,
    reported_fit,
    searched,
)
from tarma.analysis.workspace import Workspace
from tarma.cli import app
from tarma.results.regimes import periods

MONTHS = pd.period_range("1990-01", periods=300, freq="M")
NOISE = tarma.simulate(tarma.Process(tarma.Regime(ar=0.5)), 300, seed=1).set_axis(MONTHS)
PROCESS = tarma.Process(tarma.Regime(ar=0.7), tarma.Regime(ar=-0.3), delay=2)
SWITCHING = tarma.simulate(PROCESS, 300, seed=1).set_axis(MONTHS).rename("y")


def analyse(x, out=None, test=(), **settings):
    test = {"bootstrap": 19, **dict(test)}
    return tarma.analyse(x, out, progress=False, procedure="find", test=test, **settings)


def workspace(x, test=(), **settings):
    settings |= {"procedure": "find", "test": {"bootstrap": 19, **dict(test)}}
    return Workspace.open(make_config(settings), x)


def told(work, *parts):
    """What these parts say, without the cost of the others or of drawing."""
    items = [item for part in parts for item in run_part(work, part)]
    return " ".join(getattr(item, "text", "") for item in items)


def first_screen(analysis):
    page = analysis.report.read_text(encoding="utf-8")
    screen = page[page.index("<h1") : page.index("<h2")]
    return html.unescape(screen).replace("\N{NO-BREAK SPACE}", " ")


@pytest.fixture(scope="module", autouse=True)
def without_figures():
    """test_pipeline.py draws them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("tarma.analysis.result.Analysis.plot", lambda *_: None)
        patch.setattr("tarma.analysis.result.save_figure", lambda *_: None)
        patch.setattr("tarma.analysis.report._embedded", lambda *_: "")
        yield


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("answer") / "my report"
    return analyse(np.exp(SWITCHING), folder, transform="log", name="U.S. sales")


def test_the_first_screen_says_whether_in_what_and_how_with_one_p_value(saved):
    screen = first_screen(saved)
    assert re.search("threshold in the level, 2 months earlier", screen)
    assert len(re.findall(r"\bp [=≤]", screen)) == 1
    assert len(re.findall(r"\bp\s+[=≤]", saved.summary())) == 1
    lower, upper = saved.found.fit.params[["lower_ar1", "upper_ar1"]]
    assert f"lag 1 goes from {lower:.3g} to {upper:.3g}" in screen
    assert re.search(
        r"Searched again without.*, the verdict is the same.*<table.*without the logarithm",
        screen,
        re.S,
    )
    assert {"#table-candidates", "#table-regimes", "#table-model"} <= set(
        re.findall('href="(.*?)"', screen)
    )


def test_the_model_is_the_one_that_was_tested_and_the_printed_call_repeats_the_test(saved):
    [call] = [item.code for item in of_kind(Finding, saved.items) if item.code]
    test = eval(call, {"tarma": tarma, "np": np, "x": np.exp(SWITCHING)})
    values = saved.to_frame()["value"]
    assert values["search", "p_value"] == test.p_value
    assert test.fit().params.to_dict() == saved.tables["model"]["estimate"].to_dict()


def test_a_name_with_full_stops_stays_whole_in_a_tables_caption(saved):
    latex = (saved.report.parent / "tables" / "model.tex").read_text(encoding="utf-8")
    assert re.search(r"\\caption\{.*fitted to log of U\.S\. sales\. Data: .*\}", latex)


def test_the_search_takes_a_logarithm_unless_the_config_says_none():
    growth = np.exp((NOISE / 50 + 0.02).cumsum())
    for settings, transform in [
        ({}, "log"),
        ({"log10": False}, "log"),
        ({"transform": "none"}, None),
    ]:
        assert searched(workspace(growth, **settings)).test.data.transform == transform


def test_a_series_with_a_drift_is_fitted_with_it():
    text = told(workspace((NOISE + 2).cumsum()), "search for a threshold", "estimates")
    assert "No evidence of a threshold" in text
    assert "gives the series a drift" in text


def test_a_bootstrap_that_stops_early_is_said_to_be_rough():
    work = workspace(NOISE, {"bootstrap": 999})
    text = told(work, "search for a threshold")
    assert f"rests on only {len(searched(work).test.draws)} bootstrap draws" in text


def test_a_verdict_that_changes_is_told_with_what_it_becomes(monkeypatch):
    columns = {"verdict": ["linear", "break", "threshold"], "agrees": [True, False, False]}
    table = pd.DataFrame(columns, ["as found", "without the last 5%", "in levels"])
    table = table.assign(p_value=0.5, variable="", breaks="")
    table.attrs["notes"] = {}
    monkeypatch.setattr("tarma.selection.find_result.robustness", lambda _: table)
    assert (
        'without the last 5%, the verdict changes to "break"; without the logarithm, the verdict '
        'changes to "threshold"'
    ) in told(workspace(NOISE), "robustness")


def test_a_break_is_called_a_break_with_its_p_value():
    text = told(workspace(NOISE + 4 * (np.arange(300) >= 150)), "search for a threshold")
    assert float(re.search(r"break at 2002-07 \(approximate p = (\S+)\)", text)[1]) < 0.01


def test_a_break_in_the_dynamics_gives_each_periods_mean_and_persistence():
    # The intercept falls from 2 to 1, and the mean rises from 2 to 5.
    before = tarma.simulate(tarma.Process(tarma.Regime(2.0)), 150, seed=1)
    after = tarma.simulate(tarma.Process(tarma.Regime(1.0, ar=0.8)), 150, seed=2)
    x = pd.Series(np.r_[before, after], MONTHS)
    test = {"ar": 1, "ma": 0, "arch": 0}
    work = workspace(x, test, breaks=["2002-07"], breaking=["const", "ar1"])
    fit = reported_fit(work)
    const, ar, shift, ar_shift = fit.params.iloc[:4]
    table = run_part(work, "breaks")[-1].frame
    assert list(table.index) == ["1990-01 to 2002-06", "2002-07 to 2014-12"]
    assert table["sample mean"].tolist() == pytest.approx([before.mean(), after.mean()])
    assert table["persistence"].tolist() == pytest.approx([ar, ar + ar_shift])
    means = [const / (1 - ar), (const + shift) / (1 - ar - ar_shift)]
    assert table["model's mean"].tolist() == pytest.approx(means)
    assert f"the intercept changes by {shift:.3g}" in told(work, "breaks")
    [estimates] = of_kind(Table, run_part(work, "estimates"))
    assert "Intercept shift at 2002-07" in estimates.layout.index
    assert "Each coefficient is that before 2002-07" in estimates.note


def test_under_a_break_in_the_dynamics_the_regimes_coefficients_name_their_period():
    work = workspace(SWITCHING, breaks=["2002-07"], breaking=["const", "ar1"])
    text = told(work, "regimes")
    assert "the values before 2002-07" in text
    assert "After the last break, the AR coefficients sum" in text


def test_a_break_in_the_drift_gives_the_means_of_the_differences():
    walk = (NOISE + 3 * (np.arange(300) >= 150)).cumsum()
    terms = {"differences": 1, "breaks": ["2002-07"], "breaking": ["const"]}
    table = periods(tarma.fit_arma_garch(walk, 1, 0, 0, 0, **terms))
    assert table["sample mean"].iloc[1] == pytest.approx(walk.diff()["2002-07":].mean())
    assert table["model's mean"].tolist() == pytest.approx(table["sample mean"].tolist(), abs=0.1)


@pytest.mark.parametrize(("x", "told"), [(NOISE, "It finds one."), (SWITCHING, "It finds none.")])
def test_a_test_of_the_paper_that_disagrees_is_told_beside_the_answer(x, told, monkeypatch):
    def run(work, part):
        if part == "sLMg test":
            return [SecondOpinion(True, "It finds one."), SecondOpinion(False, "It finds none.")]
        return run_part(work, part) if part == SEARCH else []

    monkeypatch.setattr("tarma.analysis.pipeline.run_part", run)
    work = Workspace.open(make_config({"test": {"bootstrap": 19}}), x)
    [answer] = Outline.of(run_steps(work, progress=False), "both").brief
    assert re.findall(r"It finds \w+\.", answer.caveats[-1].text) == [told]


def test_the_coefficient_that_sets_a_middle_regime_apart_is_the_first_named():
    outer, middle = tarma.Regime(ar=[0.3, 0.0]), tarma.Regime(ar=[0.3, 0.6])
    process = tarma.Process(outer, outer, threshold=[-0.5, 0.5], middle=middle)
    x = tarma.simulate(process, 600, seed=1)
    fit = tarma.fit_tarma(x, 2, 0, threshold=[-0.5, 0.5], regimes=3)
    assert _differences(fit)[0].startswith("the AR coefficient at lag 2")


def test_settings_for_regimes_are_not_said_to_be_in_a_linear_model():
    text = told(workspace(NOISE, model={"regimes": 3}), "estimates")
    assert "no regimes to apply your settings to" in text
    assert "with your" not in text


def test_several_breaks_are_counted():
    found = tarma.find_threshold(NOISE, bootstrap=0, breaks=["1998-01", "2006-01"])
    assert "two breaks, at 1998-01 and 2006-01" in found.answer.lower()


def test_a_garch_variance_that_the_users_leverage_brought_in_is_put_down_to_it_once():
    text = told(workspace(NOISE, leverage=True), "search for a threshold", "estimates")
    assert "Your --set leverage=true brought in" in text
    assert text.count("barely identified") == 1


def test_no_advice_leads_in_a_circle():
    constant = tarma.fit_arma_garch(NOISE, 1, 0, 0, 0)
    advice = " ".join(_advice(constant, ["sign_bias", "threshold"]))
    assert "leverage=" not in advice  # which would draw a warning that GARCH is needless
    assert "Search for" not in advice
    [variance] = _advice(constant, ["squares", "arch"])
    assert "Add a GARCH variance" in variance


def test_the_threshold_has_its_set_and_a_chance_difference_in_variance_is_called_so(saved):
    screen = first_screen(saved)
    assert f"confidence set runs from {saved.found.fit.threshold_set().low:.4g}" in screen
    assert saved.to_frame()["value"]["checks", "regime_variance_p_value"] > 0.05
    assert "variance can explain" in screen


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
    assert tomllib.loads(text)["test"] == {"bootstrap": 19}
    assert "period" not in tomllib.loads(text)
    assert re.search(r"^#\s+ar = \d", text, re.M)


def test_following_a_warnings_advice_leads_to_a_new_choice(tmp_path):
    x = NOISE + 6 * (MONTHS.month == 8)
    first = analyse(x, tmp_path / "my report", seasonal=False, test={"ma": 0, "ar": 1, "arch": 0})
    advice = re.search("<code[^>]*>(--set seasonal.*?)</code>", first_screen(first))[1]
    command = re.search("tarma (analyse .*)", first.summary())[1]
    done = CliRunner().invoke(app, shlex.split(f"{command} {advice}"), catch_exceptions=False)
    assert done.exit_code == 0
    assert "seasonal pattern" not in done.stdout
    assert "seasonal" in tomllib.loads((tmp_path / "my report/rerun.toml").read_text("utf-8"))


@pytest.mark.parametrize(
    ("model", "name"),
    [
        ({"switching": "variance"}, "upper_omega"),
        ({"distribution": "t"}, "nu"),
        ({"regimes": 3}, "middle_ar1"),
    ],
)
def test_the_model_takes_the_changes_that_its_checks_advise(model, name):
    work = workspace(np.exp(SWITCHING), model=model, transform="log")
    text = told(work, "regimes", "estimates")
    assert name in reported_fit(work).params
    assert "before the logarithm" in text
    assert "Not run" not in text
    assert ("in the middle" in text) == ("regimes" in model)


def test_a_change_to_a_least_squares_model_adds_no_variance_parameter():
    work = workspace(SWITCHING, {"arch": 0}, seasonal=4, model={"switching": "seasonal"})
    fit = reported_fit(work)
    assert "upper_season2" in fit.params
    assert fit.method == "least squares"


def test_a_run_without_its_verdict_says_why_and_fails(tmp_path):
    NOISE[:30].to_csv(tmp_path / "a.csv", index_label="date")
    line = ["analyse", str(tmp_path / "a.csv"), "--procedure", "find", "--out", str(tmp_path)]
    done = CliRunner().invoke(app, line, catch_exceptions=False)
    assert done.exit_code == 2
    assert "search for a threshold failed" in " ".join(done.stdout.split())
    assert "search for a threshold failed" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("heading", "asked"), [("Oil price", "oil_price"), ("Oil\nprice",) * 2, ("Oil  price",) * 2]
)
@pytest.mark.parametrize("term", ["exog", "threshold_variable"])
def test_a_column_is_found_by_any_name_that_the_reader_takes(tmp_path, heading, asked, term):
    pd.DataFrame({"y": NOISE, heading: SWITCHING}).to_csv(tmp_path / "a.csv", index_label="date")
    settings = {"file": tmp_path / "a.csv", "column": "y", term: asked, "covariates": [heading]}
    work = Workspace.open(make_config(settings | {"procedure": "find"}))
    assert len(work.data.covariates) == 1
    np.testing.assert_allclose(np.ravel(work.arguments(work.config.test)[term]), SWITCHING)


def test_an_optional_covariate_that_a_term_needs_is_not_optional():
    with pytest.raises(tarma.InputError, match="Covariate 'pay'"):
        workspace(NOISE, exog="pay", covariates=[{"column": "pay", "optional": True}])
