"""`tarma find` and `tarma test`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import tarma
from tarma.cli.inputs import Input
from tarma.cli.model import TermFlags, flags
from tarma.cli.options import File, Jobs, Seed, Text, given, names, option, real_numbers, switch
from tarma.cli.output import Output

_NullFlags: Any = flags(["ar", "ma", "arch", "garch", "delay", "trim"])


@dataclass(frozen=True)
class Settings(_NullFlags):
    """The arguments of `slmg_test`. `find` and --auto choose those that are not given."""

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
        arguments = given(vars(self) | {"robust": self.robust or None}) | self.given()
        if self.tested:
            arguments["tested"] = names(self.tested)
        if self.thresholds:
            arguments["thresholds"] = real_numbers("--thresholds", self.thresholds)
        return arguments


def find(
    file: File,
    data: Input,
    settings: Settings,
    terms: TermFlags,
    output: Output,
    level: Annotated[float, option("Say 'threshold' if the p-value is at most this.", "P")] = 0.05,
    save: Annotated[Path | None, option("Save the fitted model.", "FILE.json")] = None,
    details: Annotated[
        bool,
        switch("--details", "Add the reasons, and search again to see how firm the verdict is."),
    ] = False,
) -> None:
    """Find a threshold, a break or neither. Start here.

    It chooses the linear model, searches several threshold variables and delays under one robust
    bootstrap, and gives the finding and the model with it. Any option fixes that part of the
    choice; the defaults shown for the lags, the variance and the delay are chosen instead.

    \b
    Examples:
      tarma find strikes.csv --log10 --seed 1 --save model.json
      tarma find strikes.csv --log10 --breaks 0 --threshold-variable diff --delay 1-2
    """
    output.check(file, terms.exog_file, save=save)
    with data.opened(file) as series:
        arguments = settings.arguments() | terms.arguments(data, file, series)
        found = tarma.find_threshold(series, level=level, **arguments)
        if save:
            found.fit.save(save)
        text = None
        if details:
            again = found.robustness()
            lines = [found.summary(hints=False), "", found.details(), "", "Searched again:"]
            lines.append(again.to_string(float_format="{:.3f}".format, index_names=False))
            lines += [f"Not run {name}: {reason}" for name, reason in again.attrs["notes"].items()]
            text = "\n".join(lines)
        output.deliver(found, series, text)


def test(
    file: File,
    data: Input,
    settings: Settings,
    terms: TermFlags,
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
    with data.opened(file) as series:
        run = tarma.threshold_test if auto else tarma.slmg_test
        arguments = settings.arguments() | terms.arguments(data, file, series)
        output.deliver(run(series, **arguments), series)
