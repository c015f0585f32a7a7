"""The command line equals Python, over combinations of options."""

import json
import shlex
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, event, given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import tarma
from tarma.cli import app
from tarma.cli.spelling import as_flags

N, AHEAD, START = 200, 2, 10


class Option(NamedTuple):
    """Flags, and the arguments that they stand for. {when} and WHEN are one date of the series."""

    flags: str = ""
    arguments: dict = {}  # noqa: RUF012


WHEN = object()
PREPARATIONS = {
    "": lambda x: x,
    "--log10": np.log10,
    "--diff": lambda x: x.diff()[1:],
    "--log --diff": lambda x: np.log(x).diff()[1:],
    "--returns": lambda x: 100 * np.log(x).diff()[1:],
    "--log": lambda x: x,
}
# Of each list, one option is taken, or none.
TERMS = [
    [Option("--ar 1,3", {"ar": [1, 3]}), Option("--ar 2", {"ar": 2})],
    [Option("--exog z --exog on", {"exog": ["z", "on"]})],
    [Option("--seasonal 4", {"seasonal": 4}), Option("--trend", {"trend": True})],
    [
        Option("--breaks 1", {"breaks": 1}),
        Option("--breaks {when} --breaking const,ar1",
               {"breaks": WHEN, "breaking": ["const", "ar1"]}),
        Option("--outliers {when}", {"outliers": WHEN}),
        Option("--jumps {when}", {"jumps": WHEN}),
    ],
    [
        Option("--differences 4", {"differences": [4]}),
        Option("--differences 1 --error-correction", {"differences": 1, "error_correction": True}),
        Option("--differences 1 --no-intercept", {"differences": 1, "intercept": False}),
    ],
    [
        Option("--threshold-variable diff", {"threshold_variable": "diff"}),
        Option("--threshold-variable 1:1,3:-1", {"threshold_variable": {1: 1, 3: -1}}),
        Option("--threshold-variable other --delay 0", {"threshold_variable": "other", "delay": 0}),
    ],
]  # fmt: skip
OF_FITS = [
    Option("--arch 0", {"arch": 0, "garch": 0}),
    Option("--arch 0 --switching variance", {"arch": 0, "garch": 0, "switching": ["variance"]}),
    Option("--arch 0 --regimes 3 --trim 0.2", {"arch": 0, "garch": 0, "regimes": 3, "trim": 0.2}),
    Option("--leverage --trim 0.4", {"leverage": True, "trim": 0.4}),
]
OF_TESTS = [
    Option("--arch 0 --functional exp", {"arch": 0, "garch": 0, "functional": "exp"}),
    Option("--robust --grid-points 20", {"robust": True, "grid_points": 20}),
    Option("--bootstrap 19 --stop-after 3 --seed 1", {"bootstrap": 19, "stop_after": 3, "seed": 1}),
]


