"""The options that state a model's regressors, differences and threshold variable."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from tarma.cli.inputs import Input
from tarma.cli.lists import by_lag, dates, names, whole_numbers, with_decays
from tarma.cli.options import Text, option, switch
from tarma.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Terms:
    """They mean the same in every test and fit."""

    exog: Annotated[list[str] | None, option("A regressor's column; repeatable.", "NAME")] = None
    exog_file: Annotated[
        Text, option("Where the other columns are, if not beside the series.", "FILE")
    ] = None
    seasonal: Annotated[
        Text, option("Seasonal dummies with this period; or 'auto', or 'none'.", "K")
    ] = None
    trend: Annotated[bool | None, switch("--trend/--no-trend", "A linear trend.")] = None
    intercept: Annotated[
        bool | None, switch("--intercept/--no-intercept", "The constant.  [default: --intercept]")
    ] = None
    breaks: Annotated[Text, option("Breaks at these dates, or this many estimated.", "LIST")] = None
    breaking: Annotated[
        Text, option("What changes at the breaks: level (the default), const, ar, ar1...", "NAMES")
    ] = None
    outliers: Annotated[Text, option("Dates whose values get dummies.", "LIST")] = None
    jumps: Annotated[
        Text, option("Dates of jumps that die away; with a decay, as 2020-04=0.8.", "LIST")
    ] = None
    differences: Annotated[
        Text,
        option(
            "Model differences. 1, 2 or 3 is how many first differences; a larger number, as 12, "
            "is a seasonal lag; a list, as 1,12, is lags (2-2 for lag 2 alone).",
            "D",
        ),
    ] = None
    error_correction: Annotated[
        bool, switch("--error-correction", "With --differences 1, add the lagged level.")
    ] = False
    threshold_variable: Annotated[
        list[str] | None,
        option(
            "'level', 'diff', weights on lags as 1:1,12:-1, or a column. Repeat it to search "
            "several.",
            "WHAT",
        ),
    ] = None
    leverage: Annotated[bool, switch("--leverage", "Let falls raise the variance more.")] = False

    def arguments(
        self, data: Input, file: str, series: "pd.Series", as_list: bool = False
    ) -> dict[str, Any]:
        """Those that were given, as the library takes them, with the columns that they name.

        With `as_list`, even one threshold variable comes in a list.
        """
        arguments: dict[str, Any] = {
            "trend": self.trend,
            "intercept": self.intercept,
            "error_correction": self.error_correction or None,
            "leverage": self.leverage or None,
            "transform": data.transform,
        }
        source = self.exog_file or file
        if self.exog:
            arguments["exog"] = data.columns(source, self.exog, series)
        if self.seasonal:
            arguments["seasonal"] = _period(self.seasonal)
        if self.breaks:
            is_count = len(self.breaks) == 1 and self.breaks.isdecimal()
            arguments["breaks"] = int(self.breaks) if is_count else dates(self.breaks)
        if self.breaking:
            arguments["breaking"] = names(self.breaking)
        if self.outliers:
            arguments["outliers"] = dates(self.outliers)
        if self.jumps:
            arguments["jumps"] = with_decays("--jumps", self.jumps)
        if self.differences:
            lags = whole_numbers("--differences", self.differences)
            arguments["differences"] = lags[0] if self.differences.strip().isdecimal() else lags
        if self.threshold_variable:
            variables = [_variable(text, data, source, series) for text in self.threshold_variable]
            several = as_list or len(variables) > 1
            arguments["threshold_variable"] = variables if several else variables[0]
        return {name: value for name, value in arguments.items() if value is not None}


def _variable(text: str, data: Input, file: str, series: "pd.Series") -> Any:
    """A threshold variable: a word, weights on the series' own lags, or a column of `file`."""
    if text in ("level", "diff"):
        return text
    if {",", ":"} & set(text) and not text.strip("0123456789.,:+-e "):
        return by_lag("--threshold-variable", text)
    return data.columns(file, [text], series).iloc[:, 0]


def _period(text: str) -> int | bool:
    if text in ("auto", "none"):
        return text == "auto"
    if not text.strip().isdecimal():
        raise InputError(f"--seasonal takes a whole number, 'auto' or 'none'; got {text!r}.")
    return int(text)
