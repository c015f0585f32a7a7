"""`tarma simulate`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import tarma
from tarma.cli.command import compiling
from tarma.cli.options import Json, Seed, by_lag, option, real_numbers, refuse_options, switch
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
    middle_const: Annotated[float | None, option("The middle regime's own intercept.", "C")] = None
    middle_ar: Annotated[Terms, option("Its own AR coefficients.", "LIST")] = None
    middle_ma: Annotated[Terms, option("Its own MA coefficients.", "LIST")] = None
    upper_const: Annotated[float | None, option("The upper regime's own intercept.", "C")] = None
    upper_ar: Annotated[Terms, option("Its own AR coefficients.", "LIST")] = None
    upper_ma: Annotated[Terms, option("Its own MA coefficients.", "LIST")] = None
    threshold: Annotated[str, option("The lower regime's top; two for three regimes.", "R")] = "0"
    threshold_variable: Annotated[Terms, option("'diff', or weights on lags.", "WHAT")] = None
    delay: Annotated[int, option("The lag that sets the regime.", "D")] = 1
    omega: Annotated[float, option("The variance's intercept.", "W")] = 1.0
    alpha: Annotated[Terms, option("ARCH coefficients.", "LIST")] = None
    beta: Annotated[Terms, option("GARCH coefficients.", "LIST")] = None
    gamma: Annotated[float, option("Leverage: what a fall adds to alpha1.", "G")] = 0.0
    burn_in: Annotated[int, option("Values to throw away first.", "N")] = 500
    noise_sd: Annotated[float, option("Standard deviation of measurement noise.", "SD")] = 0.0

    def process(self) -> Any:
        garch = tarma.Garch(self.omega, self._terms("alpha"), self._terms("beta"), self.gamma)
        lower, upper = self._regime("lower"), self._regime("upper")
        cuts, variable = real_numbers("--threshold", self.threshold), self.threshold_variable
        given = (self.middle_const, self.middle_ar, self.middle_ma) != (None,) * 3
        middle = self._regime("middle") if given or len(cuts) == 2 else None
        weights = (
            variable if variable in (None, "level", "diff") else self._terms("threshold_variable")
        )
        return tarma.Process(lower, upper, cuts, self.delay, garch, middle, weights)

    def _regime(self, side: str) -> Any:
        const, ar, ma = (
            part if getattr(self, f"{side}_{part}") is None else f"{side}_{part}"
            for part in ("const", "ar", "ma")
        )
        return tarma.Regime(getattr(self, const), self._terms(ar), self._terms(ma))

    def _terms(self, name: str) -> list[float] | dict[float, float]:
        return by_lag(f"--{name.replace('_', '-')}", getattr(self, name))


def simulate(
    coefficients: Coefficients,
    model: Annotated[
        str | None, typer.Argument(metavar="MODEL", help="A saved model, or give coefficients.")
    ] = None,
    n: Annotated[int, typer.Option("--n", "-n", metavar="N", help="The series' length.")] = 500,
    innovations: Annotated[
        str, option("'normal', 't'; or a saved model's 'residuals' or 'model'.", "KIND")
    ] = "normal",
    df: Annotated[float, option("Degrees of freedom of 't'.", "K")] = 5.0,
    regime_variances: Annotated[
        bool, switch("--regime-variances", "Give a saved model's regimes their own variances.")
    ] = False,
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
            fit = tarma.load_model(model)
            series = fit.simulate(n, seed, innovations, df, regime_variances=regime_variances)
        elif regime_variances:
            raise InputError("--regime-variances needs a saved model. Leave it out.")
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

    from tarma.io.notation.timeline import parse_period

    first = parse_period("--start", start)
    if (first + (count - 1)).year > 2299:
        raise InputError(f"{count:,} dates from {start} run past 2299. Leave out --start.")
    return pd.period_range(first, periods=count, name="date")
