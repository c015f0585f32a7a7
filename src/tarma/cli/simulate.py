"""`tarma simulate`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import tarma
from tarma.cli.command import compiling
from tarma.cli.options import Json, Seed, option, real_numbers, refuse_options
from tarma.cli.output import print_json, refuse_clashes
from tarma.errors import InputError
from tarma.io.atomic import write_text

Terms = str | None


@dataclass(frozen=True)
class Coefficients:
    """A process. The regimes share what they are not given apart."""

    const: Annotated[float, option("The intercept.", "C")] = 0.0
    ar: Annotated[Terms, option("AR coefficients: 0.5,0.2, or by lag 1:0.5,12:0.2.", "LIST")] = None
    ma: Annotated[Terms, option("MA coefficients, with a plus sign.", "LIST")] = None
    lower_const: Annotated[float | None, option("The lower regime's own intercept.", "C")] = None
    lower_ar: Annotated[Terms, option("Its own AR coefficients.", "LIST")] = None
    lower_ma: Annotated[Terms, option("Its own MA coefficients.", "LIST")] = None
    upper_const: Annotated[float | None, option("The upper regime's own intercept.", "C")] = None
    upper_ar: Annotated[Terms, option("Its own AR coefficients.", "LIST")] = None
    upper_ma: Annotated[Terms, option("Its own MA coefficients.", "LIST")] = None
    threshold: Annotated[float, option("At or below it, the lower regime holds.", "R")] = 0.0
    delay: Annotated[int, option("The lag that sets the regime.", "D")] = 1
    omega: Annotated[float, option("The variance's intercept.", "W")] = 1.0
    alpha: Annotated[Terms, option("ARCH coefficients.", "LIST")] = None
    beta: Annotated[Terms, option("GARCH coefficients.", "LIST")] = None
    burn_in: Annotated[int, option("Values to throw away first.", "N")] = 500
    noise_sd: Annotated[float, option("Standard deviation of measurement noise.", "SD")] = 0.0

    def process(self) -> Any:
        garch = tarma.Garch(self.omega, self._terms("alpha"), self._terms("beta"))
        lower, upper = self._regime("lower"), self._regime("upper")
        return tarma.Process(lower, upper, self.threshold, self.delay, garch)

    def _regime(self, side: str) -> Any:
        const, ar, ma = (
            part if getattr(self, f"{side}_{part}") is None else f"{side}_{part}"
            for part in ("const", "ar", "ma")
        )
        return tarma.Regime(getattr(self, const), self._terms(ar), self._terms(ma))

    def _terms(self, name: str) -> list[float] | dict[float, float]:
        flag, text = f"--{name.replace('_', '-')}", getattr(self, name)
        if not text or ":" not in text:
            return real_numbers(flag, text) if text else []
        pairs = [real_numbers(flag, piece.replace(":", ",")) for piece in text.split(",")]
        terms = {pair[0]: pair[1] for pair in pairs if len(pair) == 2}
        if len(terms) < len(pairs):
            raise InputError(f"{flag} takes each lag once, as in 1:0.5,12:0.2; got {text!r}.")
        return terms


def simulate(
    coefficients: Coefficients,
    model: Annotated[
        str | None, typer.Argument(metavar="MODEL", help="A saved model, or give coefficients.")
    ] = None,
    n: Annotated[int, typer.Option("--n", "-n", metavar="N", help="The series' length.")] = 500,
    innovations: Annotated[
        str, option("'normal', 't', or a saved model's 'residuals'.", "KIND")
    ] = "normal",
    df: Annotated[float, option("Degrees of freedom of 't'.", "K")] = 5.0,
    seed: Seed = None,
    start: Annotated[str | None, option("Date the values: 1949, 1949Q1, 1949-01.", "DATE")] = None,
    out: Annotated[Path | None, option("Write the CSV here, not to stdout.", "FILE")] = None,
    json: Json = False,
) -> None:
    """Simulate a series, as CSV with the column 'simulated'.

    \b
    Examples:
      tarma simulate --lower-ar -0.4 --upper-ar 0.6 --alpha 0.1 --beta 0.8 --seed 1 --out sim.csv
      tarma simulate model.json --n 1000 --innovations residuals --start 1949-01
    """
    from tarma.report.tables import to_csv

    refuse_clashes(model, out=out)
    with compiling():
        if model:
            refuse_options("a saved model, which has its own coefficients", coefficients)
            series = tarma.load_model(model).simulate(n, seed, innovations, df)
        else:
            noise = coefficients.burn_in, coefficients.noise_sd
            series = tarma.simulate(coefficients.process(), n, seed, innovations, df, *noise)
    if start:
        series.index = _dates(start, n)
    if out:
        write_text(out, to_csv(series.to_frame()))
    if json:
        dates = series.index.astype(str).tolist() if start else None
        print_json({"n": n, "seed": seed, "dates": dates, "simulated": series.to_numpy()})
    elif not out:
        print(to_csv(series.to_frame()), end="")


def _dates(start: str, count: int) -> Any:
    import pandas as pd

    from tarma.reader.timeline import parse_period

    first = parse_period("--start", start)
    if (first + (count - 1)).year > 2299:
        raise InputError(f"{count:,} dates from {start} run past 2299. Leave out --start.")
    return pd.period_range(first, periods=count, name="date")
