"""`tarma forecast`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import typer

import tarma
from tarma.cli.command import compiling
from tarma.cli.fit import Model
from tarma.cli.options import Input, Seed, option, real_numbers, refuse_options, switch
from tarma.cli.output import Output
from tarma.cli.terms import Terms
from tarma.errors import InputError


@dataclass(frozen=True)
class Outlook:
    """How far ahead to look, and how."""

    horizon: Annotated[int, option("Periods ahead.", "H")] = 12
    level: Annotated[str, option("The intervals' levels.", "LIST")] = "0.5,0.9"
    paths: Annotated[int, option("Simulated futures.", "N")] = 10_000
    innovations: Annotated[str, option("Draw 'residuals', 'normal' or 'model'.", "KIND")] = (
        "residuals"
    )
    seed: Seed = None
    estimation_error: Annotated[
        bool, switch("--estimation-error", "Let the intervals allow for it.")
    ] = False
    regime_variances: Annotated[
        bool, switch("--regime-variances", "Give each regime its own residual variance.")
    ] = False
    risk: Annotated[
        float | None, option("Add the variance, value at risk and shortfall at this level.", "P")
    ] = None
    apply: Annotated[
        str | None, option("Forecast this file's series with a saved model's estimates.", "FILE")
    ] = None
    antilog: Annotated[bool, switch("--antilog", "Undo --log10 in the forecasts.")] = False
    compare: Annotated[
        bool, switch("--compare", "In place of a forecast, score past ones against a linear model.")
    ] = False
    origins: Annotated[int, option("Past dates to forecast from, for --compare.", "N")] = 50
    no_refit: Annotated[bool, switch("--no-refit", "For --compare: estimate only once.")] = False

    @property
    def levels(self) -> list[float]:
        return real_numbers("--level", self.level)


def forecast(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A series, or a saved model.")],
    outlook: Outlook,
    data: Input,
    model: Model,
    terms: Terms,
    output: Output,
) -> None:
    """Forecast from a series or a saved model.

    A series is fitted as by `tarma fit`. The intervals come from simulated futures, and --plot
    draws them as a fan chart. Future values of regressors come from later rows of the file, or
    from --exog-file.

    \b
    Examples:
      tarma forecast model.json --horizon 24 --seed 1 --plot fan.png
      tarma forecast strikes.csv --log10 --ar 1,12 --compare --origins 20
    """
    output.check(file, terms.exog_file, outlook.apply)
    if _is_saved_model(file):
        unused = [] if outlook.apply else [data]
        refuse_options(
            "a saved model, which is already fitted", *unused, model, replace(terms, exog_file=None)
        )
        if outlook.compare:
            raise InputError("--compare refits the model. Give it the data file and the lags.")
        with compiling():
            _from_saved(tarma.load_model(file), outlook, data, terms.exog_file, output)
        return
    refuse_options("a series, which is fitted afresh", Outlook(apply=outlook.apply))
    with data.opened(file) as series, compiling():
        given = terms.arguments(data, file, model.select)
        if not outlook.compare:
            fit, selection = model.fitted(series, given)
            _deliver(
                fit, outlook, output, series, given | (selection.arguments if selection else {})
            )
            return
        kept = "horizon", "level", "seed", "compare", "origins", "no_refit"
        refuse_options(
            "--compare, which refits the given lags at each date",
            Model(threshold=model.threshold, loss=model.loss, select=model.select),
            Outlook(**{name: value for name, value in vars(outlook).items() if name not in kept}),
        )
        comparison = tarma.compare_forecasts(
            series,
            **model.specify(series, given)[0],
            horizon=outlook.horizon,
            origins=outlook.origins,
            level=max(outlook.levels),
            seed=outlook.seed,
            refit=not outlook.no_refit,
            jobs=model.jobs,
        )
        output.deliver(comparison, series)


def _from_saved(
    fit: Any, outlook: Outlook, data: Input, others: str | None, output: Output
) -> None:
    """The model's own columns are read by name, from `others` or else beside the series."""
    given, source = {}, others or outlook.apply
    if source and fit.model.regressors.exog:
        given["exog"] = data.columns(source, list(fit.model.regressors.exog))
    if source and fit.model.switch.outside:
        given["threshold_variable"] = data.columns(source, [fit.model.switch.outside]).iloc[:, 0]
    if fit.model.regressors.exog and not source:
        raise InputError("The model needs future values of its regressors. Give --exog-file.")
    if not outlook.apply:
        _deliver(fit, outlook, output, None, given)
        return
    with data.opened(outlook.apply) as series:
        _deliver(fit.apply(series, **given), outlook, output, series, given)


def _is_saved_model(file: str) -> bool:
    if file.lower().endswith(".json"):
        return True
    if file == "-" or not Path(file).is_file():
        return False
    with open(file, "rb") as stream:
        return b'"tarma-model"' in stream.read(100)


def _deliver(
    fit: Any, outlook: Outlook, output: Output, series: Any, given: dict[str, Any]
) -> None:
    result = fit.forecast(
        *(outlook.horizon, outlook.levels, outlook.paths, outlook.seed, outlook.innovations),
        exog=given.get("exog"),
        threshold_variable=given.get("threshold_variable") if fit.model.switch.outside else None,
        estimation_error=outlook.estimation_error,
        regime_variances=outlook.regime_variances,
    )
    name = str(result.history.name or "the series")
    if outlook.antilog:
        if not name.startswith("log10 of "):
            raise InputError("--antilog needs a fit with --log10 and without --diff. Leave it out.")
        name, result = name.removeprefix("log10 of "), result.antilog(10)
        # Quantiles carry over from the logarithm; the mean would rest on a few extreme paths.
        result = replace(result, history=result.history.rename(name), shows_mean=False)
    result = replace(result, risk=outlook.risk)
    output.deliver(result, series, f"Values are of {name}.\n{result.summary()}")
