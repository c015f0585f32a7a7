"""`tarma fit`, and the options that describe a model."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import tarma
from tarma.cli.command import compiling
from tarma.cli.options import (
    Arch,
    File,
    Garch,
    Input,
    Trim,
    garch_order,
    option,
    refuse_options,
    switch,
    whole_numbers,
)
from tarma.cli.output import Output, draw
from tarma.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Lags = str | None


@dataclass(frozen=True)
class Model:
    """The lags, delay and estimator of a threshold model."""

    ar: Annotated[Lags, option("AR order, or lags as 1,12.  [default: 1]", "LAGS")] = None
    ma: Annotated[Lags, option("MA order, or lags.  [default: 1]", "LAGS")] = None
    lower_ar: Annotated[
        Lags, option("The lower regime's own AR lags, as 1,12 or 1-3; 0 for none.", "LAGS")
    ] = None
    upper_ar: Annotated[Lags, option("The upper regime's own AR lags.", "LAGS")] = None
    lower_ma: Annotated[Lags, option("The lower regime's own MA lags.", "LAGS")] = None
    upper_ma: Annotated[Lags, option("The upper regime's own MA lags.", "LAGS")] = None
    arch: Arch = 1
    garch: Garch = None
    delay: Annotated[Lags, option("The lag that sets the regime.  [default: 1]", "D")] = None
    trim: Trim = 0.25
    threshold: Annotated[float | None, option("Fix the threshold at this value.", "R")] = None
    loss: Annotated[str, option("'squares', or 'robust' to resist outliers.", "NAME")] = "squares"
    select: Annotated[
        bool,
        switch(
            "--select",
            "Choose among the given lags and delays; by default --ar 3 --ma 1 --delay 1-3.",
        ),
    ] = False
    criterion: Annotated[str, option("For --select: 'bic' or 'aic'.", "NAME")] = "bic"

    def specify(self, series: "pd.Series") -> tuple[dict[str, Any], Any]:
        """The model as the library's arguments, and the selection that led to it, if any."""
        delays = whole_numbers("--delay", self.delay or ("1-3" if self.select else "1"))
        ar, ma = self._lags("ar", "3" if self.select else "1"), self._lags("ma", "1")
        shared = {"trim": self.trim, "arch": self.arch, "garch": garch_order(self.arch, self.garch)}
        if not self.select:
            refuse_options("a fit without --select", Model(criterion=self.criterion))
            if len(delays) > 1:
                raise InputError("--delay takes one value. To choose among several, add --select.")
            return {"ar": ar, "ma": ma, "delay": delays[0], **shared}, None
        if self.threshold is not None:
            raise InputError("--select searches for the threshold. Leave out it or --threshold.")
        best = tarma.select_tarma(series, ar, ma, delays, self.trim, self.criterion)
        return {"ar": best.ar, "ma": best.ma, "delay": best.delay, **shared}, best

    def fitted(self, series: "pd.Series") -> tuple[Any, Any]:
        """The two-stage fit, and the selection that led to it, if any."""
        arguments, selection = self.specify(series)
        fit = tarma.fit_tarma_garch(series, **arguments, threshold=self.threshold, loss=self.loss)
        if selection:  # it repeats its own fit's warnings and notes, which the fit prints
            others = tuple(text for text in selection.warnings if text not in fit.warnings)
            selection = replace(selection, warnings=others, fit=replace(selection.fit, notes=()))
        return fit, selection

    def _lags(self, part: str, default: str) -> tuple[list[int], ...]:
        both = getattr(self, part) or default
        if both.strip().isdecimal():  # one number is an order, as in `tarma test`
            both = f"1-{both}" if both.strip("0 ") else "0"
        lags = _lag_list(f"--{part}", both)
        own = {side: getattr(self, f"{side}_{part}") for side in ("lower", "upper")}
        return tuple(
            lags if text is None else _lag_list(f"--{side}-{part}", text)
            for side, text in own.items()
        )


def _lag_list(flag: str, text: str) -> list[int]:
    lags = [] if text.strip() in ("", "0", "none") else whole_numbers(flag, text)
    if 0 in lags:
        raise InputError(f"{flag} takes lags from 1 up, or 0 alone for none; got {text!r}.")
    return sorted(set(lags))


def fit(
    file: File,
    data: Input,
    model: Model,
    output: Output,
    level: Annotated[float, option("Level of the threshold's confidence set.", "P")] = 0.95,
    profile_plot: Annotated[Path | None, option("Draw that confidence set.", "FILE")] = None,
    save: Annotated[Path | None, option("Save the model, for forecast.", "FILE.json")] = None,
) -> None:
    """Fit a threshold ARMA-GARCH model.

    The mean is fitted first, then a GARCH model to its residuals. The lower regime holds where
    the series, --delay dates earlier, was at or below the threshold.

    \b
    Examples:
      tarma fit strikes.csv --log10 --ar 1,12 --lower-ma 3,12,13 --upper-ma 1,3 --latex table.tex
      tarma fit strikes.csv --log10 --select --save model.json
    """
    output.check(file, profile_plot=profile_plot, save=save)
    if profile_plot and model.threshold is not None:
        raise InputError("A fixed threshold has no profile. Leave out --threshold or the plot.")
    with data.opened(file) as series, compiling():
        result, selection = model.fitted(series)
        region = None if result.threshold_fixed else result.threshold_set(level)
        if profile_plot:
            draw(region, profile_plot)
        if save:
            result.save(save)
        more = {"threshold_set": region, "selection": selection}
        output.deliver(
            result,
            series,
            "\n\n".join(part.summary() for part in (selection, result, region) if part is not None),
            {name: None if part is None else part.to_dict() for name, part in more.items()},
        )
