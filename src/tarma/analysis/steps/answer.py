"""The answer: whether there is a threshold, how firm that is, and the model that goes with it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from tarma.analysis.config import REFIT_KEYS, without_none
from tarma.analysis.items import (
    Caveat,
    Finding,
    Item,
    Items,
    Number,
    Plot,
    SecondOpinion,
    Table,
    estimates,
    numbers_of,
)
from tarma.analysis.steps.paper import confidence_set, fit_plot
from tarma.analysis.workspace import TEST_KEYS, Workspace
from tarma.diagnostics.fit_checks import CHECKS
from tarma.model.regressors import Break
from tarma.results.diagnostics import Diagnostics
from tarma.results.equations import (
    UNIT_ROOT,
    describes_differences,
    regime_equations,
    weights_on_differences,
)
from tarma.results.fit import Fit
from tarma.results.regimes import by_regime, periods
from tarma.results.summary import modelled
from tarma.selection import find_result
from tarma.selection.find import find_threshold
from tarma.selection.find_result import appraisal, position_text
from tarma.selection.robustness import NOT_RUN
from tarma.support.p_values import format_p_value
from tarma.support.phrases import UNITS, coefficient, counted, in_words, significant
from tarma.support.table_values import percent

SEARCH = "search for a threshold"
# The checks of a fit that find what a warning on the null has told already, by that warning's code.
_TOLD_BY = {
    "autocorrelation": "autocorrelation",
    "squares": "heteroskedastic",
    "arch": "heteroskedastic",
    "sign_bias": "leverage",
}


def searched(work: Workspace) -> find_result.Finding:
    """The search gets only what the user stated, and chooses the rest."""
    stated = work.arguments(work.asked.test, *TEST_KEYS, "bootstrap", "level")
    seed = work.whole_seed("search")
    return work.once(SEARCH, lambda: find_threshold(work.x, seed=seed, **stated))


def _changes_to_model(work: Workspace) -> dict[str, Any]:
    """What [model] asks of the model that was found; of a linear one, what is about its errors."""
    names = REFIT_KEYS if searched(work).fit.thresholds else ("distribution", "method")
    return without_none({name: getattr(work.asked.model, name) for name in names})


def reported_fit(work: Workspace) -> Fit:
    """The model that was tested; fitted again if [model] asks for changes to it."""
    fit = searched(work).fit
    changes = _changes_to_model(work)
    if not changes:
        return fit
    if switching := changes.get("switching", []):  # on top of what the test let switch
        changes["switching"] = [*fit.arguments.get("switching", []), *switching]
        common = fit.arguments.get("common", [])
        changes["common"] = [name for name in common if name not in switching]
    if fit.model.variance or changes.get("distribution") == "t" or "variance" in switching:
        changes.setdefault("method", "joint")
    else:  # least squares remains
        changes = {name: changes[name] for name in changes.keys() - {"distribution", "method"}}
    return work.once("fit with the changes in [model]", lambda: fit.refit(work.x, **changes))


def _checks(work: Workspace) -> Diagnostics:
    fit = reported_fit(work)
    return work.once("checks of the model", lambda: fit.diagnostics(seed=work.rng("checks")))


# The search


def search(work: Workspace) -> Items:
    found = searched(work)
    yield from numbers_of("search", found, "p_value")
    yield from numbers_of("search", found.test, "statistic", "delay", "threshold")
    if found.break_p_value is not None:
        yield from numbers_of("search", found, "break_p_value")
    yield Finding(found.answer, headline=True, lead=True, see=("breaks",))
    has_threshold = found.verdict == "threshold"
    if not has_threshold:
        yield Finding(
            "The search can miss a weak threshold, or one in a variable that it did not try. A "
            "break in the variance is not tested.",
            headline=True,
        )
    elif found.rivals:
        yield Finding(
            f"That is {found.test.threshold_variable}, where X[t] is {modelled(found.null_fit)}. "
            f"The p-value is as small for {in_words(found.rivals)}, so it does not say which of "
            "them sets the regime.",
            headline=True,
        )
    yield Finding(
        f"The threshold's p-value is for the whole search, over "
        f"{counted(len(found.candidates), 'pair')} of a variable and a delay, and is judged at "
        f"{percent(found.level)}.",
    )
    draws = len(found.test.draws)
    if draws + found.test.failed_draws < found.arguments["bootstrap"]:  # it stopped early
        yield Finding(f"That p-value rests on only {draws:,} bootstrap draws, and so is rough.")
    yield from map(Finding, found.notes)
    yield from map(Caveat, found.warnings)
    yield Table(
        "candidates",
        "The threshold variables that were searched.",
        found.to_frame().rename_axis("threshold variable"),
        f"X[t] is {modelled(found.null_fit)}. Each variable has its robust sup-LM statistic, and a "
        "p-value that allows for the whole search. The smallest is the answer's. It need not go "
        "with the largest statistic, as each variable has its own degrees of freedom and its own "
        "weight in the search.",
        found.table_body().rename_axis("threshold variable"),
        digits=2,
    )
    caption = "Each variable's LM statistic at each of its thresholds. The dot marks the best "
    caption += "variable's peak; any critical values are for that peak, and allow for the search."
    yield Plot("search", caption, (found.test.plot,))


def robustness(work: Workspace) -> Items:
    table = searched(work).robustness()
    names = {"in levels": "without the logarithm"}  # that search may still take differences
    variants = table.iloc[1:].rename(names)
    tried = variants[variants["verdict"] != NOT_RUN]
    same_verdict = tried["verdict"] == table["verdict"].iloc[0]
    outcomes = {
        "the verdict is the same": tried["agrees"].astype(bool),
        "the threshold is in another variable": same_verdict & ~tried["agrees"].astype(bool),
    }
    for verdict in tried["verdict"][~same_verdict]:
        outcomes[f'the verdict changes to "{verdict}"'] = tried["verdict"] == verdict
    clauses = [
        f"{in_words(tried.index[holds])}, {outcome}"
        for outcome, holds in outcomes.items()
        if holds.any()
    ]
    text = f"Searched again {'; '.join(clauses)}." if clauses else "No other search gave a verdict."
    if not same_verdict.all():
        text = f"The verdict is not firm. {text}"
    yield Finding(text, headline=True)
    caption = "The search again, without 5% of the values at either end, and on the other scale."
    notes = [f"It was not run {name}. {reason}" for name, reason in table.attrs["notes"].items()]
    if table["variable"].ne("").any():
        as_found = modelled(searched(work).null_fit)
        notes.append(f"X[t] is the series as each search models it; as found, {as_found}.")
    draws = searched(work).arguments["bootstrap"]
    p_values = table["p_value"].map(partial(format_p_value, draws=draws), na_action="ignore")
    shown = table[["verdict", "p_value", "variable", "breaks"]].assign(p_value=p_values)
    shown = shown.loc[:, shown.ne("").any()]
    shown = shown.rename(index=names, columns={"p_value": "p-value of a threshold"})
    yield Table("robustness", caption, table, " ".join(notes), shown, headline=True)


def disagreement(found: find_result.Finding, opinions: list[SecondOpinion]) -> list[Item]:
    """A caveat on the search's verdict, if a test in the appendix gives the other one."""
    has_threshold = found.verdict == "threshold"
    sentences = [one.sentence for one in opinions if one.finds_threshold != has_threshold]
    if not sentences:
        return []
    why = (
        "A test of one variable misses a threshold in another, and its null may differ. Quote the "
        "search, whose p-value allows for all the variables that it tried."
    )
    if not has_threshold:
        why = (
            "A test of one variable does not allow for the search, and can take for a threshold "
            "what its null lacks. Quote the search; but the verdict may depend on its null."
        )
    return [Caveat(" ".join([*sentences, why]), see=("threshold_test",), part=SEARCH)]


