"""`tarma fit` and `tarma compare`, and the options that describe a model."""

import shlex
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import tarma
from tarma.cli.command import compiling
from tarma.cli.options import (
    File,
    Garch,
    Input,
    Jobs,
    Seed,
    garch_order,
    lag_list,
    names,
    option,
    order_or_lags,
    real_numbers,
    refuse_options,
    switch,
    whole_numbers,
)
from tarma.cli.output import Output, draw
from tarma.cli.terms import Terms, Text
from tarma.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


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
    switching: Annotated[Text, option("Regressors that differ by regime.", "NAMES")] = None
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

    def specify(self, series: "pd.Series", terms: dict[str, Any]) -> tuple[dict[str, Any], Any]:
        """The model as the library's arguments, and the selection that led to it, if any."""
        delays = whole_numbers("--delay", self.delay or ("1-3" if self.select else "1"))
        counts = whole_numbers("--regimes", self.regimes or ("3" if self.band else "2"))
        shared = terms | {"trim": self.trim, "band": self.band}
        shared |= {
            key: names(text) for key in ("common", "switching") if (text := getattr(self, key))
        }
        mean = {part: self._lags(part, max(counts)) for part in ("ar", "ma")}
        selection = None
        if not self.select:
            refuse_options("a fit without --select", Model(criterion=self.criterion))
            if len(delays) > 1 or len(counts) > 1:
                flag = "--delay" if len(delays) > 1 else "--regimes"
                raise InputError(f"{flag} takes one value. To choose among several, add --select.")
            mean |= {"delay": delays[0], "regimes": counts[0]}
        elif self.threshold is not None:
            raise InputError("--select searches for the threshold. Leave out it or --threshold.")
        else:
            options = {key: value for key, value in shared.items() if key != "leverage"}
            selection = tarma.select_tarma(
                series,
                **mean,
                delay=delays,
                criterion=self.criterion,
                regimes=counts,
                jobs=self.jobs,
                **options,
            )
            mean = selection.arguments
        return shared | self._variance() | mean, selection

    def fitted(self, series: "pd.Series", terms: dict[str, Any]) -> tuple[Any, Any]:
        """The fit, and the selection that led to it, if any."""
        if self.regimes == "1":
            own = {name: getattr(self, name) for name in Regimes.__annotations__}
            refuse_options("a linear model", Regimes(**own))
            lags = {part: self._lags(part, 1) for part in ("ar", "ma")}
            method = {"method": "two-step"} if self.method == "two-stage" else {}
            return tarma.fit_arma_garch(series, **lags, **self._variance() | method, **terms), None
        arguments, selection = self.specify(series, terms)
        cuts = None if self.threshold is None else real_numbers("--threshold", self.threshold)
        threshold = cuts[0] if cuts and len(cuts) == 1 else cuts
        fit = tarma.fit_tarma_garch(series, **arguments, threshold=threshold, loss=self.loss)
        if selection:  # it repeats its own fit's warnings and notes, which the fit prints
            others = tuple(text for text in selection.warnings if text not in fit.warnings)
            selection = replace(selection, warnings=others, fit=replace(selection.fit, notes=()))
        return fit, selection

    def _variance(self) -> dict[str, Any]:
        orders = {"arch": self.arch, "garch": garch_order(self.arch, self.garch)}
        method = {"method": self.method} if self.method else {}
        return orders | method | {"distribution": self.distribution}

    def _lags(self, part: str, regimes: int) -> Any:
        text = getattr(self, part) or ("3" if self.select and part == "ar" else "1")
        shared, sides = order_or_lags(f"--{part}", text), ["lower", "middle", "upper"]
        own = [getattr(self, f"{side}_{part}") for side in sides]
        if own[1] is not None and regimes != 3:
            raise InputError(f"--middle-{part} needs --regimes 3.")
        if own == [None] * 3:
            return shared
        shared = list(range(1, shared + 1)) if isinstance(shared, int) else shared
        lags = [
            shared if t is None else lag_list(f"--{s}-{part}", t)
            for s, t in zip(sides, own, strict=True)
        ]
        return lags if regimes == 3 else lags[::2]


