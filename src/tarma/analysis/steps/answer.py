"""The answer: whether there is a threshold, in what, and how the regimes differ."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from tarma.analysis.config import REFIT_KEYS
from tarma.analysis.items import (
    Caveat,
    Finding,
    Items,
    NotApplicable,
    Number,
    Plot,
    Table,
    estimates,
    numbers_of,
)
from tarma.analysis.phrases import REPEATING, counted, lags_text, listed, significant
from tarma.analysis.steps.paper_model import confidence_set, fit_plot, thresholds_text
from tarma.analysis.workspace import TEST_KEYS, Workspace
from tarma.base_result import percent
from tarma.diagnostics.fit_checks import CHECKS
from tarma.fitting.estimate import fit_model
from tarma.inference import find_result
from tarma.inference.find import find_threshold
from tarma.model.sharing import regrouped
from tarma.model.variance import Variance
from tarma.results.fit import Fit

SEARCH = "search for a threshold"
UNITS = {
    "annual": "year",
    "quarterly": "quarter",
    "monthly": "month",
    "weekly": "week",
    "daily": "day",
}


def _found(work: Workspace) -> find_result.Finding:
    """The search gets only what the user stated, and chooses the rest."""
    stated = work.arguments(work.asked.test, *TEST_KEYS, "bootstrap", "level")
    seed = work.whole_seed("search")
    return work.once(SEARCH, lambda: find_threshold(work.x, seed=seed, **stated))


def _changes_to_model(work: Workspace) -> dict[str, Any]:
    stated = {name: getattr(work.asked.model, name) for name in REFIT_KEYS}
    return {name: value for name, value in stated.items() if value is not None}


def reported_fit(work: Workspace) -> Fit:
    """The model that was tested; fitted again if [model] asks for changes to it."""
    found = _found(work)
    changes = _changes_to_model(work)
    if not changes:
        return found.fit

    def refit() -> Fit:
        model = found.fit.model
        if found.fit.thresholds and changes.get("regimes") == 3:
            third = [term._replace(regime=2) for term in model.terms if term.regime == 1]
            model = replace(model, regimes=3).keeping([*model.terms, *third])
        model = regrouped(model, None, changes.get("switching"))
        if changes.get("distribution") == "t":
            model = replace(model, distribution="t", variance=model.variance or Variance())
        method = changes.get("method", "joint")
        return fit_model(model, found.fit.data, method=method, trim=found.test.spec.trim)

    return work.once("fit with the changes in [model]", refit)


def search(work: Workspace) -> Items:
    found = _found(work)
    test = found.test
    yield from numbers_of("search", found, "p_value")
    yield from numbers_of("search", test, "statistic", "delay", "threshold")
    yield Finding(found.answer, headline=True, lead=True)
    yield Finding(
        f"The p-value is for the whole search, over {counted(len(found.candidates), 'pair')} of a "
        f"variable and a delay, and is judged at {percent(found.level)}.",
    )
    if test.data.transform:
        yield Finding("The search took logarithms, and the model is of those.", headline=True)
    if found.verdict != "threshold":
        yield Finding("That does not rule out a weak threshold, or one in another variable.", True)
    yield from map(Finding, found.notes)
    yield from map(Caveat, found.warnings)
    yield Table(
        "candidates",
        "The threshold variables that were searched. Each has its robust sup-LM statistic, the "
        "threshold at which that peaks, and a bootstrap p-value that allows for the whole search. "
        "The smallest is the answer's. It need not go with the largest statistic: each is judged "
        "by its own degrees of freedom, and by the weight that the call below gives it.",
        found.to_frame().rename_axis("threshold variable"),
    )
    caption = "Each variable's LM statistic at each of its thresholds. The dot marks the best."
    yield Plot("search", caption, (test.plot,))


def null(work: Workspace) -> Items:
    found = _found(work)
    yield Finding(
        f"The linear null is {found.null_fit.model.title}. Under the alternative, "
        f"{listed(found.test.tested)} may switch."
    )
    yield Finding(" ".join(found.reasons))
    yield Finding(REPEATING, code=found.call)


def regimes(work: Workspace) -> Items:
    fit = reported_fit(work)
    if not fit.thresholds:
        raise NotApplicable("The model has one regime.")
    result = fit.regime_table()
    lower, upper = (result.table.iloc[row] for row in (0, -1))
    unit = UNITS.get(work.data.frequency, "period")
    yield Finding(
        f"The threshold is at {thresholds_text(work, fit)}. The lower regime holds "
        f"{percent(lower.share)} of the time, for {lower.mean_spell:.1f} {unit}s on average; the "
        f"upper one {percent(upper.share)}, for {upper.mean_spell:.1f}.",
        headline=True,
    )
    yield Finding(
        f"From the lower regime to the upper, {_differences(fit)}and the residuals' s.d. from "
        f"{significant(lower.volatility, 2)} to {significant(upper.volatility, 2)}.",
        headline=True,
    )
    yield Finding(
        f"The AR coefficients sum to {lower.persistence:z.2f} in the lower regime and "
        f"{upper.persistence:z.2f} in the upper."
    )
    yield Table.of("regimes", result)


def _differences(fit: Fit) -> str:
    """The two coefficients that differ most between the outer regimes, by

    |upper - lower| / sqrt(var(upper) + var(lower) - 2 cov(upper, lower)).
    """
    model = fit.model
    clauses = {}
    for term in model.terms:
        twin = term._replace(regime=model.regimes - 1)
        if term.regime != 0 or twin not in model.terms:
            continue
        names = [model.term_name(term), model.term_name(twin)]
        lower, upper = fit.params[names]
        contrast = np.array([-1.0, 1.0])
        variance = contrast @ fit.covariance.loc[names, names].to_numpy() @ contrast
        z = abs(upper - lower) / math.sqrt(variance) if variance > 0 else 0.0
        name = _coefficient(model.term_name(term.shared))
        clauses[f"{name} goes from {significant(lower, 3)} to {significant(upper, 3)}, "] = z
    return "".join(sorted(clauses, key=clauses.__getitem__, reverse=True)[:2])


def _coefficient(name: str) -> str:
    if name == "const":
        return "the intercept"
    if name[:2] in ("ar", "ma") and name[2:].isdecimal():
        return f"the {name[:2].upper()} coefficient at lag {name[2:]}"
    return f"the coefficient of {name}"


def model(work: Workspace) -> Items:
    found = _found(work)
    fit = reported_fit(work)
    yield from estimates("model", fit.params, fit.std_errors)
    yield from numbers_of("model", fit, "log_likelihood", "aic", "bic")
    for name, value in zip(("threshold", "second_threshold"), fit.thresholds, strict=False):
        yield Number("model", name, value)

    changes = _changes_to_model(work)
    origin = "the one that was tested" if fit.thresholds else "the linear null"
    if changes:
        origin += f", with your {listed(changes)}"
    yield Finding(f"The model to report is {origin}: {fit.model.title}.", headline=True)
    if fit.thresholds:
        lags = f"{lags_text(fit.ar[0], 'AR')} and {lags_text(fit.ma[0], 'MA')}"
        yield Finding(f"It has {lags}.", headline=True)
    elif fit.model.differences and "const" in fit.params:
        yield Finding("Its constant gives the series a drift.", headline=True)
    if not fit.thresholds and changes.keys() & {"regimes", "switching"}:
        yield Caveat(
            "No threshold was found, so this model has no regimes to apply your settings to."
        )
    yield from (Caveat(text) for text in fit.warnings if text not in found.warnings)
    yield Table.of("model", fit)
    yield fit_plot("model_fit", "The series with the fitted values.", fit, work.label)


def threshold_set(work: Workspace) -> Items:
    fit = reported_fit(work)
    if not fit.thresholds or fit.threshold_fixed:
        raise NotApplicable("The model has no estimated threshold.")
    yield from confidence_set(fit, "model_threshold", "model_threshold")


def checks(work: Workspace) -> Items:
    result = reported_fit(work).diagnostics(seed=work.rng("checks"))
    for name, p_value in result.table["p_value"].items():
        yield Number("checks", f"{name}_p_value", p_value)
    failed = [CHECKS[name].title.lower().replace("arch", "ARCH") for name in result.failed()]
    total = result.table["p_value"].count()
    if failed:
        text = f"Its residuals fail {len(failed)} of {total} checks at 5%: {listed(failed)}."
    else:
        text = f"Its residuals pass all {total} checks at 5%."
    yield Finding(text, headline=True)
    yield from map(Caveat, result.advice)
    yield Table.of("checks", result)
    caption = "The standardized residuals, their quantiles and their correlograms."
    yield Plot("model_checks", caption, (result.plot,), height=4.6)
