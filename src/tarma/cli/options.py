"""Options that several commands share, and the lists that they take."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Annotated, Any

import typer

from tarma.cli.spelling import flag
from tarma.errors import InputError
from tarma.model.keywords import OPTIONS


def option(help: str, metavar: str, *names: str) -> Any:
    """An option that takes a value."""
    return typer.Option(*names, help=help, metavar=metavar)


def switch(name: str, help: str) -> Any:
    """An option that is off unless it is given."""
    return typer.Option(name, help=help)


File = Annotated[
    str,
    typer.Argument(metavar="FILE", help="CSV or other text, Excel, Stata, Parquet; - for stdin."),
]
Text = str | None
Seed = Annotated[int | None, option("Makes the random draws repeatable.", "S")]
Json = Annotated[bool, switch("--json", "Print the result as JSON.")]
Jobs = Annotated[int, option("Cores for bootstraps and searches; -1 for all.", "N")]


@dataclass(frozen=True)
class Reading:
    """How to find the series in its file."""

    column: Annotated[Text, option("The series' column, by name or number.", "NAME")] = None
    log10: Annotated[bool, switch("--log10", "Take logarithms to base 10.")] = False
    start: Annotated[Text, option("First date to use, such as 1949-01.", "DATE")] = None
    end: Annotated[Text, option("Last date to use.", "DATE")] = None
    sheet: Annotated[Text, option("A workbook's sheet, by name or number.", "NAME")] = None
    where: Annotated[
        list[str] | None,
        option("Pick one of stacked series, as country=IT; repeatable.", "COLUMN=VALUE"),
    ] = None
    decimal: Annotated[Text, option("The decimal mark, '.' or ','.", "MARK")] = None
    missing: Annotated[list[str] | None, option("A code for no value; repeatable.", "CODE")] = None
    zero: Annotated[list[str] | None, option("A code for zero, as --zero=-.", "CODE")] = None
    date_column: Annotated[Text, option("The dates' column, or 'none'.", "NAME")] = None
    date_format: Annotated[Text, option("How dates are written, as %d/%m/%Y.", "FORMAT")] = None
    join_gaps: Annotated[bool, switch("--join-gaps", "Gaps are meant: join the pieces.")] = False

    def arguments(self, *but: str) -> dict[str, Any]:
        """The options that were given, `but` for some, as `read_series` takes them."""
        wanted = (field.name for field in fields(Reading) if field.name not in but)
        arguments = {name: value for name in wanted if (value := getattr(self, name))}
        if self.where and "where" not in but:
            if not all("=" in pair for pair in self.where):
                raise InputError(f"--where takes COLUMN=VALUE; got {' '.join(self.where)!r}.")
            arguments["where"] = dict(pair.split("=", 1) for pair in self.where)
        return arguments


def given(values: Mapping[str, Any]) -> dict[str, Any]:
    """The options among `values` that were typed, so that the library's defaults hold otherwise."""
    return {name: value for name, value in values.items() if value not in (None, "", [])}


def refuse_options(reason: str, group: Any, *only: str) -> None:
    """Stop if any option of `group`, or of `only` these, was given, as it would be ignored."""
    for field in fields(group):
        value = getattr(group, field.name)
        declared = OPTIONS[field.name].default if field.name in OPTIONS else None
        if value not in (field.default, declared, []) and (field.name in only or not only):
            typed = flag(f"no_{field.name}" if value is False else field.name)
            raise InputError(f"{typed} does not apply to {reason}. Leave it out.")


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


def number_or_numbers(flag: str, text: str) -> float | list[float]:
    first, *others = real_numbers(flag, text)
    return [first, *others] if others else first


def period(flag: str, text: str) -> int | bool:
    """A whole number; or 'auto' and 'none', for True and False."""
    if text in ("auto", "none"):
        return text == "auto"
    if not text.strip().isdecimal():
        raise InputError(f"{flag} takes a whole number, 'auto' or 'none'; got {text!r}.")
    return int(text)


def names(text: str) -> list[str]:
    """A list such as const,ma1."""
    return [name.strip() for name in text.split(",") if name.strip()]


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


def dates(text: str) -> list[str]:
    """A list such as 1985-01,2020-04; or none."""
    return [] if text.strip() == "none" else names(text)


def count_or_dates(flag: str, text: str) -> int | list[str]:
    """One digit is a count; anything else lists dates."""
    return int(text) if len(text) == 1 and text.isdecimal() else dates(text)


def with_decays(flag: str, text: str) -> list[str] | dict[str, float]:
    """Dates; or each with the share that is left after a period, as 2020-04=0.8."""
    if "=" not in text:
        return dates(text)
    try:
        pairs = (item.split("=") for item in names(text))
        return {date.strip(): float(decay) for date, decay in pairs}
    except ValueError:
        raise InputError(
            f"{flag} takes dates, or a decay with each, as 2020-04=0.8; got {text!r}."
        ) from None
