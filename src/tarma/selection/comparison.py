"""Several fits of one series, side by side on the dates that they share."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tarma.arguments import listed, refusal
from tarma.base_result import Result, remarks
from tarma.calendars import place
from tarma.errors import Caution, InputError
from tarma.model.data import BASES
from tarma.results.fit import Fit
from tarma.results.summary import method_text


@dataclass(frozen=True, repr=False, eq=False)
class FitComparison(Result):
    """`table` has a row for each fit; its likelihood and criteria sum over `dates` alone."""

    table: pd.DataFrame
    dates: pd.Index
    warnings: tuple[str, ...]

    @property
    def n_used(self) -> int:
        return len(self.dates)

    def to_frame(self) -> pd.DataFrame:
        return self.table.copy()

    def to_dict(self) -> dict[str, Any]:
        models = self.table.reset_index().to_dict("records")
        return {"n_used": self.n_used, "models": models, "warnings": self.warnings}

    def table_body(self) -> pd.DataFrame:
        return self.table.drop(columns="n_used")

    def table_caption(self) -> str:
        return (
            f"Fits compared on {self.n_used:,} common dates, "
            f"{place(self.dates, 0)} to {place(self.dates, -1)}"
        )

    def table_note(self) -> str:
        return (
            "Each fit keeps its own estimates. The parameters count estimated thresholds. A lower "
            "criterion is better, but is no test for a threshold."
        )

    def summary(self) -> str:
        table = self.table_body().drop(columns="method")
        text = table.to_string(
            float_format="{:.2f}".format, formatters={"rmse": "{:.4g}".format}, index_names=False
        )
        return "\n".join(
            [self.table_caption(), "", text, *remarks(self.warnings, [self.table_note()])]
        )


def compare_fits(fits: Iterable[Fit] | Mapping[str, Fit]) -> FitComparison:
    """Put several fits of one series in one table, on the dates that all of them use.

        AIC = 2 k - 2 log L,    BIC = k log n - 2 log L

    A fit in logarithms has its likelihood taken back to the series' own units.

    Parameters
    ----------
    fits : list of Fit, or dict
        Linear or threshold fits. The keys of a dict name the rows.

    Returns
    -------
    FitComparison
    """
    named = isinstance(fits, Mapping)
    given = listed("fits", fits.values() if isinstance(fits, Mapping) else fits, 1, 100)
    if strays := [type(fit).__name__ for fit in given if not isinstance(fit, Fit)]:
        raise refusal("fits", "a list of fitted models", strays[0])
    titles = [str(name) for name in fits] if named else [fit.model.title for fit in given]
    labels = (
        [f"{i + 1}. {t}" for i, t in enumerate(titles)]
        if len(set(titles)) < len(titles)
        else titles
    )
    parts = [_by_date(fit) for fit in given]
    shared = pd.concat(parts, axis=1, join="inner", keys=labels)
    values = shared.xs("value", axis=1, level=1).to_numpy()
    if len(shared) < 2 or not np.allclose(
        values, values[:, :1], rtol=1e-8, atol=1e-8 * values.std()
    ):
        raise InputError(
            "These fits are not of the same values on the same dates. Fit each to one series, and "
            "ask for differences or logarithms by their arguments.",
            "fits",
        )
    rows, n = [], len(shared)
    for label, fit in zip(labels, given, strict=True):
        total, k = float(shared[label, "density"].to_numpy().sum()), fit.n_params
        rows.append(
            {
                "method": method_text(fit),
                "regimes": fit.model.regimes,
                "parameters": k,
                "n_used": n,
                "log_likelihood": total,
                "aic": 2 * k - 2 * total,
                "bic": math.log(n) * k - 2 * total,
                "rmse": math.sqrt((shared[label, "error"] ** 2).mean()),
            }
        )
    warnings = []
    if staged := [
        name
        for name, fit in zip(labels, given, strict=True)
        if fit.orders.arch and fit.method != "joint"
    ]:
        text = f"Fitted in two stages, so not at the likelihood's maximum: {'; '.join(staged)}."
        warnings.append(Caution(text, "two_stage"))
    if any(fit.outliers for fit in given):
        warnings.append(Caution("A robust fit has no likelihood to compare.", "robust"))
    return FitComparison(
        pd.DataFrame(rows, pd.Index(labels, name="model")), shared.index, tuple(warnings)
    )


def _by_date(fit: Fit) -> pd.DataFrame:
    """The series, the one-step error and the log density, all in the series' own units."""
    values, fitted, density = fit.series.iloc[-fit.n_used :], fit.fitted, fit.log_densities
    if fit.data.transform:
        base = BASES[fit.data.transform]
        values, fitted = base**values, base**fitted
        density = density - np.log(values * math.log(base))
    return pd.DataFrame({"value": values, "error": values - fitted, "density": density})
