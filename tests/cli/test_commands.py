"""The commands give the library's results, in the form asked for."""

import io
import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import tarma
from tarma.cli import app

PROCESS = tarma.Process(
    tarma.Regime(1.5, [-0.4], [0.2]),
    tarma.Regime(0.5, [0.6]),
    1.0,
    garch=tarma.Garch(0.1, 0.2, 0.5),
)
COMMANDS = [
    "find",
    "test",
    "fit",
    "compare",
    "forecast",
    "simulate",
    "analyse",
    "replicate",
    "verify",
]


@pytest.fixture
def x(tmp_path, monkeypatch):
    """A simulated series, also saved as a.csv in the working folder."""
    monkeypatch.chdir(tmp_path)
    months = pd.period_range("1980-01", periods=240, freq="M", name="month")
    series = (tarma.simulate(PROCESS, 240, seed=1) + 10).set_axis(months).rename("hours")
    series.to_csv("a.csv")
    return series


def run(line, *more, status=0, stdin=None):
    result = CliRunner().invoke(app, [*line.split(), *more], input=stdin, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def fields(line, *more):
    return json.loads(run(line, *more, "--json").stdout)


@pytest.mark.parametrize("name", COMMANDS)
def test_help_shows_an_example_and_json(name):
    text = run(f"{name} --help").stdout
    assert f"    tarma {name} " in text
    assert "--json" in text


def test_version():
    assert run("--version").stdout == f"tarma {tarma.__version__}\n"


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ("", {}),
        ("--arch 0", {"arch": 0, "garch": 0}),
        ("--ar 2 --ma 0 --garch 0 --trim 0.15", {"ar": 2, "ma": 0, "garch": 0, "trim": 0.15}),
        ("--convention published --delay 2", {"convention": "published", "delay": 2}),
        ("--delay 1-2,4 --tested ar", {"delay": [1, 2, 4], "tested": "ar"}),
        (
            "--thresholds 11,11.3 --tested const,ma1",
            {"thresholds": [11, 11.3], "tested": ["const", "ma1"]},
        ),
        ("--robust --bootstrap 19 --seed 0", {"robust": True, "bootstrap": 19, "seed": 0}),
    ],
)
def test_the_test_is_the_librarys(x, flags, arguments):
    if flags:  # without any, the default's 999 draws are compared
        flags, arguments = f"--bootstrap 0 {flags}", {"bootstrap": 0} | arguments
    found = fields(f"test a.csv {flags}")
    expected = json.loads(tarma.slmg_test(x, **arguments).to_json())
    assert ["robust=True" in text for text in expected.pop("warnings")] == [
        "--robust" in text for text in found.pop("warnings")
    ]
    assert found.pop("null_fit")["params"] == expected.pop("null_fit")["params"]
    assert found == expected


def test_window_logs_and_differences(x):
    found = fields("test a.csv --start 1981 --end 1998-06 --log10 --diff --bootstrap 0")
    expected = tarma.slmg_test(np.log10(x["1981":"1998-06"]).diff().dropna())
    assert (found["n"], found["statistic"]) == (209, pytest.approx(expected.statistic))


def test_it_says_what_it_read_and_keeps_json_apart(x):
    backwards = x[::-1].to_csv()
    lines = run("test - --bootstrap 0", stdin=backwards).stdout.splitlines()
    assert lines[0] == "Read hours: 240 monthly values, 1980-01 to 1999-12"
    assert lines[1] == "Note: The rows are sorted by date, oldest first."
    result = run("test - --json", stdin=backwards)
    assert json.loads(result.stdout) == fields("test a.csv")
    assert result.stderr.splitlines()[-2:] == lines[:2]


@pytest.mark.parametrize("name", ["<b>x</b>", "=1+1", "50% & $x_1$", 'a"b', "[/red]", r"$\no$"])
def test_a_name_stays_text_on_screen_and_in_plots(x, tmp_path, name):
    x.rename(name).to_csv("b.csv")
    assert f"Read {name}:" in run("fit b.csv --plot f.svg --column", name).stdout
    assert (tmp_path / "f.svg").read_text().startswith("<?xml")
    assert repr(name) in run("test b.csv --column other", status=2).stderr


