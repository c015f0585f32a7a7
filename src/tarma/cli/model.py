"""The options that state a model: its regressors, differences, threshold variable and fit."""

import shlex
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import tarma
from tarma.cli.inputs import Input
from tarma.cli.options import (
    Garch,
    Jobs,
    Text,
    by_lag,
    dates,
    garch_order,
    lag_list,
    names,
    option,
    order_or_lags,
    real_numbers,
    refuse_options,
    switch,
    whole_numbers,
    with_decays,
)
from tarma.cli.spelling import as_flags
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


Arguments = dict[str, Any]


class Fitted(NamedTuple):
    """A fit, its arguments, and the result of `select_tarma` that led to it, if any."""

    fit: "tarma.Fit"
    arguments: Arguments
    selection: Any = None


@dataclass(frozen=True)
class Regimes:
    """What only a threshold model has."""

    lower_ar: Annotated[
        Text, option("The lower regime's own AR lags, as 1,12 or 1-3; 0 for none.", "LAGS")
    ] = None
    middle_ar: Annotated[Text, option("The middle regime's own AR lags.", "LAGS")] = None
    upper_ar: Annotated[Text, option("The upper regime's own AR lags.", "LAGS")] = None
    lower_ma: Annotated[Text, option("The lower regime's own MA lags.", "LAGS")] = None
    middle_ma: Annotated[Text, option("The middle regime's own MA lags.", "LAGS")] = None
    upper_ma: Annotated[Text, option("The upper regime's own MA lags.", "LAGS")] = None
    common: Annotated[Text, option("What all regimes share, as const,ma1.", "NAMES")] = None
    switching: Annotated[
        Text, option("Regressors that differ by regime; and 'variance'.", "NAMES")
    ] = None
    band: Annotated[bool, switch("--band", "Three regimes, with thresholds -r and r.")] = False
    delay: Annotated[Text, option("The lag that sets the regime.  [default: 1]", "D")] = None
    trim: Annotated[float, option("The least share of the data in a regime.", "SHARE")] = 0.25
    threshold: Annotated[Text, option("Fix the threshold, or two as -1,1.", "R")] = None
    loss: Annotated[str, option("'squares', or 'robust' to resist outliers.", "NAME")] = "squares"
    select: Annotated[
        bool,
        switch(
            "--select",
            "Choose among the given lags, delays, regimes and threshold variables; by default "
            "--ar 3 --ma 1 --delay 1-3.",
        ),
    ] = False
    criterion: Annotated[str, option("For --select: 'bic' or 'aic'.", "NAME")] = "bic"


