"""A saved model takes its preparation and its regressors to a new file."""

import json
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import tarma
from tarma.cli import app

AHEAD = "--horizon 2 --paths 200 --seed 1"


@pytest.fixture(autouse=True)
def among_the_cases(project, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(project / "tests/reader/cases", tmp_path / "cases"))


def run(line):
    done = CliRunner().invoke(app, [*shlex.split(line), "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def refusal(line):
    done = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert done.exit_code == 2, done.output
    return done.stderr


def prices(file="prices.csv"):
    frame = pd.read_csv(file)
    return frame["price"].set_axis(pd.PeriodIndex(frame["date"], freq="M"))


@pytest.mark.parametrize(
    ("flags", "prepare"),
    [
        ("--log10", np.log10),
        ("--diff", lambda x: x.diff()),
        ("--returns", lambda x: 100 * np.log(x).diff()),
        ("--log10 --diff", lambda x: np.log10(x).diff()),
    ],
)
def test_the_preparation_is_repeated_on_the_new_file(flags, prepare):
    run(f"fit prices_early.csv {flags} --ma 0 --arch 0 --differences 1 --save m.json")
    applied = tarma.load_model("m.json").apply(prepare(prices()))
    expected = applied.forecast(2, paths=200, seed=1).mean.tolist()
    prepare(prices()).to_csv("ready.csv")
    for source in ("prices.csv", f"prices.csv {flags}", "ready.csv --as-is"):
        assert run(f"forecast m.json --apply {source} {AHEAD}")["mean"] == pytest.approx(expected)
    assert f"fitted with {flags}" in refusal("forecast m.json --apply prices.csv --log --diff")


def test_logarithms_that_the_reader_took_are_repeated_and_undone():
    x = tarma.read_series("prices_early.csv", log10=True)
    tarma.fit_tarma(x, ma=0, differences=1).save("m.json")
    found = run(f"forecast m.json --apply prices.csv --antilog {AHEAD}")
    assert found["median"][0] == pytest.approx(prices().iloc[-1], rel=0.05)


@pytest.mark.parametrize("name", ["price", "log10 of price"])
def test_a_model_saved_without_its_preparation_asks(name):
    x = np.log10(prices("prices_early.csv")).rename(name)
    tarma.fit_tarma(x, ma=0, differences=1).save("m.json")
    assert "such as --log10" in refusal("forecast m.json --apply prices.csv")
    found = run(f"forecast m.json --apply prices.csv --log10 {AHEAD}")
    assert found["mean"][0] == pytest.approx(np.log10(prices().iloc[-1]), abs=0.02)
    assert "--log alone" in refusal("forecast m.json --apply prices.csv --log")


def test_truth_values_are_regressors_and_unused_text_blocks_nothing():
    sales = "regressors.csv --column sales --end 2018-12"
    params = run(f"fit {sales} --exog promotion --ma 0 --arch 0 --save m.json")["params"]
    frame = pd.read_csv("regressors.csv", index_col="date")
    fit = tarma.fit_tarma(frame["sales"][:108], ma=0, exog=frame["promotion"].astype(int))
    assert params["promotion"] == pytest.approx(fit.params["promotion"])
    expected = fit.forecast(2, paths=200, seed=1, exog=frame).mean.tolist()
    found = run(f"forecast m.json --exog-file regressors.csv {AHEAD}")
    assert found["mean"] == pytest.approx(expected)

    simulated = run("simulate m.json --exog-file regressors.csv --n 120 --seed 1")["simulated"]
    assert simulated == pytest.approx(fit.simulate(120, 1, exog=frame[108:]).tolist())
    assert run("simulate m.json")["n"] == 108
    assert "--exog-file" in refusal("simulate m.json --n 120")


def test_an_undated_regressor_that_ends_early_is_not_moved_to_fit():
    frame = pd.read_csv("regressors.csv")[["sales", "temperature"]][:100]
    frame[10:].to_csv("stretch.csv", index=False)
    frame.to_csv("rows.csv", index=False)
    line = "test rows.csv --column sales --start 11 --exog temperature --arch 0 --bootstrap 0"
    assert run(f"{line} --exog-file stretch.csv")["statistic"] == run(line)["statistic"]
    frame[:97].to_csv("short.csv", index=False)
    assert "no row labelled 98" in refusal(f"{line} --exog-file short.csv")
    frame.loc[90:, "temperature"] = np.nan
    frame.to_csv("rows.csv", index=False)
    assert "no row labelled 91" in refusal(line)


def test_a_file_of_regressors_has_its_own_layout_and_notes():
    frame = pd.read_csv("regressors.csv")[:100]
    frame.assign(geo="IT").to_excel("book.xlsx", sheet_name="Data", index=False)
    frame[::-1].to_csv("z.csv", index=False)
    flags = "--column sales --exog temperature --arch 0 --bootstrap 0"
    line = f"test book.xlsx --sheet Data --where geo=IT --exog-file z.csv {flags}"
    assert run(line)["statistic"] == run(f"test z.csv {flags}")["statistic"]
    assert "Note: temperature: The rows are sorted" in CliRunner().invoke(app, line).stdout


def test_an_undated_file_of_regressors_is_not_read_out_of_step():
    pd.read_csv("regressors.csv").drop(columns="date").to_csv("rows.csv", index=False)
    model = "--column sales --exog temperature --ma 0 --arch 0 --end 110 --save m.json"
    run(f"fit rows.csv {model}")
    run(f"forecast m.json --exog-file rows.csv {AHEAD}")
    run(f"fit rows.csv {model} --start 11")
    assert run(f"forecast m.json --exog-file rows.csv {AHEAD}")["dates"] == [111, 112]
    pd.read_csv("rows.csv")[3:].to_csv("rows.csv", index=False)
    assert "only the 2 future rows" in refusal(f"forecast m.json --exog-file rows.csv {AHEAD}")