@dataclass(frozen=True)
class FollowUp:
    """What to do with the fit."""

    level: Annotated[float, option("Level of the threshold's confidence set.", "P")] = 0.95
    profile_plot: Annotated[Path | None, option("Draw that confidence set.", "FILE")] = None
    extra_regime: Annotated[int, option("Test for a third regime, with this many draws.", "B")] = 0
    impulse: Annotated[int | None, option("Impulse responses up to this horizon.", "H")] = None
    shock: Annotated[str, option("Their shocks, in the series' units, as -1,1.", "LIST")] = "1"
    impulse_plot: Annotated[Path | None, option("Draw them.", "FILE")] = None
    seed: Seed = None
    save: Annotated[Path | None, option("Save the model, for forecast.", "FILE.json")] = None

    def parts(self, fit: Any, jobs: int) -> dict[str, Any]:
        """The further results by their keys in the JSON."""
        free = 0 if fit.threshold_fixed else len(fit.profiles)
        found = {"threshold_set": fit.threshold_set(self.level) if free else None}
        if free == 2:
            found["second_threshold_set"] = fit.threshold_set(self.level, which=1)
        if self.extra_regime:
            found["extra_regime"] = fit.test_extra_regime(self.extra_regime, self.seed, jobs=jobs)
        if self.impulse is not None or self.impulse_plot:
            horizon, shocks = (
                12 if self.impulse is None else self.impulse,
                real_numbers("--shock", self.shock),
            )
            found["impulse_response"] = fit.impulse_response(horizon, shocks, self.seed)
        return found


def fit(
    file: File, data: Input, model: Model, terms: Terms, then: FollowUp, output: Output
) -> None:
    """Fit a threshold ARMA-GARCH model, or a linear one.

    The lower regime holds where the threshold variable, --delay dates earlier, was at or below the
    threshold. We recommend --method joint.

    \b
    Examples:
      tarma fit strikes.csv --log10 --ar 1,12 --lower-ma 3,12,13 --upper-ma 1,3 --latex table.tex
      tarma fit prices.csv --returns --ma 0 --method joint --leverage --distribution t
      tarma fit strikes.csv --log10 --select --regimes 2,3 --save model.json
    """
    plots = {"threshold_set": then.profile_plot, "impulse_response": then.impulse_plot}
    files = {
        "profile_plot": then.profile_plot,
        "impulse_plot": then.impulse_plot,
        "save": then.save,
    }
    output.check(file, terms.exog_file, **files)
    if then.profile_plot and (model.threshold is not None or model.regimes == "1"):
        raise InputError("A fixed threshold has no profile. Leave out --threshold or the plot.")
    with data.opened(file) as series, compiling():
        result, selection = model.fitted(series, terms.arguments(data, file, model.select))
        parts = then.parts(result, model.jobs)
        for name, path in plots.items():
            if path:
                draw(parts[name], path)
        if then.save:
            result.save(then.save)
        shown = [part for part in (selection, result, *parts.values()) if part is not None]
        parts["selection"] = selection
        more = {name: None if part is None else part.to_dict() for name, part in parts.items()}
        texts = [part.summary() for part in shown]
        if selection:
            texts[0] += f"\nAs options: {_as_options(selection)}"
        output.deliver(result, series, "\n\n".join(texts), more)


def _as_options(selection: Any) -> str:
    """The chosen model, ready to be pasted in place of --select."""
    words, variable = [], selection.variable
    for part in ("ar", "ma"):
        for side, lags in zip(
            selection.fit.regime_shares.index, getattr(selection, part), strict=True
        ):
            words += [f"--{side}-{part}", ",".join(map(str, lags)) or "0"]
    words += ["--delay", str(selection.delay), "--regimes", str(selection.regimes)]
    if variable is not None:
        switch = selection.fit.model.switch
        weights = ",".join(f"{lag}:{weight:g}" for lag, weight in enumerate(switch.weights, 1))
        words += [
            "--threshold-variable",
            variable if isinstance(variable, str) else switch.outside or weights,
        ]
    return shlex.join(words)


def compare(
    models: Annotated[list[str], typer.Argument(metavar="MODEL...", help="Saved models.")],
    output: Output,
) -> None:
    """Compare saved models of one series, on the dates that they share.

    \b
    Example:
      tarma compare linear.json two.json three.json --latex table.tex
    """
    output.check(*models)
    refuse_options("a comparison, which has no figure", Output(plot=output.plot))
    with compiling():
        output.deliver(tarma.compare_fits({path: tarma.load_model(path) for path in models}), None)