def null(work: Workspace) -> Items:
    found = searched(work)
    yield Finding(
        f"The linear null is {found.null_fit.model.title}. Under the alternative of a threshold "
        f"in {found.test.threshold_variable}, {in_words(map(coefficient, found.test.tested))} may "
        "switch."
    )
    yield Finding("It was chosen as follows.", points=found.reasons)
    yield work.repeating(found.call)


# The model


def regimes(work: Workspace) -> Items:
    fit = reported_fit(work)
    if not fit.thresholds:
        return
    result = fit.regime_table()
    table = result.table
    unit = UNITS.get(work.data.frequency, "period")

    def in_each(column: str, words: Callable[[float], str]) -> str:
        values = (f"{words(value)} in the {name}" for name, value in table[column].items())
        return f"{in_words(values)} regime"

    subject = "The threshold is" if len(fit.thresholds) == 1 else "The thresholds are"
    yield Finding(f"{subject} at {position_text(fit)}.", headline=True, see=("model_threshold",))
    yield Finding(
        f"The share of dates is {in_each('share', percent)}; a spell "
        f"lasts on average {in_words(table['mean_spell'].map('{:.1f}'.format))} {unit}s.",
        headline=True,
    )
    if differences := _differences(fit):
        text = f"From the {' to the '.join(table.index)} regime, {in_words(differences)}."
        if shifts := fit.model.regressors.shifts:
            text += f" These are the values before {shifts[0].date}."
        yield Finding(text, headline=True, see=("model",))
    yield Finding(
        f"The residuals' s.d. is {in_each('volatility', partial(significant, digits=2))}"
        f"{_variance_verdict(work, fit)}.",
        headline=True,
        see=("checks",),
    )
    when = "After the last break, the" if fit.model.regressors.shifts else "The"
    yield Finding(f"{when} AR coefficients sum to {in_each('persistence', '{:z.2f}'.format)}.")
    yield from map(Finding, _means_outside(fit, table["local_mean"]))
    yield from map(Finding, _unstable_regimes(fit, unit))
    yield Table.of("regimes", result)


