"""`tarma analyse`."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

import tarma
from tarma.cli.command import say
from tarma.cli.options import Json, Reading, Seed, Text, option, switch
from tarma.errors import InputError


def analyse(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A series, or a TOML config.")],
    reading: Reading,
    out: Annotated[
        Path | None, option("The report's folder.  [default: FILE-report]", "DIR")
    ] = None,
    covariate: Annotated[
        list[str] | None, option("Another column of the file; repeatable.", "NAME")
    ] = None,
    procedure: Annotated[
        Text,
        option("find: the search alone; paper: the paper's steps alone.  [default: both]", "NAME"),
    ] = None,
    period: Annotated[int | None, option("Dates in a seasonal cycle; 1 for none.", "K")] = None,
    title: Annotated[Text, option("The report's title.", "TEXT")] = None,
    simulated: Annotated[bool, switch("--simulated", "Label the data as simulated.")] = False,
    setting: Annotated[
        list[str] | None, option("Any key of the config; repeatable.", "KEY=VALUE", "--set")
    ] = None,
    seed: Seed = None,
    json: Json = False,
) -> None:
    """Report whether a series has a threshold, in what, and how the regimes differ.

    Writes report.html, the figures, the tables and rerun.toml, a config that repeats the run. The
    paper's own procedure is added for comparison. Options override a config's settings.

    \b
    Examples:
      tarma analyse strikes.csv --log10 --out report
      tarma analyse report/rerun.toml --out report --set test.delay=2
    """
    settings: dict[str, Any] = reading.arguments() | {
        "covariates": covariate or None,
        "procedure": procedure,
        "period": period,
        "title": title,
        "simulated": simulated or None,
        "seed": seed,
    }
    for assignment in setting or ():
        _assign(settings, assignment)
    folder = out or Path("report" if file == "-" else f"{Path(file).stem}-report")
    analysis = tarma.analyse(file, folder, **settings)
    say(analysis.to_json() if json else analysis.summary())
    if not analysis.has_verdict:
        raise InputError(
            f"There is no verdict, as the test could not run. {analysis.report} says why."
        )


def _assign(settings: dict[str, Any], assignment: str) -> None:
    """Apply test.delay=2. The value is read as TOML, or else taken as text."""
    key, equals, text = assignment.partition("=")
    table, _, name = key.strip().rpartition(".")
    holder = settings.setdefault(table, {}) if table else settings
    if not equals or not isinstance(holder, dict) or name in ("source", "out", "progress"):
        raise InputError(f"--set takes a config's key, as in test.delay=2; got {assignment!r}.")
    if text.strip() == "...":
        raise InputError(f"Write a value in place of the dots in --set {assignment}.")
    try:
        holder[name] = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        holder[name] = text
