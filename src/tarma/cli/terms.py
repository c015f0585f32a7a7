"""The options that state a model's regressors, differences and threshold variable."""

from dataclasses import dataclass
from typing import Annotated, Any

from tarma.cli.options import Input, by_lag, names, option, switch, whole_numbers
from tarma.errors import InputError

Text = str | None


@dataclass(frozen=True)
class Terms:
    """They mean the same in every test and fit."""

    exog: Annotated[list[str] | None, option("A regressor's column; repeatable.", "NAME")] = None
    exog_file: Annotated[
        Text, option("Where the other columns are, if not beside the series.", "FILE")
    ] = None
    seasonal: Annotated[Text, option("Seasonal dummies with this period, or 'auto'.", "K")] = None
    trend: Annotated[bool, switch("--trend", "Add a linear trend.")] = False
    breaks: Annotated[
        Text, option("Level shifts at these dates, or this many estimated.", "LIST")
    ] = None
    outliers: Annotated[Text, option("Dates whose values get dummies.", "LIST")] = None
    differences: Annotated[
        Text, option("Model the differences at these lags, as 1,12.", "LAGS")
    ] = None
    threshold_variable: Annotated[
        list[str] | None,
        option("'level', 'diff', weights on lags as 1:1,12:-1, or a column.", "WHAT"),
    ] = None
    leverage: Annotated[bool, switch("--leverage", "Let falls raise the variance more.")] = False

    def arguments(self, data: Input, file: str, several: bool = False) -> dict[str, Any]:
        """Those that were given, as the library takes them, with the columns that they name."""
        given: dict[str, Any] = {
            name: True for name in ("trend", "leverage") if getattr(self, name)
        }
        if self.exog:
            given["exog"] = data.columns(self.exog_file or file, self.exog)
        if self.seasonal:
            given["seasonal"] = self.seasonal == "auto" or _count("--seasonal", self.seasonal)
        if self.breaks:
            counted = len(self.breaks) == 1 and self.breaks.isdecimal()
            given["breaks"] = int(self.breaks) if counted else names(self.breaks)
        if self.outliers:
            given["outliers"] = names(self.outliers)
        if self.differences:
            lags = whole_numbers("--differences", self.differences)
            given["differences"] = lags[0] if self.differences in "0123" else lags
        variables = [self._variable(text, data, file) for text in self.threshold_variable or ()]
        if len(variables) > 1 and not several:
            raise InputError("To choose among threshold variables, use tarma fit --select.")
        if variables:
            given["threshold_variable"] = variables if several else variables[0]
        if data.log and not data.diff:
            given["transform"] = "log"
        return given

    def _variable(self, text: str, data: Input, file: str) -> Any:
        if text in ("level", "diff"):
            return text
        if {",", ":"} & set(text) and not text.strip("0123456789.,:+-e "):
            return by_lag("--threshold-variable", text)
        return data.columns(self.exog_file or file, [text]).iloc[:, 0]


def _count(flag: str, text: str) -> int:
    if not text.strip().isdecimal():
        raise InputError(f"{flag} takes a whole number or 'auto'; got {text!r}.")
    return int(text)
