"""The answer: whether there is a threshold, in what, and the model to report."""

from dataclasses import replace
from typing import Any

from tarma.analysis.config import REFIT_KEYS
from tarma.analysis.items import (
    REPEATING,
    Caveat,
    Finding,
    Item,
    Items,
    NotApplicable,
    Number,
    Plot,
    SecondOpinion,
    Table,
    estimates,
    numbers_of,
)
from tarma.analysis.steps.paper_model import confidence_set, fit_plot
from tarma.analysis.workspace import TEST_KEYS, Workspace
from tarma.diagnostics.fit_checks import CHECKS
from tarma.model.regime_terms import regrouped
from tarma.model.variance import Variance
from tarma.results.fit import Fit
from tarma.results.fitting import fit_model
from tarma.selection import find_result
from tarma.selection.find import find_threshold
from tarma.support.base_result import percent
from tarma.support.phrases import counted, in_words, lags_text

SEARCH = "search for a threshold"


def searched(work: Workspace) -> find_result.Finding:
    """The search gets only what the user stated, and chooses the rest."""
    stated = work.arguments(work.asked.test, *TEST_KEYS, "bootstrap", "level")
    seed = work.whole_seed("search")
    return work.once(SEARCH, lambda: find_threshold(work.x, seed=seed, **stated))


def _changes_to_model(work: Workspace) -> dict[str, Any]:
    stated = {name: getattr(work.asked.model, name) for name in REFIT_KEYS}
    return {name: value for name, value in stated.items() if value is not None}


def reported_fit(work: Workspace) -> Fit:
    """The model that was tested; fitted again if [model] asks for changes to it."""
    found = searched(work)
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
    found = searched(work)
    test = found.test
    yield from numbers_of("search", found, "p_value")
    yield from numbers_of("search", test, "statistic", "delay", "threshold")
    yield Finding(found.answer, headline=True, lead=True, see=("breaks",))
    p_values = found.candidates["p_value"]
    tied = p_values.index[p_values == found.p_value].drop(test.threshold_variable)
    if found.verdict == "threshold" and len(tied):
        yield Finding(
            f"Its p-value ties with that of {in_words(tied)}, so the variable and the delay are "
            "less sure than the threshold.",
            headline=True,
        )
    yield Finding(
        f"The p-value is for the whole search, over {counted(len(found.candidates), 'pair')} of a "
        f"variable and a delay, and is judged at {percent(found.level)}.",
    )
    if test.data.transform:
        yield Finding("The search took logarithms, and the model is of those.", headline=True)
    if found.verdict != "threshold":
        yield Finding(
            "That does not rule out a weak threshold, or one in another variable. A break in the "
            "variance is not tested.",
            headline=True,
        )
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


def disagreement(work: Workspace, opinions: list[SecondOpinion]) -> list[Item]:
    """A caveat on the search's verdict, if a test of the paper's procedure gives the other one."""
    found = work.computed(SEARCH)
    if found is None:
        return []
    has_threshold = found.verdict == "threshold"
    clauses = [
        f"in {opinion.variable} under the null {opinion.null} ({opinion.p_text})"
        for opinion in opinions
        if (opinion.p_value <= found.level) != has_threshold
    ]
    if not clauses:
        return []
    if has_threshold:
        finds = "no threshold"
        why = (
            "A test can miss a threshold at another variable or delay, or under another null. "
            "Quote the search, whose p-value allows for all the variables that it tried."
        )
    else:
        finds = "a threshold"
        why = (
            "A test can take for a threshold a season, a trend or a break that its null lacks. "
            "Quote the search, which weighed these in choosing its null; but that does not prove "
            "its null right, and the verdict may depend on it."
        )
    text = f"The paper's procedure, below, finds {finds} {in_words(clauses)}. {why}"
    return [Caveat(text, see=("threshold_test",), part=SEARCH)]


def null(work: Workspace) -> Items:
    found = searched(work)
    yield Finding(
        f"The linear null is {found.null_fit.model.title}. Under the alternative, "
        f"{in_words(found.test.tested)} may switch."
    )
    yield Finding(" ".join(found.reasons))
    yield Finding(REPEATING, code=found.call)


def model(work: Workspace) -> Items:
    found = searched(work)
    fit = reported_fit(work)
    yield from estimates("model", fit.params, fit.std_errors)
    yield from numbers_of("model", fit, "log_likelihood", "aic", "bic")
    for name, value in zip(("threshold", "second_threshold"), fit.thresholds, strict=False):
        yield Number("model", name, value)

    changes = _changes_to_model(work)
    origin = "the one that was tested" if fit.thresholds else "the linear null"
    if changes:
        origin += f", with your {in_words(changes)}"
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
    # The search's own warnings stand above, some of them in other words.
    codes = {warning.code for warning in found.warnings}
    told = [warning for warning in found.test.warnings if warning.code in codes]
    yield from (Caveat(text) for text in fit.warnings if text not in told)
    yield Table.of("model", fit)
    yield fit_plot("model_fit", "The series with the fitted values.", fit, work.label)


def threshold_set(work: Workspace) -> Items:
    fit = reported_fit(work)
    if not fit.thresholds or fit.threshold_fixed:
        raise NotApplicable("The model has no estimated threshold.")
    yield from confidence_set(fit, "model_threshold", "model_threshold")


def checks(work: Workspace) -> Items:
    fit = reported_fit(work)
    result = fit.diagnostics(seed=work.rng("checks"))
    for name, p_value in result.table["p_value"].items():
        yield Number("checks", f"{name}_p_value", p_value)
    failed = [CHECKS[name].title.lower().replace("arch", "ARCH") for name in result.failed()]
    total = result.table["p_value"].count()
    if failed:
        text = f"Its residuals fail {len(failed)} of {total} checks at 5%: {in_words(failed)}."
    else:
        text = f"Its residuals pass all {total} checks at 5%."
    yield Finding(text, headline=True)
    by_remedy: dict[str, list[str]] = {}
    for name in result.failed():
        by_remedy.setdefault(CHECKS[name].advice(fit), []).append(CHECKS[name].finding)
    for remedy, findings in by_remedy.items():
        yield Caveat(" ".join([*findings, remedy]))
    yield Table.of("checks", result)
    caption = "The standardized residuals, their quantiles and their correlograms."
    yield Plot("model_checks", caption, (result.plot,), height=4.6)
