"""The options for terms, regimes and risk give what the library gives, as does the config."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import tarma
from tarma.analysis.config import make_config
from tarma.analysis.config_file import read_settings, to_toml
from tarma.analysis.result import numbers as as_frame
from tarma.analysis.steps import run_part
from tarma.analysis.workspace import Workspace
from tarma.cli import app


@pytest.fixture
def data(tmp_path, monkeypatch):
    """A price that ends six months before its regressor."""
    monkeypatch.chdir(tmp_path)
    process = tarma.Process(
        tarma.Regime(0.4, 0.6), tarma.Regime(-0.4, 0.1), garch=tarma.Garch(0.2, 0.2, 0.6)
    )
    months = pd.period_range("1990-01", periods=306, freq="M", name="month")
    price = 20 + tarma.simulate(process, 306, seed=1).to_numpy() + 3 * (months >= "2003-01")
    frame = pd.DataFrame(
        {"price": price, "rate": np.random.default_rng(0).normal(size=306)}, months
    )
    frame.iloc[300:, 0] = np.nan
    frame.round(4).to_csv("a.csv")
    return frame.round(4)


def run(line):
    done = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def fields(line):
    return json.loads(run(f"{line} --json"))


A = "a.csv --column price"


def test_the_null_can_be_stated_in_options(data):
    flags = "--ar 1,12 --exog rate --seasonal auto --trend --breaks 1 --outliers 1995-03 --leverage"
    found = fields(
        f"test {A} {flags} --log --threshold-variable 1:1,3:-1 --functional exp --bootstrap 0"
    )
    terms = {"exog": data["rate"], "seasonal": 12, "trend": True, "breaks": 1, "leverage": True}
    terms |= {"outliers": ["1995-03"], "threshold_variable": [1, 0, -1], "transform": "log"}
    expected = tarma.slmg_test(data["price"], [1, 12], **terms, functional="exp", bootstrap=0)
    assert found["statistic"] == pytest.approx(expected.statistic)


def test_warnings_name_options_and_auto_prints_those_that_repeat_it(data):
    assert "--breaks 2003-01" in " ".join(fields(f"test {A} --bootstrap 0")["warnings"])
    auto = fields(f"test {A} --auto --bootstrap 39")
    again = fields(f"test {A} {auto['call'].partition('--auto: ')[2]}")
    assert (again["statistic"], again["p_value"]) == (auto["statistic"], auto["p_value"])


def test_fits_are_saved_compared_applied_and_forecast(data):
    shared = f"{A} --ma 0 --exog rate --breaks 2003-01"
    run(f"fit {shared} --regimes 1 --ar 1,12 --save one.json")
    joint = fields(
        f"fit {shared} --method joint --distribution t --extra-regime 19 --save two.json"
    )
    run(
        f"fit {shared} --regimes 3 --middle-ar 1,2 --common const "
        "--impulse-plot r.png --save three.json"
    )
    assert "nu" in joint["params"] and 0 < joint["extra_regime"]["p_value"] <= 1
    assert [row["regimes"] for row in fields("compare one.json two.json three.json")["models"]] == [
        1,
        2,
        3,
    ]

    ahead = fields("forecast two.json --exog-file a.csv --horizon 6 --risk 0.05 --seed 1")
    expected = tarma.load_model("two.json").forecast(6, seed=1, exog=data["rate"])
    assert ahead["value_at_risk"] == expected.value_at_risk(0.05).tolist()
    applied = fields(f"forecast two.json --apply {A} --end 2010-12 --horizon 1")
    assert applied["dates"] == ["2011-01"]
    assert (
        fields(f"forecast {shared} --compare --no-refit --origins 4 --horizon 1")["refit"] is False
    )


def test_logs_come_back_in_levels_and_returns_do_not(data):
    assert 18 < fields(f"forecast {A} --log --differences 1 --horizon 1")["mean"][0] < 28
    returns = 100 * np.log(data["price"].dropna()).diff()
    assert fields(f"test {A} --returns --bootstrap 0")["statistic"] == pytest.approx(
        tarma.slmg_test(returns).statistic, 1e-4
    )


def test_three_regimes_and_leverage_are_simulated():
    found = fields(
        "simulate --middle-ar 0.9 --threshold -1,1 --gamma 0.2 --beta 0.5 --n 5 --seed 1"
    )
    flat, garch = tarma.Regime(), tarma.Garch(1, beta=0.5, gamma=0.2)
    process = tarma.Process(flat, flat, (-1, 1), 1, garch, tarma.Regime(ar=0.9))
    assert found["simulated"] == tarma.simulate(process, 5, seed=1).tolist()


def test_the_config_takes_the_same_terms_and_reruns(data):
    model = {
        "regimes": 3,
        "method": "joint",
        "lower_ar": [1],
        "upper_ar": [1],
        "lower_ma": [],
        "upper_ma": [],
    }
    settings = {"file": "a.csv", "column": "price", "exog": ["rate"], "breaks": ["2003-01"]}
    settings["test"] = {"ar": [1, 12], "ma": 0, "bootstrap": 19, "leverage": True}
    config = make_config(settings | {"model": model})
    Path("rerun.toml").write_text(to_toml(config, Path()), "utf-8")
    work = Workspace.open(make_config(read_settings(Path("rerun.toml"))))
    assert work.asked == config

    parts = ("sLMg test", "TARMA estimates")
    values = as_frame(item for part in parts for item in run_part(work, part))["value"]
    terms = {"exog": data["rate"], "breaks": ["2003-01"]}
    test = tarma.slmg_test(data["price"], [1, 12], 0, leverage=True, **terms)
    fit = tarma.fit_tarma_garch(data["price"], 1, 0, regimes=3, method="joint", **terms)
    assert values["slmg_theory", "statistic"] == pytest.approx(test.statistic)
    assert values["tarma", "second_threshold"] == fit.thresholds[1]


def test_find_is_the_librarys_and_saves_its_model(data):
    found = fields(f"find {A} --bootstrap 39 --seed 1 --level 0.1 --no-trend --save m.json")
    expected = tarma.find_threshold(data["price"].dropna(), 39, 1, 0.1, trend=False)
    assert (found["verdict"], found["p_value"]) == (expected.verdict, expected.p_value)
    assert tarma.load_model("m.json").params.tolist() == pytest.approx(expected.fit.params.tolist())
    assert "\\toprule" in written(f"find {A} --bootstrap 19 --plot f.png --latex", "f.tex")


def written(line, path):
    run(f"{line} {path}")
    return Path(path).read_text("utf-8")


def test_the_checks_of_a_fit_are_the_librarys(data):
    flags = "--wald 'lower_ar1 = upper_ar1' --wald lower_const=0 --regime-table --seed 1"
    flags += " --diagnostics-plot d.png --skeleton-plot s.png"
    flags += " --impulse 2 --shock -2,2 --shock-units sd --shock-kind fixed"
    found = fields(f"fit {A} --ma 0 --arch 0 {flags}")
    fit = tarma.fit_tarma(data["price"].dropna(), ma=0)
    expected = {
        "wald_test": fit.wald_test("lower_ar1 = upper_ar1, lower_const = 0"),
        "regime_table": fit.regime_table(),
        "skeleton": fit.skeleton(),
        "diagnostics": fit.diagnostics(seed=1),
        "impulse_response": fit.impulse_response(2, [-2, 2], 1, units="sd", kind="fixed"),
    }
    for name, result in expected.items():
        assert numbers(found[name]) == pytest.approx(numbers(json.loads(result.to_json()))), name
    assert Path("d.png").stat().st_size and Path("s.png").stat().st_size


def numbers(document):
    """All the floats in parsed JSON, in order."""
    found = []
    json.loads(json.dumps(document), parse_float=lambda text: found.append(float(text)))
    assert found
    return found


def test_several_models_get_a_column_each(data):
    run(f"fit {A} --ma 0 --arch 0 --regimes 1 --save one.json")
    run(f"fit {A} --ma 0 --arch 0 --select --switching variance --save two.json")
    both = tarma.compare_fits({name: tarma.load_model(name) for name in ("one.json", "two.json")})
    line = "compare one.json two.json --coefficients"
    assert run(line).strip() == both.summary(coefficients=True).strip()
    assert written(f"{line} --latex", "t.tex") == both.to_latex(coefficients=True)
    assert written(f"{line} --html", "t.html") == both.to_html(coefficients=True)
    assert "upper_omega" in tarma.load_model("two.json").params


def test_find_gives_its_reasons_and_searches_again_only_when_asked(data):
    brief, full = (run(f"find {A} --bootstrap 0{flag}") for flag in ("", " --details"))
    assert "--details" in brief
    assert "The null is" not in brief
    assert "The null is" in full
    assert "without the last 5%" in full
