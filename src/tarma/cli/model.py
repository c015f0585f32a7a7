"""The options that state a model: its regressors, differences, threshold variable and fit."""

import shlex
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, make_dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import tarma
from tarma.cli import options
from tarma.cli.inputs import Input
from tarma.cli.options import Jobs, Text, lag_list, option, refuse_options, switch
from tarma.cli.spelling import as_flags, flag
from tarma.errors import InputError
from tarma.model.keywords import OF_REGIMES, OPTIONS, WRITTEN_TERMS, Form

if TYPE_CHECKING:
    import pandas as pd

Arguments = dict[str, Any]


class _Syntax(NamedTuple):
    """How a form of value is typed. `read` takes the flag and its text."""

    metavar: str
    hint: str = ""
    read: Callable[[str, Any], Any] = lambda flag, value: value
    kind: Any = str


_SYNTAX = {
    Form.FLAG: _Syntax("", kind=bool),
    Form.WHOLE: _Syntax("K", kind=int),
    Form.WHOLES: _Syntax("K", "For a search, several: 2,3.", options.whole_numbers),
    Form.SHARE: _Syntax("SHARE", kind=float),
    Form.NUMBERS: _Syntax("R", "Two as -1,1.", options.number_or_numbers),
    Form.CHOICE: _Syntax("NAME"),
    Form.NAMES: _Syntax("NAMES", "Commas part them.", lambda flag, text: options.names(text)),
    Form.LAGS: _Syntax("LAGS", "A list is 1,12 or 1-3; 2-2 is lag 2 alone.", options.order_or_lags),
    Form.PERIOD: _Syntax("K", "Or 'auto', or 'none'.", options.period),
    Form.DATES: _Syntax("DATES", "", lambda flag, text: options.dates(text)),
    Form.BREAKS: _Syntax("DATES", "", options.count_or_dates),
    Form.DECAYS: _Syntax("DATES", "With a decay, as 2020-04=0.8.", options.with_decays),
    Form.COLUMNS: _Syntax("NAME", "A column; repeatable.", kind=list[str]),
    Form.VARIABLE: _Syntax(
        "WHAT", "Weights as 1:1,12:-1, or a column. Repeat it to search several.", kind=list[str]
    ),
}


class _Flags:
    """Some of the declared options, as they were typed."""

    def given(self) -> Arguments:
        """Those that were given, as the library takes them."""
        arguments = {
            name: _SYNTAX[OPTIONS[name].form].read(flag(name), value)
            for name, value in options.given(vars(self)).items()
            if name in OPTIONS
        }
        if arguments.get("arch") == 0:
            arguments.setdefault("garch", 0)
        return arguments


def flags(names: Iterable[str]) -> Any:
    """A base class with a flag for each of these options. A flag that is not given is None."""
    return make_dataclass(
        "Flags", [(name, _annotation(name), None) for name in names], bases=(_Flags,), frozen=True
    )


def _annotation(name: str) -> Any:
    form, help, default, allowed = OPTIONS[name]
    syntax = _SYNTAX[form]
    hint = f"One of {', '.join(allowed)}." if form is Form.CHOICE else syntax.hint
    help = f"{help} {hint}".strip()
    if default:
        help += f"  [default: {flag(name) if default is True else default}]"
    if form is Form.FLAG:
        return Annotated[bool | None, switch(f"{flag(name)}/{flag(f'no_{name}')}", help)]
    return Annotated[syntax.kind | None, option(help, syntax.metavar)]


_TermFlags: Any = flags(WRITTEN_TERMS)
_RegimeFlags: Any = flags(name for name in OF_REGIMES if name not in (*WRITTEN_TERMS, "regimes"))
_LinearFlags: Any = flags(["ar", "ma", "arch", "garch", "regimes", "method", "distribution"])


@dataclass(frozen=True)
class TermFlags(_TermFlags):
    """They mean the same in every test and fit."""

    exog_file: Annotated[
        Text, option("Where the other columns are, if not beside the series.", "FILE")
    ] = None

    def arguments(self, data: Input, file: str, series: "pd.Series") -> Arguments:
        """Those that were given, as the library takes them, with the columns that they name."""
        arguments = self.given()
        source = self.exog_file or file
        if data.transform:
            arguments["transform"] = data.transform
        if self.exog:
            arguments["exog"] = data.columns(source, self.exog, series)
        variables = [_variable(one, data, source, series) for one in self.threshold_variable or ()]
        if variables:
            arguments["threshold_variable"] = variables if len(variables) > 1 else variables[0]
        if self.exog_file and not (self.exog or any(hasattr(one, "iloc") for one in variables)):
            raise InputError("Name the columns to take from --exog-file, with --exog.")
        return arguments


