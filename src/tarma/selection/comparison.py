"""Several fits of one series, side by side on the dates that they share."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tarma.data.calendars import place
from tarma.errors import Caution, InputError
from tarma.model.preparation import BASES
from tarma.results.columns import model_columns
from tarma.results.fit import Fit
from tarma.results.summary import has_second_stage, method_text, modelled, span
from tarma.support.arguments import listed, refusal, yes_or_no
from tarma.support.base_result import Result, remarks


@dataclass(frozen=True, repr=False, eq=False)
class FitComparison(Result):
    """`table` has a row for each fit; its likelihood and criteria sum over `dates` alone.

    With `coefficients=True`, `summary`, `to_frame`, `to_html` and `to_latex` give an article's
    table instead: a column for each model, with its estimates, its sample and its fit.
    """

    table: pd.DataFrame
    dates: pd.Index
    warnings: tuple[str, ...]
    fits: tuple[Fit, ...]
    _by_coefficient: bool = False  # which of the two tables is laid out

    @property
    def n_used(self) -> int:
        return len(self.dates)

    def to_frame(self, coefficients: bool = False) -> pd.DataFrame:
        """`table`; or each parameter's estimate and std_error, with a column for each model."""
        if not yes_or_no("coefficients", coefficients):
            return self.table
        columns = [fit.to_frame()[["estimate", "std_error"]].stack() for fit in self.fits]
        frame = pd.concat(columns, axis=1, keys=self.table.index, sort=False)
        return frame.rename_axis(["parameter", "value"])

    def to_dict(self) -> dict[str, Any]:
        models = self.table.reset_index().to_dict("records")
        for model, fit in zip(models, self.fits, strict=True):
            model["params"] = fit.params
            model["std_errors"] = fit.std_errors
        return {"n_used": self.n_used, "models": models, "warnings": self.warnings}

    def to_latex(self, digits: int = 3, *, coefficients: bool = False) -> str:
        """The table for an article, which needs only booktabs.

        Parameters
        ----------
        digits : int
        coefficients : bool
            Give each model a column, with its estimates and their standard errors.
        """
        return Result.to_latex(self._laid_out(coefficients), digits)

    def to_html(self, digits: int = 3, *, coefficients: bool = False) -> str:
        """The table of `to_latex` in HTML, with its caption and its note."""
        return Result.to_html(self._laid_out(coefficients), digits)

    def summary(self, coefficients: bool = False) -> str:
        """The criteria in plain text; with `coefficients`, the table of `to_latex`."""
        shown = self._laid_out(coefficients)
        if coefficients:
            from tarma.report.tables import to_text

            text = to_text(shown.table_body())
        else:
            table = shown.table_body().drop(columns="method")
            text = table.to_string(
                float_format="{:.2f}".format,
                formatters={"rmse": "{:.4g}".format},
                index_names=False,
            )
        return "\n".join([self.table_caption(), "", text, *remarks(self.warnings, [shown._note()])])

    def _laid_out(self, coefficients: bool) -> "FitComparison":
        return self._with(_by_coefficient=yes_or_no("coefficients", coefficients))

    def table_body(self) -> pd.DataFrame:
        if self._by_coefficient:
            return model_columns(self.fits, self.table)
        return self.table.drop(columns="n_used")

    def table_caption(self) -> str:
        dates = span(self.dates) or f"{place(self.dates, 0)} to {place(self.dates, -1)}"
        series = modelled(self.fits[0], transformed=False)
        return f"Fits of {series} compared on {self.n_used:,} common dates, {dates}"

    def table_note(self) -> str:
        return " ".join([self._note(), *self.warnings])

    def _note(self) -> str:
        note = (
            "Each fit keeps its own estimates. The parameters count estimated thresholds and "
            "breaks. A lower criterion is better, but is no test for a threshold."
        )
        if any(fit.data.transform for fit in self.fits):
            note += (
                " The likelihood, the criteria and the RMSE are on the scale of the series itself, "
                "so they differ from those that a fit in logarithms reports."
            )
        if not self._by_coefficient:
            return note
        return (
            "Standard errors, in brackets, allow for heteroskedasticity, and take thresholds and "
            "the dates of breaks as known. LS is least squares, and (Q)ML is (quasi-)maximum "
            f"likelihood. {note}"
        )


