"""What changes at the breaks of the reported model, and by how much."""

from itertools import pairwise

import numpy as np
import pandas as pd

from tarma.analysis.items import Finding, Items, Table
from tarma.analysis.steps.answer import reported_fit, searched
from tarma.analysis.workspace import Workspace
from tarma.kernels.mean_filter import CONST
from tarma.model.regressors import Break
from tarma.model.structure import REGIME_NAMES
from tarma.results.equations import UNIT_ROOT, Equation, autoregressions, describes_differences
from tarma.results.fit import Fit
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


def periods(fit: Fit) -> pd.DataFrame:
    """A row for each period between breaks, with its means and its persistence."""
    model = fit.model
    sample = fit.data.sample
    values = fit.data.cleaned()
    if describes_differences(model):
        values = np.r_[np.full(model.difference_span, np.nan), model.differenced(values)]
    ar = autoregressions(model, fit.params.to_numpy())
    edges = [0, *(shift.position for shift in model.regressors.shifts), len(sample)]
    rows = {}
    for period, (start, stop) in enumerate(pairwise(edges)):
        row = {"sample mean": float(np.nanmean(values[start:stop]))}
        if fit.thresholds:
            for name, regime_ar in zip(REGIME_NAMES[model.regimes], ar[period], strict=True):
                row[f"persistence, {name} regime"] = regime_ar.sum()
        else:
            equation = Equation(_intercept(fit, start, stop), ar[period, 0])
            is_stable = equation.largest_root < 1 - UNIT_ROOT
            row["model's mean"] = equation.fixed_point if is_stable else np.nan
            row["persistence"] = equation.persistence
        rows[f"{sample.label(start)} to {sample.label(stop - 1)}"] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("period")


def _intercept(fit: Fit, start: int, stop: int) -> float:
    """const + sum b_j mean(z_j) over these positions, without lags, outliers and jumps."""
    model = fit.model
    params = fit.params.to_numpy()
    on = fit.data.timeline(model)
    inside = slice(start, stop)
    within = on._replace(position=on.position[inside], exog=on.exog[:, inside])
    means = [
        row.values(within).mean() if row.kind == "trend" else row.usual(within)
        for row in model.regressors.rows
    ]
    return float(model.by_regime(params, CONST)[0] + model.slopes(params)[0] @ means)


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
