"""The analysis in order: its steps, and the parts of each that can fail alone."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from typing import Literal

from tarma.analysis.config import REFIT_KEYS, Config
from tarma.analysis.config_file import set_option
from tarma.analysis.items import Item, Items, attempt
from tarma.analysis.steps import answer, baseline, description, diagnostics, paper, unit_roots
from tarma.analysis.workspace import Workspace
from tarma.errors import SPELLING
from tarma.model.keywords import WRITTEN_TERMS


@dataclass(frozen=True)
class Step:
    """`table` is the config's table with its settings. Every procedure runs a step of "both"."""

    procedure: Literal["both", "find", "paper"]
    table: str
    parts: dict[str, Callable[[Workspace], Items]]


SEARCH_STEP = "The search"
STEPS = {
    "Description": Step(
        "both",
        "description",
        {
            "series": description.series,
            "month plot": description.month_plot,
            "correlograms": description.correlograms,
            "spectrum": description.spectrum,
        },
    ),
    SEARCH_STEP: Step(
        "find",
        "test",
        {
            "search for a threshold": answer.search,
            "robustness": answer.robustness,
            "linear null": answer.null,
        },
    ),
    "The model": Step(
        "find",
        "test",
        {
            "regimes": answer.regimes,
            "breaks": answer.breaks,
            "estimates": answer.model,
            "position of the threshold": answer.threshold_set,
            "checks of the model": answer.checks,
        },
    ),
    "Unit roots": Step(
        "paper",
        "unit_root",
        {
            "unit-root tests": unit_roots.unit_roots,
            "cointegration tests": unit_roots.cointegration,
            "threshold unit-root test": unit_roots.threshold_unit_root,
        },
    ),
    "Linear baseline": Step(
        "paper",
        "baseline",
        {
            "seasonal differences": baseline.seasonal_differences,
            "correlograms of differences": baseline.differenced,
            "ARIMA-GARCH estimates": baseline.arima,
            "ARIMA residual checks": baseline.arch_effects,
            "entropy measure of the baseline": baseline.baseline_entropy,
        },
    ),
    "Test for a threshold": Step(
        "paper",
        "test",
        {
            "test with a chosen null": paper.chosen_null,
            "order selection": paper.order,
            "sLMg test": paper.slmg,
        },
    ),
    "Threshold model": Step(
        "paper",
        "model",
        {
            "TARMA estimates": paper.threshold_model,
            "confidence set for the threshold": paper.threshold_set,
            "GARCH estimates": paper.threshold_variance,
            "fitted series": paper.fitted_series,
        },
    ),
    "Diagnostics": Step(
        "paper",
        "diagnostics",
        {
            "distribution and entropy checks": diagnostics.adequacy,
            "implied correlograms": diagnostics.implied_correlograms,
            "normality check": diagnostics.normality,
            "residual correlograms": diagnostics.residual_correlograms,
            "cross entropy": diagnostics.cross_entropy,
        },
    ),
}
_STEP_OF = {part: step for step in STEPS.values() for part in step.parts}


def titles(procedure: str) -> list[str]:
    """The steps that a procedure runs."""
    if procedure == "both":
        return list(STEPS)
    return [title for title, step in STEPS.items() if step.procedure in ("both", procedure)]


def is_appendix(title: str, procedure: str) -> bool:
    """Whether a step is only there for comparison, as the search gives the answer."""
    return procedure == "both" and STEPS[title].procedure == "paper"


def run_part(work: Workspace, name: str) -> list[Item]:
    """All that the part yields; where it cannot go on, the last item says why."""
    step = _STEP_OF[name]
    with naming_settings(work.asked, step.table):
        return [replace(item, part=name) for item in attempt(name, step.parts[name](work))]


@contextmanager
def naming_settings(asked: Config, table_name: str) -> Iterator[None]:
    """Inside, advice names an argument as the option of `tarma analyse` that would change it."""
    table = getattr(asked, table_name)
    table_keys = {item.name for item in fields(table)}
    top_keys = {item.name for item in fields(asked)}
    otherwise = SPELLING.get()

    def spell(name: str, *value: object) -> str:
        # A term goes at the top, for test and model alike, unless the table would override it.
        shared = name in WRITTEN_TERMS and getattr(table, name, None) is None
        if name in table_keys and not shared:
            return set_option(f"{table_name}.{name}", *value)
        if name in REFIT_KEYS:
            return set_option(f"model.{name}", *value)
        if name.partition(".")[0] in top_keys:
            return set_option(name, *value)
        return otherwise(name, *value)

    token = SPELLING.set(spell)
    try:
        yield
    finally:
        SPELLING.reset(token)
