"""`tarma fit` and `tarma compare`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import tarma
from tarma.cli.inputs import Input
from tarma.cli.model import ModelFlags, TermFlags, as_options
from tarma.cli.options import File, Seed, Text, given, option, real_numbers, refuse_options, switch
from tarma.cli.output import Output, draw
from tarma.errors import InputError
from tarma.support.files import write_text

# The option of each further plot, and the result that it draws.
_PLOTS = {
    "profile_plot": "threshold_set",
    "diagnostics_plot": "diagnostics",
    "skeleton_plot": "skeleton",
    "impulse_plot": "impulse_response",
}


@dataclass(frozen=True)
class FollowUp:
    """What to do with the fit."""

    level: Annotated[float, option("Level of the threshold's confidence set.", "P")] = 0.95
    profile_plot: Annotated[Path | None, option("Draw that confidence set.", "FILE")] = None
    wald: Annotated[
        list[str] | None,
        option("Test a restriction, as 'lower_ar1 = upper_ar1'; several jointly.", "TEXT"),
    ] = None
    diagnostics: Annotated[bool, switch("--diagnostics", "Check the residuals.")] = False
    diagnostics_plot: Annotated[Path | None, option("Draw those checks.", "FILE")] = None
    regime_table: Annotated[
        bool, switch("--regime-table", "Each regime's share, spell, mean, persistence, volatility.")
    ] = False
    skeleton: Annotated[
        bool, switch("--skeleton", "Fixed points and cycles of the model without shocks.")
    ] = False
    skeleton_plot: Annotated[Path | None, option("Draw them.", "FILE")] = None
    extra_regime: Annotated[int, option("Test for a third regime, with this many draws.", "B")] = 0
    impulse: Annotated[int | None, option("Impulse responses up to this horizon.", "H")] = None
    shock: Annotated[Text, option("Their shocks, as -1,1.  [default: 1]", "LIST")] = None
    shock_units: Annotated[
        Text, option("'series' (the default), or 'sd' for standard deviations.", "NAME")
    ] = None
    shock_kind: Annotated[
        Text,
        option("'added' to the one drawn (the default), or 'fixed' as by Koop et al.", "NAME"),
    ] = None
    impulse_plot: Annotated[Path | None, option("Draw the responses.", "FILE")] = None
    seed: Seed = None
    save: Annotated[Path | None, option("Save the model, for forecast.", "FILE.json")] = None

    def results(self, fit: "tarma.Fit", jobs: int) -> dict[str, Any]:
        """The further results, by their keys in the JSON."""
        n_estimated = 0 if fit.threshold_fixed else len(fit.profiles)
        results: dict[str, Any] = {"threshold_set": None}
        if n_estimated:
            results["threshold_set"] = fit.threshold_set(self.level)
        if n_estimated == 2:
            results["second_threshold_set"] = fit.threshold_set(self.level, which=1)
        if self.wald:
            results["wald_test"] = fit.wald_test(self.wald)
        if self.regime_table:
            results["regime_table"] = fit.regime_table()
        if self.skeleton or self.skeleton_plot:
            results["skeleton"] = fit.skeleton()
        if self.diagnostics or self.diagnostics_plot:
            results["diagnostics"] = fit.diagnostics(seed=self.seed or 0)
        if self.extra_regime:
            results["extra_regime"] = fit.test_extra_regime(self.extra_regime, self.seed, jobs=jobs)
        shock = self.shock and real_numbers("--shock", self.shock)
        of_shock = {"shock": shock, "units": self.shock_units, "kind": self.shock_kind}
        impulse = given({"horizon": self.impulse} | of_shock)
        if impulse or self.impulse_plot:
            results["impulse_response"] = fit.impulse_response(**impulse, seed=self.seed)
        return results


def fit(
    file: File, data: Input, model: ModelFlags, terms: TermFlags, then: FollowUp, output: Output
) -> None:
    """Fit a threshold ARMA-GARCH model, or a linear one.

    The lower regime holds where the threshold variable, --delay dates earlier, was at or below the
    threshold. We recommend --method joint.

    \b
    Examples:
      tarma fit strikes.csv --log10 --ar 1,12 --lower-ma 3,12,13 --upper-ma 1,3 --latex table.tex
      tarma fit prices.csv --returns --ma 0 --method joint --leverage --distribution t
      tarma fit strikes.csv --log10 --wald "lower_ar1 = upper_ar1" --regime-table --diagnostics
      tarma fit strikes.csv --log10 --select --regimes 2,3 --save model.json
    """
    plots = {name: getattr(then, name) for name in _PLOTS}
    output.check(file, terms.exog_file, **plots, save=then.save)
    if then.profile_plot and (model.threshold is not None or model.regimes == "1"):
        raise InputError("A fixed threshold has no profile. Leave out --threshold or the plot.")
    with data.opened(file) as series:
        fitted = model.fitted(series, terms.arguments(data, file, series))
        results = then.results(fitted.fit, model.jobs)
        for name, path in given(plots).items():
            draw(results[_PLOTS[name]], path)
        if then.save:
            fitted.fit.save(then.save)

        texts = [one.summary() for one in (fitted.fit, *results.values()) if one is not None]
        if selection := fitted.selection:
            texts.insert(0, f"{selection.summary()}\nAs options: {as_options(selection)}")
        results["selection"] = selection
        more = {key: None if one is None else one.to_dict() for key, one in results.items()}
        output.deliver(fitted.fit, series, "\n\n".join(texts), more)


def compare(
    models: Annotated[list[str], typer.Argument(metavar="MODEL...", help="Saved models.")],
    output: Output,
    coefficients: Annotated[
        bool, switch("--coefficients", "A column for each model, with its estimates.")
    ] = False,
    html: Annotated[Path | None, option("Write the table as HTML.", "FILE")] = None,
) -> None:
    """Compare saved models of one series, on the dates that they share.

    \b
    Example:
      tarma compare linear.json two.json three.json --coefficients --latex table.tex
    """
    output.check(*models, html=html)
    refuse_options("a comparison, which has no figure", output, "plot")
    comparison = tarma.compare_fits({path: tarma.load_model(path) for path in models})
    if html:
        write_text(html, comparison.to_html(output.digits, coefficients=coefficients))
    text = comparison.summary(coefficients=coefficients)
    output.deliver(comparison, None, text, coefficients=coefficients)