def _differences(fit: Fit) -> list[str]:
    """The two coefficients that differ most between any two regimes, in standard errors."""
    params = fit.params
    covariance = fit.covariance

    def gap(a: str, b: str) -> float:
        variance = covariance.loc[a, a] + covariance.loc[b, b] - 2 * covariance.loc[a, b]
        return float(abs(params[a] - params[b]) / math.sqrt(variance)) if variance > 0 else 0.0

    gaps = {}
    for term, names in by_regime(fit).items():
        values = " to ".join(significant(value, 3) for value in params[names])
        clause = f"{coefficient(term)} goes from {values}"
        gaps[clause] = max(gap(a, b) for a, b in combinations(names, 2))
    return sorted(gaps, key=gaps.__getitem__, reverse=True)[:2]


def _subject(fit: Fit) -> str:
    """What the regimes' means and roots are about."""
    return "the differenced series" if describes_differences(fit.model) else "the series"


def _variance_verdict(work: Workspace, fit: Fit) -> str:
    """What the residual check of the variance by regime says, as the end of a sentence."""
    checks = _checks(work)
    if math.isnan(checks.table["p_value"].get("regime_variance", math.nan)):
        return ""
    if "regime_variance" in checks.failed():
        return ", so the variance changes with the regime too"
    return f", a gap that {'the GARCH' if fit.orders.arch else 'a constant'} variance can explain"


def _means_outside(fit: Fit, local_means: pd.Series) -> Iterator[str]:
    """On each regime whose own mean would end it, where the mean and the threshold compare."""
    switch = fit.model.switch
    if switch.outside:
        return
    weights: tuple[float, ...] | None = switch.weights
    if describes_differences(fit.model):
        weights = weights_on_differences(switch, fit.model.differences)
    if weights != (1.0,):
        return
    edges = [-math.inf, *fit.thresholds, math.inf]
    for regime, (name, mean) in enumerate(local_means.items()):
        if mean > edges[regime + 1]:
            side = "above the threshold: it drifts up"
        elif mean <= edges[regime]:
            side = "below the threshold: it drifts down"
        else:
            continue
        yield (
            f"In the {name} regime {_subject(fit)} heads for a local mean of {significant(mean)}, "
            f"which lies {side} out of that regime, and does not settle in it."
        )


def _unstable_regimes(fit: Fit, unit: str) -> Iterator[str]:
    """On each regime with a root of 1 or more. One at the angle a has the period 2 pi / a."""
    for name, equation in zip(fit.regime_shares.index, regime_equations(fit), strict=True):
        if equation.largest_root < 1 - UNIT_ROOT:
            continue
        angle = abs(np.angle(max(np.roots([1.0, *-equation.ar]), key=abs)))
        motion = "would not return to any level"
        if angle > UNIT_ROOT:
            motion = (
                f"would oscillate every {2 * math.pi / angle:.1f} {unit}s in swings that never "
                "shrink, which the sum of its AR coefficients does not show"
            )
        yield (
            f"The {name} regime has no mean and no half-life, as its largest root is "
            f"{equation.largest_root:.3f}. If it lasted, {_subject(fit)} {motion}. The whole model "
            "can still be stable, if the series leaves that regime."
        )


