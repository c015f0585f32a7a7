"""`tarma forecast`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import tarma
from tarma.cli.inputs import PREFIXES, Input, refuse_unused_file
from tarma.cli.model import ModelFlags, TermFlags
from tarma.cli.options import Seed, Text, option, real_numbers, refuse_options, switch
from tarma.cli.output import Output
from tarma.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_OF_COMPARISON = ("horizon", "level", "seed", "compare", "origins", "no_refit")
_REFITS = "--compare, which refits the given lags at each date"
_FITTED = "a saved model, which is already fitted"
_WHICH_STEPS = (
    "Give the flags that it was fitted with, such as --log10, --diff or --returns; or --as-is if "
    "the file's values need none."
)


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
        Text, option("Forecast this file's series with a saved model's estimates.", "FILE")
    ] = None
    as_is: Annotated[
        bool, switch("--as-is", "For --apply: take no logs or differences of that file's values.")
    ] = False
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
    model: ModelFlags,
    terms: TermFlags,
    output: Output,
) -> None:
    """Forecast from a series or a saved model.

    A series is fitted as by `tarma fit`. The intervals come from simulated futures, and --plot
    draws them as a fan chart. Future values of regressors come from later rows of the file, or
    from --exog-file. With --apply, a saved model repeats its --log10, --diff or --returns on the
    new file.

    \b
    Examples:
      tarma forecast model.json --horizon 24 --seed 1 --plot fan.png
      tarma forecast model.json --compare --origins 20
      tarma forecast strikes.csv --log10 --ar 1,12 --compare --origins 20
    """
    output.check(file, terms.exog_file, outlook.apply)
    if not outlook.apply:
        refuse_options("a forecast without --apply", outlook, "as_is")
    if outlook.compare:
        refuse_options(_REFITS, outlook, *vars(outlook).keys() - _OF_COMPARISON)
    else:
        refuse_options("a forecast without --compare", outlook, "origins", "no_refit")
    if _is_saved_model(file):
        if not outlook.apply:
            refuse_options(_FITTED, data)
        refuse_options(_FITTED, replace(model, jobs=1) if outlook.compare else model)
        refuse_options(_FITTED, replace(terms, exog_file=None))
        fit = tarma.load_model(file)
        if outlook.compare:
            refuse_options("--compare, which uses the model's own data", terms)
            output.deliver(_comparison(fit, {}, outlook, model.jobs), None)
        else:
            _from_saved(fit, outlook, data, terms.exog_file, output)
        return
    refuse_options("a series, which is fitted afresh", outlook, "apply")
    with data.opened(file) as series:
        arguments = terms.arguments(data, file, series)
        if outlook.compare:
            refuse_options(_REFITS, model, "threshold", "loss", "select")
            stated = model.stated(arguments)
            stated.pop("loss", None)
            output.deliver(_comparison(series, stated, outlook, model.jobs), series)
        else:
            fitted = model.fitted(series, arguments)
            _deliver(fitted.fit, outlook, output, series, fitted.arguments)


def _comparison(source: Any, stated: dict[str, Any], outlook: Outlook, jobs: int) -> Any:
    """`source` is a saved model, or a series with the model that is `stated`."""
    return tarma.compare_forecasts(
        source,
        **stated,
        horizon=outlook.horizon,
        origins=outlook.origins,
        level=max(outlook.levels),
        seed=outlook.seed,
        refit=not outlook.no_refit,
        jobs=jobs,
    )


def _from_saved(
    fit: "tarma.Fit", outlook: Outlook, data: Input, exog_file: str | None, output: Output
) -> None:
    """The model's own columns are read by name, from `exog_file` or else beside the series."""
    refuse_unused_file(fit, exog_file)
    source = exog_file or outlook.apply
    if fit.model.regressors.exog and not source:
        raise InputError("The model needs future values of its regressors. Give --exog-file.")
    if not outlook.apply:
        inputs = data.outside_inputs(fit, source)
        _refuse_shifted_rows(fit, inputs, outlook.horizon)
        _deliver(fit, outlook, output, None, inputs)
        return
    steps = _steps_to_repeat(fit, data, outlook.as_is)
    with data.opened(outlook.apply, steps or ()) as series:
        inputs = data.outside_inputs(fit, source, series)
        applied = fit.apply(series, **inputs)
        codes = [getattr(warning, "code", "") for warning in applied.warnings]
        if steps is None and "other_scale" in codes:
            raise InputError(
                "The model does not say how its series was prepared, and on the values of "
                f"{outlook.apply} its residuals are of another size. {_WHICH_STEPS}"
            )
        _deliver(applied, outlook, output, series, inputs)


