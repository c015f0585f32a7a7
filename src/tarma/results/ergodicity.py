"""Whether a fit is known to be ergodic, and of which series that is said."""

from dataclasses import dataclass

import numpy as np

from tarma.diagnostics.evidence import near_unit_root
from tarma.estimation.estimates import Condition, Estimates
from tarma.results.equations import autoregressions, describes_differences, weights_on_differences

LEVEL_SETS_REGIME = "the model is of the differences, but the level sets the regime"


@dataclass(frozen=True)
class Ergodicity(Condition):
    """sum |ar_i| < 1 in every regime is sufficient (Chan and Tong 1985), if nothing else moves.

    Attributes
    ----------
    of_differences
        Whether it is said of the differences, and not of the series.
    provisos
        On what it depends besides the sums.
    obstacle
        Why the sums cannot settle it; empty if they can.
    """

    of_differences: bool = False
    provisos: tuple[str, ...] = ()
    obstacle: str = ""

    @property
    def established(self) -> bool:
        return max(self.sums) < 1 and not self.obstacle

    @property
    def verdict(self) -> str:
        if not self.established:
            return "not established"
        return "established for the differences" if self.of_differences else "established"

    @property
    def statement(self) -> str:
        """The verdict with its provisos."""
        return ", ".join([self.verdict, *self.provisos]) if self.established else self.verdict


def ergodicity(fit: Estimates) -> Ergodicity:
    """Each regime's sum is its largest over the periods between breaks."""
    model = fit.model
    sums = np.abs(autoregressions(model, fit.params.to_numpy())).sum(axis=-1).max(axis=0)
    provisos = []
    if model.regressors.shifts:
        provisos.append("between the breaks")
    if model.regressors.seasonal:
        provisos.append("up to the seasons")
    outside = list(model.regressors.exog)
    if fit.thresholds and model.switch.outside:
        outside.append(model.switch.outside)
    if outside:
        provisos.append(f"provided it holds for {' and '.join(dict.fromkeys(outside))}")
    return Ergodicity(
        tuple(sums.tolist()), describes_differences(model), tuple(provisos), _obstacle(fit)
    )


def _obstacle(fit: Estimates) -> str:
    model = fit.model
    if model.regressors.trend:
        return "the model has a trend"
    for name, values in zip(model.regressors.exog, fit.data.regressors, strict=False):
        if near_unit_root(values):
            return f"the regressor {name} is near a unit root"
    if not fit.thresholds:
        return ""
    if model.switch.outside:
        return "the threshold variable wanders" if near_unit_root(fit.switch.to_numpy()) else ""
    needs_level = weights_on_differences(model.switch, model.differences) is None
    if describes_differences(model) and needs_level:
        return LEVEL_SETS_REGIME
    return ""