def test_a_file_cannot_drive_the_terminal(x):
    x.rename("a\x1b[2Jb").to_csv("b.csv")
    assert "Read a?[2Jb:" in run("test b.csv --bootstrap 0").stdout


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ("--ar 2 --lower-ma 3 --upper-ma 0", {"ar": 2, "ma": ([3], [])}),
        ("--ar 1,3 --upper-ar 1-2 --ma 0 --delay 2", {"ar": ([1, 3], [1, 2]), "ma": 0, "delay": 2}),
        ("--threshold 11 --loss robust", {"threshold": 11, "loss": "robust"}),
        ("--arch 0", {"arch": 0, "garch": 0}),
    ],
)
def test_the_fit_is_the_librarys(x, flags, arguments):
    expected = tarma.fit_tarma_garch(x, **arguments)
    assert fields(f"fit a.csv {flags}")["params"] == expected.params.to_dict()


def test_fit_selects_and_exports(x, tmp_path):
    files = "--latex t.tex --digits 2 --csv t.csv --plot f.png --profile-plot p.pdf"
    found = fields(f"fit a.csv --select --ar 2 --delay 1,2 --level 0.9 {files}")
    chosen = tarma.select_tarma(x, ar=2, delay=[1, 2])
    fit = tarma.fit_tarma_garch(x, chosen.ar, chosen.ma, chosen.delay)
    assert found["params"] == fit.params.to_dict()
    assert found["threshold_set"]["low"] == fit.threshold_set(0.9).low
    assert (tmp_path / "t.tex").read_text() == fit.to_latex(2)
    pd.testing.assert_frame_equal(pd.read_csv("t.csv", index_col=0), fit.to_frame())
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "p.pdf").read_bytes().startswith(b"%PDF")


def test_a_saved_model_forecasts_as_its_series_does(x):
    run("fit a.csv --log10 --save model")
    options = "--horizon 3 --level 0.8 --paths 501 --seed 1"
    logs = fields(f"forecast model {options} --plot fan.png")
    assert logs == fields(f"forecast a.csv --log10 {options}")
    assert logs["dates"] == ["2000-01", "2000-02", "2000-03"]
    levels = fields(f"forecast model {options} --antilog")
    assert levels["upper_80"] == pytest.approx(10 ** np.array(logs["upper_80"]))
    assert "mean" not in levels


def test_rolling_comparison(x):
    expected = tarma.compare_forecasts(x, horizon=2, origins=3, seed=1)
    found = fields("forecast a.csv --compare --arch 0 --horizon 2 --origins 3 --seed 1")
    assert found == json.loads(expected.to_json())


def test_simulate_writes_what_the_reader_reads(x):
    flags = (
        "simulate --n 240 --seed 1 --const 0.5 --lower-const 1.5 --lower-ar -0.4 --upper-ar 1:0.6 "
        "--lower-ma 0.2 --threshold 1 --omega 0.1 --alpha 0.2 --beta 0.5 --start 1980-01"
    )
    series = tarma.read_series(io.StringIO(run(flags).stdout))
    assert series.name == "simulated"
    assert (series + 10).to_dict() == x.to_dict()
    assert fields(flags, "--out", "s.csv")["simulated"] == tarma.read_series("s.csv").tolist()


def test_simulate_from_a_saved_model(x):
    run("fit a.csv --save m.json")
    expected = tarma.load_model("m.json").simulate(5, 2, "residuals").tolist()
    assert fields("simulate m.json -n 5 --seed 2 --innovations residuals")["simulated"] == expected


def test_analyse_hands_its_options_to_the_library(x, monkeypatch):
    calls = []

    def analyse(*arguments, **settings):
        calls.append((*map(str, arguments), {k: v for k, v in settings.items() if v is not None}))
        return SimpleNamespace(has_verdict=True, to_json=lambda: json.dumps({"n": len(x)}))

    monkeypatch.setattr("tarma.analysis.pipeline.analyse", analyse)
    assert (
        fields("analyse a.csv --log10 --covariate p --set test.delay=2 --set title=Hi")["n"] == 240
    )
    settings = {"log10": True, "covariates": ["p"], "test": {"delay": 2}, "title": "Hi"}
    assert calls == [("a.csv", "a-report", settings)]