def _steps_to_repeat(fit: "tarma.Fit", data: Input, as_is: bool) -> tuple[str, ...] | None:
    """What to do to the new file's values; None if neither the model nor the flags say."""
    saved = fit.data.preparation.steps
    if data.transform not in (None, fit.data.preparation.transform):
        raise InputError("The model was not fitted with --log alone. Leave it out.")
    if as_is:
        refuse_options("--as-is", data, "log10", "diff", "returns")
        return ()
    if data.steps and saved and data.steps != saved:
        flags = " ".join(f"--{step}" for step in saved)
        raise InputError(f"The model was fitted with {flags}, and repeats that. Leave out others.")
    if data.steps:
        return data.steps
    name = str(fit.series.name)
    if saved is None and name.startswith(tuple(PREFIXES.values())):
        raise InputError(f"The model is of {name}, but does not say how to get it. {_WHICH_STEPS}")
    return saved


def _refuse_shifted_rows(fit: "tarma.Fit", inputs: dict[str, Any], horizon: int) -> None:
    """An undated file that holds the past too must hold the model's own, in the same rows."""
    import numpy as np

    from tarma.data.calendars import from_zero

    exog = inputs.get("exog")
    index = from_zero(fit.series.index)
    if exog is None or len(exog) == horizon or exog.index.dtype.kind != "i":
        return
    exog = exog.set_axis(from_zero(exog.index))
    if not index.isin(exog.index).all():
        return
    if not np.allclose(exog.loc[index].T, fit.data.regressors[: exog.shape[1]]):
        raise InputError(
            "--exog-file has no dates, and its first rows are not the regressors that the model "
            f"was fitted to. Give a file with only the {horizon} future rows."
        )


def _is_saved_model(file: str) -> bool:
    if file.lower().endswith(".json"):
        return True
    if file == "-" or not Path(file).is_file():
        return False
    with open(file, "rb") as stream:
        return b'"tarma-model"' in stream.read(100)


def _deliver(
    fit: "tarma.Fit",
    outlook: Outlook,
    output: Output,
    series: "pd.Series | None",
    inputs: dict[str, Any],
) -> None:
    """Forecast, with any future values of outside series that are among `inputs`."""
    innovations: Any = outlook.innovations  # the library checks the choice
    result = fit.forecast(
        horizon=outlook.horizon,
        levels=outlook.levels,
        paths=outlook.paths,
        seed=outlook.seed,
        innovations=innovations,
        exog=inputs.get("exog"),
        threshold_variable=inputs.get("threshold_variable") if fit.model.switch.outside else None,
        estimation_error=outlook.estimation_error,
        regime_variances=outlook.regime_variances,
    )
    name = str(result.history.name or "the series")
    if outlook.antilog:
        if not (name.startswith(PREFIXES["log10"]) or fit.data.preparation.steps == ("log10",)):
            raise InputError("--antilog needs a fit with --log10 and without --diff. Leave it out.")
        name = name.removeprefix(PREFIXES["log10"])
        result = result.antilog(10)
        # Quantiles carry over from the logarithm; the mean would rest on a few extreme paths.
        result = replace(result, history=result.history.rename(name), shows_mean=False)
    result = replace(result, risk=outlook.risk)
    output.deliver(result, series, f"Values are of {name}.\n{result.summary()}")