@dataclass(frozen=True)
class Model(Regimes):
    """The lags, regimes and estimator of a model."""

    ar: Annotated[Text, option("AR order, or lags as 1,12.  [default: 1]", "LAGS")] = None
    ma: Annotated[Text, option("MA order, or lags.  [default: 1]", "LAGS")] = None
    arch: Annotated[int, option("Lagged squared innovations in the variance; 0 for none.", "K")] = 1
    garch: Garch = None
    regimes: Annotated[Text, option("2 (the default) or 3; 1 for a linear model.", "K")] = None
    method: Annotated[
        Text, option("'two-stage' (the default, the paper's) or 'joint' (recommended).", "NAME")
    ] = None
    distribution: Annotated[str, option("Of the errors: 'normal' or 't'.", "NAME")] = "normal"
    jobs: Jobs = 1

    def fitted(self, series: "pd.Series", terms: Arguments) -> Fitted:
        """The model fitted to `series`, with these terms."""
        if self.regimes == "1":
            return self._linear(series, terms)
        loss: Any = self.loss  # the library checks every choice, and names the flag
        if not self.select:
            arguments = self.stated(terms)
            fit = tarma.fit_tarma_garch(series, **arguments, threshold=self._threshold(), loss=loss)
            return Fitted(fit, arguments)
        selection = self._selection(series, terms)
        arguments = self._shared(terms) | self._estimator() | selection.arguments
        fit = tarma.fit_tarma_garch(series, **arguments, loss=loss)
        # The selection repeats its own fit's warnings and notes, which this fit prints.
        others = tuple(text for text in selection.warnings if text not in fit.warnings)
        selection = replace(selection, warnings=others, fit=replace(selection.fit, notes=()))
        return Fitted(fit, arguments, selection)

    def stated(self, terms: Arguments) -> Arguments:
        """The arguments of the one threshold model that the options state."""
        refuse_options("a fit without --select", Model(criterion=self.criterion))
        delays = self._delays()
        counts = self._regime_counts()
        if len(delays) > 1 or len(counts) > 1:
            flag = "--delay" if len(delays) > 1 else "--regimes"
            raise InputError(f"{flag} takes one value. To choose among several, add --select.")
        variable = terms.get("threshold_variable")
        if isinstance(variable, list) and not all(isinstance(one, float) for one in variable):
            raise InputError("To choose among threshold variables, add --select.")
        structure = {"delay": delays[0], "regimes": counts[0]}
        return self._shared(terms) | self._estimator() | self._all_lags(counts[0]) | structure

    def _linear(self, series: "pd.Series", terms: Arguments) -> Fitted:
        of_regimes = {field.name: getattr(self, field.name) for field in fields(Regimes)}
        refuse_options("a linear model", Regimes(**of_regimes))
        arguments = terms | self._estimator() | self._all_lags(1)
        if self.method == "two-stage":
            arguments["method"] = "two-step"
        return Fitted(tarma.fit_arma_garch(series, **arguments), arguments)

    def _selection(self, series: "pd.Series", terms: Arguments) -> Any:
        """The choice is made by least squares, and so without the terms of the variance."""
        if self.threshold is not None:
            raise InputError("--select searches for the threshold. Leave out it or --threshold.")
        of_mean = self._shared(terms)
        of_mean.pop("leverage", None)
        if "switching" in of_mean:
            of_mean["switching"] = [name for name in of_mean["switching"] if name != "variance"]
        counts = self._regime_counts()
        criterion: Any = self.criterion
        return tarma.select_tarma(
            series,
            **self._all_lags(max(counts)),
            delay=self._delays(),
            criterion=criterion,
            regimes=counts,
            jobs=self.jobs,
            **of_mean,
        )

    def _delays(self) -> list[int]:
        default = "1-3" if self.select else "1"
        return whole_numbers("--delay", self.delay or default)

    def _regime_counts(self) -> list[int]:
        default = "3" if self.band else "2"
        return whole_numbers("--regimes", self.regimes or default)

    def _threshold(self) -> float | list[float] | None:
        if self.threshold is None:
            return None
        thresholds = real_numbers("--threshold", self.threshold)
        return thresholds[0] if len(thresholds) == 1 else thresholds

    def _shared(self, terms: Arguments) -> Arguments:
        """The arguments that a selection and a fit both take."""
        arguments = terms | {"trim": self.trim, "band": self.band}
        if self.common:
            arguments["common"] = names(self.common)
        if self.switching:
            arguments["switching"] = names(self.switching)
        return arguments

    def _estimator(self) -> Arguments:
        arguments: Arguments = {
            "arch": self.arch,
            "garch": garch_order(self.arch, self.garch),
            "distribution": self.distribution,
        }
        if self.method:
            arguments["method"] = self.method
        return arguments

    def _all_lags(self, regimes: int) -> Arguments:
        return {"ar": self._lags("ar", regimes), "ma": self._lags("ma", regimes)}

    def _lags(self, part: str, regimes: int) -> int | list[int] | list[list[int]]:
        """The AR or MA lags: one set for all regimes, or a list for each if any has its own."""
        default = "3" if self.select and part == "ar" else "1"
        shared = order_or_lags(f"--{part}", getattr(self, part) or default)
        if regimes != 3 and getattr(self, f"middle_{part}") is not None:
            raise InputError(f"--middle-{part} needs --regimes 3.")
        sides = ("lower", "middle", "upper") if regimes == 3 else ("lower", "upper")
        texts = {side: getattr(self, f"{side}_{part}") for side in sides}
        if all(text is None for text in texts.values()):
            return shared
        lags = list(range(1, shared + 1)) if isinstance(shared, int) else shared
        return [
            lags if text is None else lag_list(f"--{side}-{part}", text)
            for side, text in texts.items()
        ]


def as_options(selection: Any) -> str:
    """The chosen model, ready to be pasted in place of --select."""
    words = []
    sides = selection.fit.regime_shares.index
    for part in ("ar", "ma"):
        for side, lags in zip(sides, getattr(selection, part), strict=True):
            words += [f"--{side}-{part}", ",".join(map(str, lags)) or "0"]
    words += ["--delay", str(selection.delay), "--regimes", str(selection.regimes)]
    if selection.variable is None:
        return shlex.join(words)
    return f"{shlex.join(words)} {as_flags('threshold_variable', selection.variable)}"