@pytest.mark.parametrize(("holds", "status"), [(True, 0), (False, 1)])
def test_verify_exits_with_one_on_a_mismatch(monkeypatch, holds, status):
    def verify(*_):
        print("Checksums")
        return holds

    monkeypatch.setattr("tarma.replication.verify.verify", verify)
    result = run("verify --json", status=status)
    assert json.loads(result.stdout) == {"profile": "paper", "verified": holds}
    assert result.stderr == "Checksums\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("test absent.csv", "absent.csv: No such file"),
        ("test a.csv --trim 0.6", "--trim must be"),
        ("test a.csv --delay 0", "--delay must be"),
        ("test a.csv --delay 1.5", "--delay takes whole numbers"),
        ("test a.csv --ar -1", "--ar takes"),
        ("test a.csv --arch 0 --garch 1", "--arch"),
        ("test a.csv --seed -1", "--seed must be"),
        ("test a.csv --bootstrap 1000000000", "--bootstrap must be"),
        ("test a.csv --thresholds nan", "--thresholds must be"),
        ("test a.csv --decimal x", "--decimal must be"),
        ("test a.csv --where x", "--where takes COLUMN=VALUE"),
        ("test a.csv --end 1981-01", "(Read hours: 13 monthly values"),
        ("test a.csv --plot a.txt", "--plot takes a file ending in"),
        ("test a.csv --csv a.csv", "--csv would overwrite the input"),
        ("test a.csv --csv t --latex t", "--csv would overwrite --latex"),
        ("test a.csv --csv a.csv/t", "Cannot write"),
        ("fit a.csv --delay 1,2", "add --select"),
        ("fit a.csv --lower-ar 1,x", "--lower-ar takes whole numbers"),
        ("fit a.csv --lower-ar 0,1", "--lower-ar takes lags from 1"),
        ("fit a.csv --lower-ar 2000", "--ar must be"),
        ("fit a.csv --criterion aic", "without --select"),
        ("analyse a.csv --covariate z", "Name one of"),
        ("fit a.csv --level 95", "--level must be"),
        ("forecast a.csv --horizon 0", "--horizon must be"),
        ("forecast a.csv --level 90", "--level must be"),
        ("forecast a.csv --antilog", "needs a fit with --log10"),
        ("forecast a.csv --compare --loss robust", "--loss does not apply"),
        ("forecast a.csv --origins 5", "--origins does not apply"),
        ("fit a.csv --exog-file a.csv", "Name the columns"),
        ("forecast m.json --log10", "--log10 does not apply"),
        ("forecast m.json", "Cannot read m.json"),
        ("simulate --noise-sd -1", "--noise-sd must be zero or more"),
        ("simulate --ar 1:0.5,0.2", "--ar takes each lag once"),
        ("simulate --ar 2", "explodes"),
        ("simulate --start 2000 --n 9000", "run past 2299"),
        ("analyse a.csv --set test", "--set takes"),
        ("analyse a.csv --set test.dely=2", "test.delay"),
        ("replicate --profile slow --out r", "--profile must be"),
        ("verify --out nothing", "paper"),
    ],
)
def test_bad_input_gets_one_message_that_names_the_flag(x, line, message):
    result = run(line, status=2)
    [error] = [text for text in result.stderr.splitlines() if not text.startswith("Compiling")]
    assert error.startswith("Error: ")
    assert message in error
    assert not result.stdout


def test_the_selected_model_is_printed_as_flags_that_refit_it(x):
    flags = run("fit a.csv --select --ar 2").stdout.split("As options: ")[1].splitlines()[0]
    assert fields(f"fit a.csv {flags}")["params"] == fields("fit a.csv --select --ar 2")["params"]


def test_equal_changes_stay_tied(x):
    x.round(1).to_csv("b.csv")
    tenths = (10 * x).round().diff().dropna()
    result = run("test b.csv --diff --bootstrap 0")
    assert "change in hours: 239 monthly values, 1980-02 to" in result.stdout
    assert f" {len(tarma.slmg_test(tenths).thresholds)} thresholds" in result.stdout


def test_a_selection_does_not_repeat_the_fits_notes(x):
    x.clip(upper=x.quantile(0.65)).to_csv("ties.csv")  # the cap leaves no upper regime
    assert run("fit ties.csv --select --ar 1 --ma 0 --delay 1").stdout.count("Note: Candidate") == 1