def breaks(work: Workspace) -> Items:
    fit = reported_fit(work)
    shifts = fit.model.regressors.shifts
    if not shifts:
        return
    table = periods(fit)
    subject = "the differences" if describes_differences(fit.model) else modelled(fit)
    yield Finding(_periods_text(fit, table, subject), headline=True)
    if len(shifts) == 1:
        yield Finding(_shifts_text(fit), headline=True, see=("model",))
        if "persistence" in table and table["persistence"].nunique() > 1:
            text = "As the persistence changes, the mean need not move as the intercept does."
            yield Finding(text, headline=True)
    if "breaks" not in searched(work).fixed:
        yield Finding(
            "The search dated each break by the best fit; standard errors take the dates as known."
        )
    note = f"The means and the persistence (the sum of the AR coefficients) are those of {subject}."
    if not fit.thresholds:
        note += (
            " The model's mean is the intercept over 1 less the persistence, with the seasons, any "
            "trend and any regressors averaged; a root of 1 or more leaves none. So where the "
            "persistence changes, the mean need not move as the intercept does."
        )
    digits = dict.fromkeys(["sample mean", "model's mean"], "#.4g")
    yield Table("breaks", "The periods between the breaks.", table, note, table, digits)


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
    return f"In the model's equation, {in_words(clauses)}."


def _periods_text(fit: Fit, table: pd.DataFrame, subject: str) -> str:
    means = in_words(significant(mean, 3) for mean in table["sample mean"])
    when = "Before and after the break" if len(table) == 2 else "Period by period"
    text = f"{when}, the mean of {subject} is {means}"
    if "persistence" in table and table["persistence"].nunique() > 1:
        sums = in_words(f"{value:z.2f}" for value in table["persistence"])
        text += f", and the AR coefficients sum to {sums}"
    return f"{text}; the residuals' s.d. is {significant(float(np.sqrt(fit.sigma2)), 2)}."


def model(work: Workspace) -> Items:
    found = searched(work)
    fit = reported_fit(work)
    yield from estimates("model", fit.params, fit.std_errors)
    yield from numbers_of("model", fit, "log_likelihood", "aic", "bic")
    for name, value in zip(("threshold", "second_threshold"), fit.thresholds, strict=False):
        yield Number("model", name, value)
    table = Table.of("model", fit)
    note = table.note.replace("the p-values", "the CSV file's p-values")
    if describes_differences(fit.model):
        note += " The AR and MA terms are those of the differenced series."
    if shifts := fit.model.regressors.shifts:
        note += f" Each coefficient is that before {shifts[0].date}; its shifts add to it."
    yield replace(table, note=note)
    yield fit_plot("model_fit", "The series with the fitted values.", fit)

    changes = _changes_to_model(work)
    checks = _checks(work)
    text = appraisal(fit, checks, () if changes else found.doubts)
    yield Finding(text, headline=True, see=("checks",))
    if changes:
        text = f"It was fitted again with your {in_words(changes)}; the test above was not."
        yield Finding(text, headline=True)
    if fit.model.differences and not fit.thresholds and fit.model.has_intercept:
        yield Finding("Its constant gives the series a drift.", headline=True)
    if not fit.thresholds and (work.asked.model.regimes or work.asked.model.switching):
        yield Caveat("No threshold was found, so there are no regimes to apply your settings to.")
    if not changes:
        yield from map(Caveat, found.disagreements)
    # What the search has told of its null, or has found harmless, is not told again.
    told = {warning.code for warning in found.test.warnings}
    warnings = fit.warnings_with_explosion
    yield from (Caveat(text) for text in warnings if getattr(text, "code", "") not in told)
    yield from map(
        Caveat, _advice(fit, [n for n in checks.failed() if _TOLD_BY.get(n) not in told])
    )


def _advice(fit: Fit, failed: list[str]) -> list[str]:
    """What the `failed` checks found, with each remedy once."""
    by_remedy: dict[str, list[str]] = {}
    for name in failed:
        remedy = CHECKS[name].advice(fit)
        if name == "threshold" and not fit.thresholds:  # its own advice is to make this search
            remedy = "That check is rougher than the search, which found none; quote the search."
        by_remedy.setdefault(remedy, []).append(CHECKS[name].finding)
    return [" ".join([*findings, remedy]) for remedy, findings in by_remedy.items()]


def threshold_set(work: Workspace) -> Items:
    fit = reported_fit(work)
    if fit.thresholds:
        yield from confidence_set(fit, "model_threshold", "model_threshold")


def checks(work: Workspace) -> Items:
    result = _checks(work)
    for name, p_value in result.table["p_value"].items():
        yield Number("checks", f"{name}_p_value", p_value)
    yield Table.of("checks", result)
    caption = "The standardized residuals, their quantiles and their correlograms."
    yield Plot("model_checks", caption, (result.plot,), height=4.6)
