"""`tarma test`."""

from dataclasses import dataclass
from typing import Annotated, Any

import tarma
from tarma.cli.command import compiling
from tarma.cli.options import (
    File,
    Garch,
    Input,
    Jobs,
    Seed,
    garch_order,
    names,
    option,
    order_or_lags,
    real_numbers,
    switch,
    whole_numbers,
)
from tarma.cli.output import Output
from tarma.cli.terms import Terms, Text


@dataclass(frozen=True)
class Settings:
    """The arguments of `slmg_test`. With --auto, those that are not given are chosen."""

    ar: Annotated[Text, option("AR order, or lags as 1,12.  [default: 1]", "LAGS")] = None
    ma: Annotated[Text, option("MA order, or lags.  [default: 1]", "LAGS")] = None
    arch: Annotated[
        int | None, option("Lagged squared innovations in the variance.  [default: 1]", "K")
    ] = None
    garch: Garch = None
    delay: Annotated[Text, option("The delay, or several, as 1-3.  [default: 1]", "D")] = None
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
        int | None, option("Draws for a bootstrap p-value.  [default: 0, or 999 with --auto]", "B")
    ] = None
    resampling: Annotated[
        Text, option("The bootstrap: 'residual' (the default), 'wild' or 'multiplier'.", "KIND")
    ] = None
    seed: Seed = None
    tested: Annotated[
        Text, option("What may switch: all (the default), ar, or names as const,ma1.", "NAMES")
    ] = None
    thresholds: Annotated[Text, option("Your own grid, as 1.5,2,2.5.", "LIST")] = None
    functional: Annotated[Text, option("'sup' (the default), 'ave' or 'exp'.", "NAME")] = None
    jobs: Jobs = 1

    def arguments(self) -> dict[str, Any]:
        given = vars(self) | {
            "ar": self.ar and order_or_lags("--ar", self.ar),
            "ma": self.ma and order_or_lags("--ma", self.ma),
            "garch": self.garch if self.arch is None else garch_order(self.arch, self.garch),
            "delay": self.delay and whole_numbers("--delay", self.delay),
            "robust": self.robust or None,
            "tested": self.tested and names(self.tested),
            "thresholds": self.thresholds and real_numbers("--thresholds", self.thresholds),
        }
        return {name: value for name, value in given.items() if value is not None}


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

    With --auto, the linear model is chosen to fit the series; start there. Without it, this is the
    paper's sLMg test, which allows for GARCH innovations; with --arch 0 it is the sLM test.

    \b
    Examples:
      tarma test strikes.csv --log10 --start 1949-01 --end 2009-12 --auto --seed 1
      tarma test strikes.csv --log10 --ar 1,12 --seasonal 12 --breaks 1 --robust --bootstrap 999
    """
    output.check(file, terms.exog_file)
    arguments = settings.arguments()
    with data.opened(file) as series, compiling():
        run = tarma.threshold_test if auto else tarma.slmg_test
        output.deliver(run(series, **arguments, **terms.arguments(data, file)), series)
