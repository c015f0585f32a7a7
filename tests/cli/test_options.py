"""The options for terms, regimes and risk give what the library gives, as does the config."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import tarma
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
    found = fields(f"test {A} {flags} --log --threshold-variable 1:1,3:-1 --functional exp")
    terms = {"exog": data["rate"], "seasonal": 12, "trend": True, "breaks": 1, "leverage": True}
    terms |= {"outliers": ["1995-03"], "threshold_variable": [1, 0, -1], "transform": "log"}
    expected = tarma.slmg_test(data["price"], [1, 12], **terms, functional="exp")
    assert found["statistic"] == pytest.approx(expected.statistic)


def test_warnings_name_options_and_auto_prints_those_that_repeat_it(data):
    assert "--breaks 2003-01" in " ".join(fields(f"test {A}")["warnings"])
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
    assert fields(f"test {A} --returns")["statistic"] == pytest.approx(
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
    quick = {"surrogates": 99, "max_lag": 1, "bootstrap": 19}
    model = {
        "regimes": 3,
        "method": "joint",
        "lower_ar": [1],
        "upper_ar": [1],
        "lower_ma": [],
        "upper_ma": [],
    }
    first = tarma.analyse(
        "a.csv", "out", progress=False, column="price", exog=["rate"], breaks=["2003-01"],
        test={"ar": [1, 12], "ma": 0, "bootstrap": 19, "leverage": True},
        model=model, diagnostics=quick, unit_root={"bootstrap": 19},
    )  # fmt: skip
    terms, values = {"exog": data["rate"], "breaks": ["2003-01"]}, first.to_frame()["value"]
    test = tarma.slmg_test(data["price"], [1, 12], 0, leverage=True, **terms)
    fit = tarma.fit_tarma_garch(data["price"], 1, 0, regimes=3, method="joint", **terms)
    assert values["slmg_theory", "statistic"] == pytest.approx(test.statistic)
    assert values["tarma", "second_threshold"] == fit.thresholds[1]
    assert first.summary().splitlines()[2].startswith("- With a linear null chosen")
    assert set(first.skipped) == {
        "seasonal differences",
        "comparison of distributions",
        "implied correlograms",
    }
    pd.testing.assert_frame_equal(
        tarma.analyse("out/rerun.toml", progress=False).to_frame(), first.to_frame()
    )
