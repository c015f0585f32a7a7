"""`tarma find` and `tarma test`."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

import tarma
from tarma.cli.command import compiling
from tarma.cli.inputs import Input
from tarma.cli.model import Terms
from tarma.cli.options import (
    File,
    Garch,
    Jobs,
    Seed,
    Text,
    garch_order,
    names,
    option,
    order_or_lags,
    real_numbers,
    switch,
    whole_numbers,
)
from tarma.cli.output import Output


@dataclass(frozen=True)
class Settings:
    """The arguments of `slmg_test`. `find` and --auto choose those that are not given."""

    ar: Annotated[Text, option("AR order, or lags as 1,12.  [default: 1, or chosen]", "LAGS")] = (
        None
    )
    ma: Annotated[Text, option("MA order, or lags.  [default: 1, or chosen]", "LAGS")] = None
    arch: Annotated[
        int | None,
        option("Lagged squared innovations in the variance.  [default: 1, or chosen]", "K"),
    ] = None
    garch: Garch = None
    delay: Annotated[
        Text, option("The delay, or several, as 1-3.  [default: 1, or chosen]", "D")
    ] = None
    trim: Annotated[
        float | None, option("Share at each end that is not searched.  [default: 0.25]", "SHARE")
    ] = None
    convention: Annotated[
        Text,
        option(
            "'theory' (the default) follows the paper's formulas, 'published' the authors' package "
            "of the time, 'tables' the fit behind the paper's tables.",
            "NAME",
        ),
    ] = None
    robust: Annotated[bool, switch("--robust", "Allow for heavy tails and skewness.")] = False
    bootstrap: Annotated[
        int | None,
        option("Draws for the p-value; 0 gives the paper's asymptotic one.  [default: 999]", "B"),
    ] = None
    resampling: Annotated[
        Text,
        option("The bootstrap: 'residual', 'wild' (the default of sLM) or 'multiplier'.", "KIND"),
    ] = None
    stop_after: Annotated[
        int | None, option("Stop the bootstrap once this many draws reach the statistic.", "K")
    ] = None
    seed: Seed = None
    tested: Annotated[
        Text, option("What may switch: all (the default), ar, or names as const,ma1.", "NAMES")
    ] = None
    thresholds: Annotated[Text, option("Your own grid, as 1.5,2,2.5.", "LIST")] = None
    grid_points: Annotated[
        int | None, option("At most this many thresholds for each variable and delay.", "K")
    ] = None
    functional: Annotated[Text, option("'sup' (the default), 'ave' or 'exp'.", "NAME")] = None
    jobs: Jobs = 1

    def arguments(self) -> dict[str, Any]:
        """Those that were given, as the library takes them."""
        arguments = asdict(self) | {"robust": self.robust or None}
        if self.ar:
            arguments["ar"] = order_or_lags("--ar", self.ar)
        if self.ma:
            arguments["ma"] = order_or_lags("--ma", self.ma)
        if self.arch is not None:
            arguments["garch"] = garch_order(self.arch, self.garch)
        if self.delay:
            arguments["delay"] = whole_numbers("--delay", self.delay)
        if self.tested:
            arguments["tested"] = names(self.tested)
        if self.thresholds:
            arguments["thresholds"] = real_numbers("--thresholds", self.thresholds)
        return {name: value for name, value in arguments.items() if value is not None}


def find(
    file: File,
    data: Input,
    settings: Settings,
    terms: Terms,
    output: Output,
    level: Annotated[float, option("Say 'threshold' if the p-value is at most this.", "P")] = 0.05,
    save: Annotated[Path | None, option("Save the model to report.", "FILE.json")] = None,
) -> None:
    """Find a threshold, a break or neither. Start here.

    It chooses the linear model, searches several threshold variables and delays under one robust
    bootstrap, and gives its reasons and the model to report. Any option fixes that part of the
    choice.

    \b
    Examples:
      tarma find strikes.csv --log10 --seed 1 --save model.json
      tarma find strikes.csv --log10 --breaks 0 --threshold-variable diff --delay 1-2
    """
    output.check(file, terms.exog_file, save=save)
    arguments = settings.arguments()
    with data.opened(file) as series, compiling():
        arguments |= terms.arguments(data, file, series)
        found = tarma.find_threshold(series, level=level, **arguments)
        if save:
            found.fit.save(save)
        output.deliver(found, series)


def test(
    file: File,
    data: Input,
    settings: Settings,
    terms: Terms,
    output: Output,
    auto: Annotated[
        bool, switch("--auto", "Choose the linear model, and use the robust bootstrap.")
    ] = False,
) -> None:
    """Test a linear model against its threshold version.

    This is the paper's sLMg test, which allows for GARCH innovations; with --arch 0 it is the sLM
    test. The p-value is a bootstrap's, and the paper's asymptotic one stands beside it. With
    --auto, the linear model is chosen to fit. `tarma find` also chooses the threshold variable.

    \b
    Examples:
      tarma test strikes.csv --log10 --start 1949-01 --end 2009-12 --auto --seed 1
      tarma test strikes.csv --log10 --ar 1,12 --seasonal 12 --breaks 1 --robust --bootstrap 999
    """
    output.check(file, terms.exog_file)
    arguments = settings.arguments()
    with data.opened(file) as series, compiling():
        run = tarma.threshold_test if auto else tarma.slmg_test
        arguments |= terms.arguments(data, file, series)
        output.deliver(run(series, **arguments), series)
