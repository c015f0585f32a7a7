"""Options that several commands share, and the lists that they take."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Annotated, Any

import typer

import tarma
from tarma.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def option(help: str, metavar: str | None = None, name: str | None = None) -> Any:
    """An option that takes a value."""
    return typer.Option(*[name] if name else [], help=help, metavar=metavar)


def switch(name: str, help: str) -> Any:
    """An option that is off unless it is given."""
    return typer.Option(name, help=help)


File = Annotated[
    str,
    typer.Argument(metavar="FILE", help="CSV or other text, Excel, Stata, Parquet; - for stdin."),
]
Seed = Annotated[int | None, option("Makes the random draws repeatable.", "S")]
Json = Annotated[bool, switch("--json", "Print the result as JSON.")]
Jobs = Annotated[int, option("Cores for bootstraps and searches; -1 for all.", "N")]
Garch = Annotated[int | None, option("Lagged variances.  [default: 1, or 0 with --arch 0]", "K")]


@dataclass(frozen=True)
class Reading:
    """How to find the series in its file."""

    column: Annotated[str | None, option("The series' column, by name or number.", "NAME")] = None
    log10: Annotated[bool, switch("--log10", "Take logarithms to base 10.")] = False
    start: Annotated[str | None, option("First date to use, such as 1949-01.", "DATE")] = None
    end: Annotated[str | None, option("Last date to use.", "DATE")] = None
    sheet: Annotated[str | None, option("A workbook's sheet, by name or number.", "NAME")] = None
    where: Annotated[
        list[str] | None,
        option("Pick one of stacked series, as country=IT; repeatable.", "COLUMN=VALUE"),
    ] = None
    decimal: Annotated[str | None, option("The decimal mark, '.' or ','.", "MARK")] = None
    missing: Annotated[list[str] | None, option("A code for no value; repeatable.", "CODE")] = None
    date_column: Annotated[str | None, option("The dates' column, or 'none'.", "NAME")] = None
    date_format: Annotated[
        str | None, option("How dates are written, such as %d/%m/%Y.", "FORMAT")
    ] = None
    join_gaps: Annotated[bool, switch("--join-gaps", "Gaps are meant: join the pieces.")] = False

    def arguments(self) -> dict[str, Any]:
        """The options that were given, as `read_series` takes them."""
        given = {name: value for name, value in asdict(self).items() if value}
        if self.where:
            if not all("=" in pair for pair in self.where):
                raise InputError(f"--where takes COLUMN=VALUE; got {' '.join(self.where)!r}.")
            given["where"] = dict(pair.split("=", 1) for pair in self.where)
        return given


@dataclass(frozen=True)
class Input(Reading):
    """How to get the series to be modelled."""

    log: Annotated[
        bool, switch("--log", "Model the natural logarithm; forecasts come back in levels.")
    ] = False
    diff: Annotated[bool, switch("--diff", "Take first differences, after any logs.")] = False
    returns: Annotated[
        bool, switch("--returns", "Model 100 times the change in the natural logarithm.")
    ] = False

    def _reading(self, *without: str) -> dict[str, Any]:
        left_out = "log", "diff", "returns", *without
        return {name: value for name, value in self.arguments().items() if name not in left_out}

    def columns(self, file: str, wanted: list[str]) -> "pd.DataFrame":
        """Other columns, as they stand and on all their dates."""
        import pandas as pd

        if file == "-":
            raise InputError("Standard input is read once. Name a file with --exog-file.")
        reading = self._reading("column", "log10", "start", "end") | {"allow_gaps": True}
        reading.pop("join_gaps", None)
        return pd.concat([tarma.read_series(file, name, **reading) for name in wanted], axis=1)

    @contextmanager
    def opened(self, file: str) -> Iterator["pd.Series"]:
        """The series. A complaint about it that arises inside also says what was read."""
        from tarma.model.data import transformed
        from tarma.reader.read import describe

        if self.log + self.log10 + self.returns > 1 or (self.returns and self.diff):
            raise InputError(
                "Give one of --log, --log10 and --returns; and --returns without --diff."
            )
        series = tarma.read_series(file, **self._reading())
        facts, name = series.attrs, series.name
        if self.log10:
            series = series.rename(f"log10 of {name}")
        if self.returns or (self.log and self.diff):
            series = transformed(series, "log", 3).series(name=f"log of {name}")
        if self.diff or self.returns:
            series = (
                (100 * _changes(series)).rename(f"returns of {name}")
                if self.returns
                else _changes(series)
            )
            facts = facts | {"summary": describe(series)}
        series.attrs = facts
        try:
            yield series
        except InputError as error:
            if not str(error).startswith("The series"):
                raise
            raise InputError(f"{error} (Read {facts['summary']}.)") from None


def _changes(series: "pd.Series") -> "pd.Series":
    """First differences, rounded by the level's precision, so that equal changes stay tied."""
    if len(series) < 2:
        raise InputError("--diff needs at least two values. Check --start and --end.")
    decimals = 13 - math.floor(math.log10(series.abs().max() or 1))
    changes = series.diff().iloc[1:].map(lambda change: round(change, decimals))
    return changes.rename(f"change in {series.name}")


def refuse_options(reason: str, *groups: Any) -> None:
    """Stop if an option was given that would be ignored."""
    for group in groups:
        for field in fields(group):
            if getattr(group, field.name) not in (field.default, []):
                flag = f"--{field.name.replace('_', '-')}"
                raise InputError(f"{flag} does not apply to {reason}. Leave it out.")


def garch_order(arch: int, garch: int | None) -> int:
    """--garch, which by default follows --arch down to 0."""
    return int(arch != 0) if garch is None else garch


def whole_numbers(flag: str, text: str) -> list[int]:
    """A list such as 1,12 or 1-3,12."""
    found: list[int] = []
    for piece in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,4})(?:\s*[-:]\s*(\d{1,4}))?\s*", piece)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else ()
        if not span:
            raise InputError(f"{flag} takes whole numbers such as 2, 1,12 or 1-3; got {text!r}.")
        found += span
    return found


def real_numbers(flag: str, text: str) -> list[float]:
    """A list such as 0.5,-0.2."""
    try:
        return [float(piece) for piece in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} takes numbers such as 0.5,-0.2; got {text!r}.") from None


def names(text: str) -> list[str]:
    """A list such as const,ma1."""
    return [name.strip() for name in text.split(",")]


def lag_list(flag: str, text: str) -> list[int]:
    """Lags such as 1,12 or 1-3; none for 0."""
    lags = [] if text.strip() in ("", "0", "none") else whole_numbers(flag, text)
    if 0 in lags:
        raise InputError(f"{flag} takes lags from 1 up, or 0 alone for none; got {text!r}.")
    return sorted(set(lags))


def order_or_lags(flag: str, text: str) -> int | list[int]:
    """One number is an order; anything else lists lags."""
    return int(text) if text.strip().isdecimal() else lag_list(flag, text)


def by_lag(flag: str, text: str | None) -> list[float] | dict[float, float]:
    """Coefficients such as 0.5,0.2, or by lag, as 1:0.5,12:0.2."""
    if not text or ":" not in text:
        return real_numbers(flag, text) if text else []
    pairs = [real_numbers(flag, piece.replace(":", ",")) for piece in text.split(",")]
    terms = {pair[0]: pair[1] for pair in pairs if len(pair) == 2}
    if len(terms) < len(pairs):
        raise InputError(f"{flag} takes each lag once, as in 1:0.5,12:0.2; got {text!r}.")
    return terms