def combinations(last):
    return st.tuples(
        st.sampled_from(list(PREPARATIONS)),
        st.booleans(),
        st.tuples(*(st.sampled_from([Option(), *one]) for one in TERMS), st.sampled_from(last)),
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """One simulated table, with dates and without. Its last rows hold only the regressors."""
    folder = tmp_path_factory.mktemp("files")
    process = tarma.Process(tarma.Regime(0.4, 0.6), tarma.Regime(-0.4, 0.1))
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": 20 + tarma.simulate(process, N, seed=1)}, range(N + AHEAD))
    frame["z"], frame["other"] = rng.normal(size=(2, N + AHEAD))
    frame["on"] = rng.random(N + AHEAD) < 0.5
    frame["remark"] = "fine"
    frame.round(4).to_csv(folder / "undated.csv", index=False)
    quarters = pd.period_range("1970Q1", periods=N + AHEAD, freq="Q", name="date")
    frame.round(4).set_axis(quarters).to_csv(folder / "dated.csv")
    return folder


class Request(NamedTuple):
    """One series and model, for the command line and for Python."""

    file: str
    flags: str
    x: pd.Series
    arguments: dict


def request(folder, preparation, dated, options):
    path = Path(folder, "dated.csv" if dated else "undated.csv")
    frame = pd.read_csv(path)[START:]
    frame.index += 1  # an undated file's values count from 1
    if dated:
        frame.index = pd.PeriodIndex(frame.pop("date"), freq="Q")
    when = frame.index[90]
    arguments = {"ma": 0} | {key: one for item in options for key, one in item.arguments.items()}
    arguments = {key: [when] if one is WHEN else one for key, one in arguments.items()}
    if "exog" in arguments:
        arguments["exog"] = frame[arguments["exog"]]
    if arguments.get("threshold_variable") == "other":
        arguments["threshold_variable"] = frame["other"]
    if preparation == "--log":
        arguments["transform"] = "log"
    flags = " ".join(item.flags for item in options).format(when=when)
    file = f"{shlex.quote(str(path))} --column x --start {frame.index[0]}"
    x = PREPARATIONS[preparation](frame["x"].dropna())
    return Request(file, f"{preparation} --ma 0 {flags}", x, arguments)


def run(line, status=0):
    done = CliRunner().invoke(app, [*shlex.split(line), "--json"], catch_exceptions=False)
    assert done.exit_code == status, done.output
    return json.loads(done.stdout) if status == 0 else None


@settings(max_examples=16, phases=[Phase.generate], report_multiple_bugs=False)
@given(drawn=combinations(OF_TESTS))
def test_a_test(folder, drawn):
    asked = request(folder, *drawn)
    expected = tarma.slmg_test(asked.x, **{"bootstrap": 0} | asked.arguments)
    found = run(f"test {asked.file} --bootstrap 0 {asked.flags}")
    for name in ("statistic", "p_value", "threshold", "df"):
        assert found[name] == pytest.approx(getattr(expected, name), rel=1e-6)


@settings(max_examples=16, phases=[Phase.generate], report_multiple_bugs=False)
@given(drawn=combinations(OF_FITS))
def test_a_fit_and_its_forecast_from_the_file_again(folder, drawn):
    asked = request(folder, *drawn)
    model = shlex.quote(str(folder / "model.json"))
    command = f"fit {asked.file} {asked.flags} --save {model}"
    try:
        fit = tarma.fit_tarma_garch(asked.x, **asked.arguments)
    except tarma.FitError:
        event("both refuse")
        run(command, status=2)
        return
    assert run(command)["params"] == pytest.approx(fit.params.to_dict(), rel=1e-4, abs=1e-7)

    outside = {key: one for key, one in asked.arguments.items() if hasattr(one, "iloc")}
    expected = fit.forecast(AHEAD, paths=100, seed=1, **outside)
    found = run(f"forecast {model} --apply {asked.file} --horizon {AHEAD} --paths 100 --seed 1")
    assert found["median"] == pytest.approx(expected.median.tolist(), rel=1e-4, abs=1e-6)


@pytest.mark.parametrize(
    "arguments",
    [
        {"ar": [2], "ma": [], "differences": [2], "intercept": False, "seasonal": False},
        {"differences": 2, "trend": False, "outliers": [], "breaks": []},
        {"jumps": {"1990Q1": 0.5}, "breaks": ["2000Q1"], "breaking": ["ar"], "seasonal": True},
        {"threshold_variable": ["level", "diff", {1: 1, 5: -1}, [0.5, 0.5]], "delay": [1, 2]},
    ],
)
def test_the_flags_that_messages_print_mean_their_arguments(folder, arguments):
    asked = request(folder, "", True, [])
    flags = " ".join(as_flags(name, value) for name, value in arguments.items())
    expected = tarma.slm_test(asked.x, **arguments, bootstrap=19, seed=1)
    found = run(f"test {asked.file} {flags} --arch 0 --bootstrap 19 --seed 1")
    assert found["statistic"] == pytest.approx(expected.statistic)
    assert found["p_value"] == expected.p_value
