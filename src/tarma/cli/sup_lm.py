"""`tarma test`."""

from dataclasses import dataclass
from typing import Annotated, Any

import tarma
from tarma.cli.command import compiling
from tarma.cli.options import (
    Arch,
    File,
    Garch,
    Input,
    Seed,
    Trim,
    garch_order,
    option,
    real_numbers,
    switch,
    whole_numbers,
)
from tarma.cli.output import Output


@dataclass(frozen=True)
class Settings:
    """The arguments of `slmg_test`."""

    ar: Annotated[int, option("Autoregressive order.", "P")] = 1
    ma: Annotated[int, option("Moving-average order.", "Q")] = 1
    arch: Arch = 1
    garch: Garch = None
    delay: Annotated[str, option("The delay, or several to search, as 1-3.", "D")] = "1"
    trim: Trim = 0.25
    convention: Annotated[
        str,
        option(
            "'theory' follows the paper's formulas, 'published' the authors' package of "
            "the time, 'tables' the fit behind the paper's tables.",
            "NAME",
        ),
    ] = "theory"
    robust: Annotated[bool, switch("--robust", "Allow for heavy tails and skewness.")] = False
    bootstrap: Annotated[int, option("Draws for a bootstrap p-value, such as 999.", "B")] = 0
    resampling: Annotated[
        str | None, option("The bootstrap: 'residual' (the default) or 'multiplier'.", "KIND")
    ] = None
    seed: Seed = None
    tested: Annotated[
        str, option("What may switch: all, ar, or names such as const,ma1.", "NAMES")
    ] = "all"
    thresholds: Annotated[str | None, option("Your own grid, as 1.5,2,2.5.", "LIST")] = None

    def arguments(self) -> dict[str, Any]:
        given = vars(self) | {
            "garch": garch_order(self.arch, self.garch),
            "delay": whole_numbers("--delay", self.delay),
            "tested": [name.strip() for name in self.tested.split(",")],
            "thresholds": self.thresholds and real_numbers("--thresholds", self.thresholds),
        }
        return {name: value for name, value in given.items() if value is not None}


def test(file: File, data: Input, settings: Settings, output: Output) -> None:
    """Test a linear model against its threshold version.

    This is the sLMg test, which allows for GARCH innovations; with --arch 0 it is the sLM test.

    \b
    Examples:
      tarma test strikes.csv --log10 --start 1949-01 --end 2009-12
      tarma test strikes.csv --log10 --delay 1-3 --robust --bootstrap 999 --seed 1 --json
    """
    output.check(file)
    arguments = settings.arguments()
    with data.opened(file) as series, compiling():
        output.deliver(tarma.slmg_test(series, **arguments), series)
