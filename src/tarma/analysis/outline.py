"""The analysis in order: its six steps, and the parts of each that can fail alone."""

from collections.abc import Callable
from dataclasses import replace

from tarma.analysis.items import SIMULATED, Caution, Item, Items, Plot, Table, attempt
from tarma.analysis.steps import baseline, description, diagnostics, threshold, unit_roots
from tarma.analysis.workspace import Workspace

STEPS: dict[str, dict[str, Callable[[Workspace], Items]]] = {
    "Description": {
        "series": description.series,
        "month plot": description.month_plot,
        "correlograms": description.correlograms,
        "spectrum": description.spectrum,
    },
    "Unit roots": {
        "unit-root tests": unit_roots.unit_roots,
        "cointegration tests": unit_roots.cointegration,
        "threshold unit-root test": unit_roots.threshold_unit_root,
    },
    "Linear baseline": {
        "seasonal differences": baseline.seasonal_differences,
        "correlograms of differences": baseline.differenced,
        "ARIMA-GARCH estimates": baseline.arima,
        "ARIMA residual checks": baseline.arch_effects,
        "entropy measure of the baseline": baseline.baseline_entropy,
    },
    "Test for a threshold": {
        "test with a chosen null": threshold.automatic_test,
        "order selection": threshold.order,
        "sLMg test": threshold.threshold_test,
    },
    "Threshold model": {
        "TARMA estimates": threshold.threshold_model,
        "confidence set for the threshold": threshold.threshold_set,
        "GARCH estimates": threshold.threshold_variance,
        "fitted series": threshold.fitted_series,
    },
    "Diagnostics": {
        "distribution and entropy checks": diagnostics.adequacy,
        "implied correlograms": diagnostics.implied_correlograms,
        "normality check": diagnostics.normality,
        "residual correlograms": diagnostics.residual_correlograms,
        "cross entropy": diagnostics.cross_entropy,
    },
}
PARTS = {name: part for parts in STEPS.values() for name, part in parts.items()}


def run_part(work: Workspace, name: str) -> list[Item]:
    """All that the part yields; where it cannot go on, the last item says why."""
    items = [
        replace(item, part=name) if isinstance(item, Caution) else item
        for item in attempt(name, PARTS[name](work))
    ]
    return [as_simulated(item) if work.config.simulated else item for item in items]


def as_simulated(item: Item) -> Item:
    """Put the label inside each exhibit too, as its file may travel without the caption."""
    if not isinstance(item, Plot | Table):
        return item
    item = replace(item, caption=f"{SIMULATED.capitalize()}. {item.caption}")
    if isinstance(item, Plot):
        return replace(item, simulated=True)
    first, *others = item.frame.index.names
    return replace(item, frame=item.frame.rename_axis([f"{first} ({SIMULATED})", *others]))
