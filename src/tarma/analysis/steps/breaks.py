"""What changes at the breaks of the reported model, and by how much."""

import numpy as np
import pandas as pd

from tarma.analysis.items import Finding, Items, Table
from tarma.analysis.steps.answer import reported_fit, searched
from tarma.analysis.workspace import Workspace
from tarma.model.regressors import Break
from tarma.results.equations import describes_differences
from tarma.results.fit import Fit
from tarma.results.regimes import periods
from tarma.support.phrases import coefficient, in_words, significant


def breaks(work: Workspace) -> Items:
    fit = reported_fit(work)
    shifts = fit.model.regressors.shifts
    if not shifts:
        return
    table = periods(fit)
    subject = "the differences" if describes_differences(fit.model) else "the series"
    if len(shifts) == 1:
        yield Finding(_shifts_text(fit), headline=True, see=("model",))
    yield Finding(_periods_text(fit, table, subject), headline=True)
    origin = "The search chose the dates for their fit"
    if "breaks" in searched(work).fixed:
        origin = "The dates are as you set"
    yield Finding(
        f"{origin}, and a break has no p-value: the one above is for a threshold.", headline=True
    )
    caption = (
        f"The periods between the breaks. The means and the persistence (the sum of the AR "
        f"coefficients) are those of {subject}."
    )
    if not fit.thresholds:
        caption += (
            " The model's mean is the intercept over 1 less the persistence, with the seasons, any "
            "trend and any regressors averaged; a root of 1 or more leaves none. So where the "
            "persistence changes, the mean need not move as the intercept does."
        )
    yield Table("breaks", caption, table)


def _shifts_text(fit: Fit) -> str:
    """Each coefficient's change at the only break."""
    words = {"level": "the intercept", "const": "the intercept"}
    if fit.model.differences:
        words = {"level": "the level", "const": "the drift"}
    clauses = []
    for term in sorted(fit.model.terms, key=lambda term: term.source):
        if isinstance(change := fit.model.regressor(term), Break):
            what = words.get(change.what) or coefficient(change.what)
            parameter = fit.model.parameter(term)
            size = significant(fit.params[parameter.name], 3)
            error = significant(fit.std_errors[parameter.name], 2)
            where = f" in the {parameter.regime} regime" if parameter.regime else ""
            clauses.append(f"{what}{where} changes by {size} (s.e. {error})")
    return f"At the break, {in_words(clauses)}."


def _periods_text(fit: Fit, table: pd.DataFrame, subject: str) -> str:
    means = in_words(significant(mean, 3) for mean in table["sample mean"])
    when = "Before and after it" if len(table) == 2 else "Period by period"
    text = f"{when}, the mean of {subject} is {means}"
    if "persistence" in table and table["persistence"].nunique() > 1:
        sums = in_words(f"{value:z.2f}" for value in table["persistence"])
        text += f", and the AR coefficients sum to {sums}"
    return f"{text}; the residuals' s.d. is {significant(float(np.sqrt(fit.sigma2)), 2)}."
