"""Running the cases, and reducing what they return to a little JSON."""

import inspect
import json
import math
import pkgutil
import shlex
import typing
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import typer
from arch.data import sp500
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from released.releases import FIRST, SECOND
from statsmodels.datasets import sunspots
from typer.testing import CliRunner

import tarma
from tarma.cli import app

SAMPLE = 6  # of a long array, this many evenly spaced values are kept

# Wording is free to change: of these, only the type is kept.
PROSE = {"summary()", "to_latex()", "to_latex(digits=2)", "warnings", "notes", "doubts"}
PROSE |= {"findings", "condition", "measure", "attrs['summary']", "attrs['notes']"}
PROSE |= {"reasons", "call", "answer", "null_warnings", "advice"}
PROSE |= {"fit.regime_table().summary()", "null_fit.summary()"}
# Of these, only the names of the entries are kept.
NAMES = {"to_dict()", "figures", "tables", "skipped", "codes"}

PROCESS = tarma.Process(
    tarma.Regime(0.5, 0.6, 0.4), tarma.Regime(-0.5, 0.2, 0.3), 0.3, 1, tarma.Garch(0.2, 0.3, 0.5)
)


def monthly(path):
    frame = pd.read_csv(path, index_col="month")
    return frame.set_axis(pd.PeriodIndex(frame.index, freq="M"))


def names():
    """What a case may use."""
    frame = monthly(FIRST.stored / "simulated.csv")
    more = monthly(SECOND.stored / "more.csv")
    spots = sunspots.load_pandas().data["SUNACTIVITY"]
    return {name: getattr(tarma, name) for name in tarma.__all__} | {
        "np": np,
        "process": PROCESS,
        "x": frame["x"],
        "y": frame["y"],
        "walk": np.log(frame["price"]),
        "spiked": frame["x"] + 10 * (np.arange(len(frame)) % 40 == 20),
        "sunspots": np.sqrt(spots).set_axis(range(1700, 1700 + len(spots))),
        "returns": 100 * np.log(sp500.load()["Adj Close"]).diff().loc["2007":"2009"],
        "z": more[["z"]],
        "future": more[["z"]][150:],
        "other": more["other"],
        "three": more["three"],
        "shifted": more["shifted"],
    }


def reduced(value, key=None):
    """`value` as JSON, with its kind of container and without its wording."""
    if key in PROSE and value is not None:  # an analysis without a search has no answer
        texts = [value] if isinstance(value, str) else value
        assert all(isinstance(text, str) for text in texts), key
        return "text" if isinstance(value, str) else "texts"
    if key in NAMES and not isinstance(value, int):
        return dict.fromkeys(value, True)
    if key == "to_json()":
        return reduced(json.loads(value))
    if isinstance(value, Axes | Figure):
        plt.close("all")
        return type(value).__name__
    if isinstance(value, pd.DataFrame):
        return {"columns": {str(name): reduced(value[name], name) for name in value}}
    if isinstance(value, pd.Series):
        if all(isinstance(label, str) for label in value.index):
            return {"rows": reduced(value.to_dict())}
        return {"index": reduced(value.index.tolist()), "values": reduced(value.tolist())}
    if isinstance(value, np.ndarray):
        return {"shape": list(value.shape), "array": reduced(value.ravel().tolist())}
    if isinstance(value, dict):
        return {str(name): reduced(item, name) for name, item in value.items()}
    if isinstance(value, list | tuple | pd.Index):
        if len(value) <= 2 * SAMPLE or isinstance(value[0], str):
            return [reduced(item) for item in value]
        kept = np.linspace(0, len(value) - 1, SAMPLE).astype(int)
        return {"length": len(value), "sample": [reduced(value[i]) for i in kept]}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return float(f"{value:.8g}") if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def python(case, scope):
    result = eval(case.call, scope)
    if not case.uses:
        return reduced(result)
    return {use: reduced(_used(result, use, scope), use) for use in case.uses.split()}


def _used(result, use, scope):
    if use == "codes":
        return [warning.code for warning in result.warnings]
    return eval(f"it.{use}", scope | {"it": result})


def run(line):
    """What a `tarma` command prints with --json."""
    done = CliRunner().invoke(app, [*shlex.split(line), "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def command(case):
    """The command's JSON, which files it wrote, and the numbers in the CSV among them."""
    outputs = [Path(word) for word in case.call.split() if word.startswith(("out.", "set."))]
    found = {"json": reduced(run(case.call))}
    found["files"] = {path.name: path.stat().st_size > 0 for path in outputs}
    if Path("out.csv") in outputs:
        found["csv"] = reduced(pd.read_csv("out.csv", index_col=0))
    return found


def signatures(cases, scope):
    """Each public callable's arguments in order, as `name=default`, with `*` before a keyword."""
    made_by_users = set(tarma.__all__) - {"Fit", "FitError", "InputError"}
    found = {name: scope[name] for name in sorted(made_by_users) if _has_signature(scope[name])}
    found |= {name: pkgutil.resolve_name(name) for name in cases.CALLABLES}
    for call, methods in cases.METHODS.items():
        result = eval(call, scope)
        found |= {f"{call}.{name}": getattr(result, name) for name in methods.split()}
    return {
        name: [_argument(one) for one in inspect.signature(function).parameters.values()]
        for name, function in found.items()
    }


def _has_signature(value):
    return callable(value) and not typing.is_typeddict(value)


def _argument(one):
    mark = {one.KEYWORD_ONLY: "*", one.VAR_KEYWORD: "**"}.get(one.kind, "")
    if one.default is one.empty:
        return mark + one.name
    simple = isinstance(one.default, int | float | str | tuple | None)
    return f"{mark}{one.name}={repr(one.default) if simple else '...'}"


def flags():
    """Each command's flags, and what each takes."""
    group = typer.main.get_command(app)
    return {
        name: {
            flag: "nothing" if option.is_flag else "values" if option.multiple else "a value"
            for option in one.params
            for flag in option.opts
            if flag.startswith("-")
        }
        for name, one in {"tarma": group, **group.commands}.items()
    }
