"""`tarma simulate`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import tarma
from tarma.cli.inputs import Input, refuse_unused_file
from tarma.cli.options import Json, Seed, Text, by_lag, option, real_numbers, refuse_options, switch
from tarma.cli.output import print_json, refuse_clashes
from tarma.cli.spelling import flag
from tarma.errors import InputError
from tarma.support.files import write_text

_LENGTH = 500


@dataclass(frozen=True)
class Coefficients:
    """A process. The regimes share what they are not given apart."""

    const: Annotated[float, option("The intercept.", "C")] = 0.0
    ar: Annotated[Text, option("AR coefficients: 0.5,0.2, or by lag 1:0.5,12:0.2.", "LIST")] = None
    ma: Annotated[Text, option("MA coefficients, with a plus sign.", "LIST")] = None
    lower_const: Annotated[float | None, option("The lower regime's own intercept.", "C")] = None
    lower_ar: Annotated[Text, option("Its own AR coefficients.", "LIST")] = None
    lower_ma: Annotated[Text, option("Its own MA coefficients.", "LIST")] = None
    middle_const: Annotated[float | None, option("The middle regime's own intercept.", "C")] = None
    middle_ar: Annotated[Text, option("Its own AR coefficients.", "LIST")] = None
    middle_ma: Annotated[Text, option("Its own MA coefficients.", "LIST")] = None
    upper_const: Annotated[float | None, option("The upper regime's own intercept.", "C")] = None
    upper_ar: Annotated[Text, option("Its own AR coefficients.", "LIST")] = None
    upper_ma: Annotated[Text, option("Its own MA coefficients.", "LIST")] = None
    threshold: Annotated[str, option("The lower regime's top; two for three regimes.", "R")] = "0"
    threshold_variable: Annotated[Text, option("'diff', or weights on lags.", "WHAT")] = None
    delay: Annotated[int, option("The lag that sets the regime.", "D")] = 1
    omega: Annotated[float, option("The variance's intercept.", "W")] = 1.0
    alpha: Annotated[Text, option("ARCH coefficients.", "LIST")] = None
    beta: Annotated[Text, option("GARCH coefficients.", "LIST")] = None
    gamma: Annotated[float, option("Leverage: what a fall adds to alpha1.", "G")] = 0.0
    burn_in: Annotated[int, option("Values to throw away first.", "N")] = 500
    noise_sd: Annotated[float, option("Standard deviation of measurement noise.", "SD")] = 0.0

    def process(self) -> "tarma.Process":
        thresholds = real_numbers("--threshold", self.threshold)
        of_middle = (self.middle_const, self.middle_ar, self.middle_ma)
        has_middle = len(thresholds) == 2 or any(value is not None for value in of_middle)
        variable: Any = self.threshold_variable
        if variable not in (None, "level", "diff"):
            variable = self._by_lag("threshold_variable")
        return tarma.Process(
            lower=self._regime("lower"),
            middle=self._regime("middle") if has_middle else None,
            upper=self._regime("upper"),
            threshold=thresholds,
            delay=self.delay,
            garch=tarma.Garch(self.omega, self._by_lag("alpha"), self._by_lag("beta"), self.gamma),
            threshold_variable=variable,
        )

    def _regime(self, side: str) -> "tarma.Regime":
        return tarma.Regime(
            const=getattr(self, self._option_for(side, "const")),
            ar=self._by_lag(self._option_for(side, "ar")),
            ma=self._by_lag(self._option_for(side, "ma")),
        )

    def _option_for(self, side: str, part: str) -> str:
        """The regime's own option if it was given, and else the shared one."""
        return part if getattr(self, f"{side}_{part}") is None else f"{side}_{part}"

    def _by_lag(self, name: str) -> Any:
        return by_lag(flag(name), getattr(self, name))


@dataclass(frozen=True)
class Saved:
    """What only a saved model takes."""

    exog_file: Annotated[
        Text, option("A saved model's regressors and outside threshold variable.", "FILE")
    ] = None
    regime_variances: Annotated[
        bool, switch("--regime-variances", "Give a saved model's regimes their own variances.")
    ] = False


def simulate(
    coefficients: Coefficients,
    saved: Saved,
    model: Annotated[
        Text, typer.Argument(metavar="MODEL", help="A saved model, or give coefficients.")
    ] = None,
    n: Annotated[int | None, option("The length.  [default: 500]", "N", "--n", "-n")] = None,
    innovations: Annotated[
        str, option("'normal', 't'; or a saved model's 'residuals' or 'model'.", "KIND")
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

    refuse_clashes(model, saved.exog_file, out=out)
    draws: dict[str, Any] = {"seed": seed, "innovations": innovations, "df": df}
    if model:
        refuse_options("a saved model, which has its own coefficients", coefficients)
        series = _from_saved(tarma.load_model(model), saved, n, draws)
    else:
        refuse_options("coefficients: it needs a saved model", saved)
        draws |= {"burn_in": coefficients.burn_in, "noise_sd": coefficients.noise_sd}
        series = tarma.simulate(coefficients.process(), _LENGTH if n is None else n, **draws)
    if start:
        series.index = _dates(start, len(series))
    if out:
        write_text(out, to_csv(series.to_frame()))
    if json:
        dates = series.index.astype(str).tolist() if start else None
        print_json({"n": len(series), "seed": seed, "dates": dates, "simulated": series.to_numpy()})
    elif not out:
        print(to_csv(series.to_frame()), end="")


def _from_saved(fit: "tarma.Fit", saved: Saved, n: int | None, draws: dict[str, Any]) -> Any:
    """A model with outside series is by default no longer than the values that it holds."""
    refuse_unused_file(fit, saved.exog_file)
    has_outside = fit.model.regressors.exog or fit.model.switch.outside
    if n is None:
        n = min(_LENGTH, fit.n) if has_outside else _LENGTH
    if fit.model.regressors.exog and n > fit.n and not saved.exog_file:
        raise InputError(
            f"The model holds its regressors for {fit.n:,} dates. Give later values with "
            "--exog-file, or a smaller --n."
        )
    inputs = Input().outside_inputs(fit, saved.exog_file)
    return fit.simulate(n, **draws, **inputs, regime_variances=saved.regime_variances)


def _dates(start: str, count: int) -> Any:
    import pandas as pd

    from tarma.data.notation.timeline import parse_period

    first = parse_period("--start", start)
    if (first + (count - 1)).year > 2299:
        raise InputError(f"{count:,} dates from {start} run past 2299. Leave out --start.")
    return pd.period_range(first, periods=count, name="date")