def compare_fits(fits: Iterable[Fit] | Mapping[str, Fit]) -> FitComparison:
    """Put several fits of one series in one table, on the dates that all of them use.

        AIC = 2 k - 2 log L,    BIC = k log n - 2 log L

    A fit in logarithms has its likelihood taken back to the series' own units.

    Parameters
    ----------
    fits : list of Fit, or dict
        Linear or threshold fits. The keys of a dict name the models.

    Returns
    -------
    FitComparison
        Its `to_latex(coefficients=True)` is an article's table, with a column for each model.

    Examples
    --------
    >>> import tarma
    >>> process = tarma.Process(tarma.Regime(1, ar=0.5), tarma.Regime(-1, ar=0.5))
    >>> x = tarma.simulate(process, 300, seed=1)
    >>> fits = {"linear": tarma.fit_arma_garch(x, ma=0), "threshold": tarma.fit_tarma(x, ma=0)}
    >>> tarma.compare_fits(fits).table["bic"].idxmin()
    'threshold'
    """
    by_label = _labelled(fits)
    shared = pd.concat(map(_by_date, by_label.values()), axis=1, join="inner", keys=list(by_label))
    values = shared.xs("value", axis=1, level=1).to_numpy()
    nobs = len(shared)
    if nobs < 2 or not np.allclose(values, values[:, :1], rtol=1e-8, atol=1e-8 * values.std()):
        raise InputError(
            "These fits are not of the same values on the same dates. Fit each to one series, and "
            "ask for differences or logarithms by their arguments.",
            "fits",
        )
    rows = []
    for label, fit in by_label.items():
        log_likelihood = float(shared[label, "log_density"].to_numpy().sum())
        rows.append(
            {
                "method": method_text(fit),
                "regimes": fit.model.regimes,
                "parameters": fit.n_params,
                "n_used": nobs,
                "log_likelihood": log_likelihood,
                "aic": 2 * fit.n_params - 2 * log_likelihood,
                "bic": math.log(nobs) * fit.n_params - 2 * log_likelihood,
                "rmse": math.sqrt((shared[label, "error"] ** 2).mean()),
            }
        )
    table = pd.DataFrame(rows, pd.Index(list(by_label), name="model"))
    return FitComparison(table, shared.index, _warnings(by_label), tuple(by_label.values()))


def _labelled(fits: Iterable[Fit] | Mapping[str, Fit]) -> dict[str, Fit]:
    """The fits by their keys or their titles, which are numbered if two are the same."""
    models = listed("fits", fits.values() if isinstance(fits, Mapping) else fits, 1, 100)
    for model in models:
        if not isinstance(model, Fit):
            raise refusal("fits", "a list of fitted models", type(model).__name__)
    labels = [fit.model.title for fit in models]
    if isinstance(fits, Mapping):
        labels = [str(key) for key in fits]
    if len(set(labels)) < len(labels):
        labels = [f"{number}. {label}" for number, label in enumerate(labels, 1)]
    return dict(zip(labels, models, strict=True))


def _by_date(fit: Fit) -> pd.DataFrame:
    """The series, the one-step error and the log density, all in the series' own units.

    For y = log_b x, the change of variable gives log f(x) = log f(y) - log(x log b).
    """
    values = fit.series.iloc[-fit.n_used :]
    fitted = fit.fitted
    log_density = fit.log_densities
    if fit.data.transform:
        base = BASES[fit.data.transform]
        values = base**values
        fitted = base**fitted
        log_density = log_density - np.log(values * math.log(base))
    return pd.DataFrame({"value": values, "error": values - fitted, "log_density": log_density})


def _warnings(fits: Mapping[str, Fit]) -> tuple[Caution, ...]:
    warnings = []
    staged = [name for name, fit in fits.items() if has_second_stage(fit) and fit.method != "joint"]
    if staged:
        text = f"Fitted in two stages, so not at the likelihood's maximum: {'; '.join(staged)}."
        warnings.append(Caution(text, "two_stage"))
    if any(fit.outliers for fit in fits.values()):
        warnings.append(Caution("A robust fit has no likelihood to compare.", "robust"))
    return tuple(warnings)