def _variable(text: str, data: Input, file: str, series: "pd.Series") -> Any:
    """A threshold variable: a word, weights on the series' own lags, or a column of `file`."""
    if text in ("level", "diff"):
        return text
    if {",", ":"} & set(text) and not text.strip("0123456789.,:+-e "):
        return options.by_lag("--threshold-variable", text)
    return data.columns(file, [text], series).iloc[:, 0]


class Fitting(NamedTuple):
    """A fit, its arguments, and the result of `select_tarma` that led to it, if any."""

    fit: "tarma.Fit"
    arguments: Arguments
    selection: Any = None


@dataclass(frozen=True)
class RegimeFlags(_RegimeFlags):
    """What only a threshold model has."""

    lower_ar: Annotated[
        Text, option("The lower regime's own AR lags, as 1,12 or 1-3; 0 for none.", "LAGS")
    ] = None
    middle_ar: Annotated[Text, option("The middle regime's own AR lags.", "LAGS")] = None
    upper_ar: Annotated[Text, option("The upper regime's own AR lags.", "LAGS")] = None
    lower_ma: Annotated[Text, option("The lower regime's own MA lags.", "LAGS")] = None
    middle_ma: Annotated[Text, option("The middle regime's own MA lags.", "LAGS")] = None
    upper_ma: Annotated[Text, option("The upper regime's own MA lags.", "LAGS")] = None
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
class ModelFlags(RegimeFlags, _LinearFlags):
    """The lags, regimes and estimator of a model."""

    jobs: Jobs = 1

    def fitted(self, series: "pd.Series", terms: Arguments) -> Fitting:
        """The model fitted to `series`, with these terms."""
        if self.regimes == "1":
            return self._linear(series, terms)
        if not self.select:
            arguments = self.stated(terms)
            return Fitting(tarma.fit_tarma_garch(series, **arguments), arguments)
        selection = self._selection(series, terms)
        arguments = terms | self.given() | selection.arguments
        fit = tarma.fit_tarma_garch(series, **arguments)
        # The selection repeats its own fit's warnings and notes, which this fit prints.
        others = tuple(text for text in selection.warnings if text not in fit.warnings)
        selection = replace(selection, warnings=others, fit=replace(selection.fit, notes=()))
        return Fitting(fit, arguments, selection)

    def stated(self, terms: Arguments) -> Arguments:
        """The arguments of the one threshold model that the options state."""
        refuse_options("a fit without --select", self, "criterion")
        arguments = self._threshold_model(terms)
        for name in arguments.keys() & {"delay", "regimes"}:
            arguments[name], *others = arguments[name]
            if others:
                raise InputError(
                    f"{flag(name)} takes one value. To choose among several, add --select."
                )
        variable = terms.get("threshold_variable")
        if isinstance(variable, list) and not all(isinstance(one, float) for one in variable):
            raise InputError("To choose among threshold variables, add --select.")
        return arguments

    def _linear(self, series: "pd.Series", terms: Arguments) -> Fitting:
        refuse_options("a linear model", self, *(field.name for field in fields(RegimeFlags)))
        arguments = terms | self.given()
        del arguments["regimes"]
        return Fitting(tarma.fit_arma_garch(series, **arguments), arguments)

    def _selection(self, series: "pd.Series", terms: Arguments) -> Any:
        """The choice is made by least squares, and so without the terms of the variance."""
        if self.threshold is not None:
            raise InputError("--select searches for the threshold. Leave out it or --threshold.")
        of_mean = self._threshold_model(terms)
        for name in ("arch", "garch", "leverage", "method", "distribution", "loss"):
            of_mean.pop(name, None)
        if "switching" in of_mean:
            of_mean["switching"] = [name for name in of_mean["switching"] if name != "variance"]
        criterion: Any = self.criterion  # the library checks every choice, and names the flag
        return tarma.select_tarma(series, criterion=criterion, jobs=self.jobs, **of_mean)

    def _threshold_model(self, terms: Arguments) -> Arguments:
        """All that was given, with each regime's lags. `regimes` and any `delay` are lists."""
        arguments = {"ar": 3 if self.select else 1, "ma": 1, "regimes": [3 if self.band else 2]}
        arguments |= terms | self.given()
        regimes: Any = arguments["regimes"]
        for part in ("ar", "ma"):
            arguments[part] = self._lags(part, arguments[part], max(regimes))
        return arguments

    def _lags(self, part: str, shared: Any, regimes: int) -> Any:
        """The `shared` AR or MA lags; or a list for each regime, if any has its own."""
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
