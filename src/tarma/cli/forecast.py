"""`tarma forecast`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import tarma
from tarma.cli.command import compiling
from tarma.cli.fit import Model
from tarma.cli.options import Input, Seed, option, real_numbers, refuse_options, switch
from tarma.cli.output import Output
from tarma.errors import InputError


@dataclass(frozen=True)
class Outlook:
    """How far ahead to look, and how."""

    horizon: Annotated[int, option("Periods ahead.", "H")] = 12
    level: Annotated[str, option("The intervals' levels.", "LIST")] = "0.5,0.9"
    paths: Annotated[int, option("Simulated futures.", "N")] = 10_000
    innovations: Annotated[str, option("Draw 'residuals' or 'normal'.", "KIND")] = "residuals"
    seed: Seed = None
    antilog: Annotated[bool, switch("--antilog", "Undo --log10 in the forecasts.")] = False
    compare: Annotated[
        bool, switch("--compare", "In place of a forecast, score past ones against a linear model.")
    ] = False
    origins: Annotated[int, option("Past dates to forecast from, for --compare.", "N")] = 50

    @property
    def levels(self) -> list[float]:
        return real_numbers("--level", self.level)


def forecast(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A series, or a saved model.")],
    outlook: Outlook,
    data: Input,
    model: Model,
    output: Output,
) -> None:
    """Forecast from a series or a saved model.

    A series is fitted as by `tarma fit`. The intervals come from simulated futures, and --plot
    draws them as a fan chart.

    \b
    Examples:
      tarma forecast model.json --horizon 24 --seed 1 --plot fan.png
      tarma forecast strikes.csv --log10 --ar 1,12 --compare --origins 20
    """
    output.check(file)
    if _is_saved_model(file):
        refuse_options("a saved model, which is already fitted", data, model)
        if outlook.compare:
            raise InputError("--compare refits the model. Give it the data file and the lags.")
        with compiling():
            _deliver(tarma.load_model(file), outlook, output, None)
        return
    with data.opened(file) as series, compiling():
        if not outlook.compare:
            _deliver(model.fitted(series)[0], outlook, output, series)
            return
        refuse_options(
            "--compare, which refits the given lags by least squares at each date",
            Model(threshold=model.threshold, loss=model.loss, select=model.select),
            Outlook(paths=outlook.paths, innovations=outlook.innovations, antilog=outlook.antilog),
        )
        comparison = tarma.compare_forecasts(
            series,
            **model.specify(series)[0],
            horizon=outlook.horizon,
            origins=outlook.origins,
            level=max(outlook.levels),
            seed=outlook.seed,
        )
        output.deliver(comparison, series)


def _is_saved_model(file: str) -> bool:
    if file.lower().endswith(".json"):
        return True
    if file == "-" or not Path(file).is_file():
        return False
    with open(file, "rb") as stream:
        return b'"tarma-model"' in stream.read(100)


def _deliver(fit: Any, outlook: Outlook, output: Output, series: Any) -> None:
    result = fit.forecast(
        outlook.horizon, outlook.levels, outlook.paths, outlook.seed, outlook.innovations
    )
    name = str(result.history.name or "the series")
    if outlook.antilog:
        if not name.startswith("log10 of "):
            raise InputError("--antilog needs a fit with --log10 and without --diff. Leave it out.")
        from tarma.cli.antilog import antilog

        name = name.removeprefix("log10 of ")
        result = antilog(result, name)
    output.deliver(result, series, f"Values are of {name}.\n{result.summary()}")
