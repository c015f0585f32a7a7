"""The `tarma` command. Each command imports the library when it runs, so that help is instant."""

import atexit
import gc
import io
import sys
from typing import Annotated

import typer

import tarma
from tarma.cli import analyse, fit, forecast, replicate, simulate, sup_lm
from tarma.cli.command import command, repeat_lost_interrupt

# Plain help and errors: they load in half the time, and no text is ever read as markup.
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _function in (
    sup_lm.find,
    sup_lm.test,
    fit.fit,
    fit.compare,
    forecast.forecast,
    simulate.simulate,
    analyse.analyse,
    replicate.replicate,
    replicate.verify,
):
    app.command()(command(_function))
app.command("analyze", hidden=True)(command(analyse.analyse))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"tarma {tarma.__version__}")
        raise typer.Exit


@app.callback()
def _tarma(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Tests and models for threshold ARMA-GARCH time series.

    \b
    Example:
      tarma find strikes.csv --log10 --start 1949-01 --end 2009-12

    Exit status: 0 done, 1 a verification failed, 2 bad input.
    """


def main() -> None:
    """Run the command line."""
    # Left alone, the collector walks all of pandas and numba again and again while they load,
    # and once more at exit: over a third of the time of a short command.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a column's name may not fit its encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    sys.unraisablehook = repeat_lost_interrupt
    app(prog_name="tarma")
