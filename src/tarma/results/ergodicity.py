"""Whether a fit is known to be ergodic, and of which series that is said."""

from dataclasses import dataclass

import numpy as np

from tarma.diagnostics.evidence import near_unit_root
from tarma.estimation.estimates import Condition, Estimates
from tarma.results.equations import autoregressions, describes_differences, weights_on_differences


@dataclass(frozen=True)
class Ergodicity(Condition):
    """sum |ar_i| < 1 in every regime is sufficient (Chan and Tong 1985), if nothing else moves.

    Attributes
    ----------
    scope
        Of what the verdict holds, and given what; empty for the series itself.
    obstacle
        Why the sums cannot settle it; empty if they can.
    """

    scope: str = ""
    obstacle: str = ""

    @property
    def established(self) -> bool:
        return max(self.sums) < 1 and not self.obstacle

    @property
    def verdict(self) -> str:
        if not self.established:
            return "not established"
        return f"established {self.scope}".strip()


def ergodicity(fit: Estimates) -> Ergodicity:
    """Each regime's sum is its largest over the periods between breaks."""
    model = fit.model
    sums = np.abs(autoregressions(model, fit.params.to_numpy())).sum(axis=-1).max(axis=0)
    scope = []
    if describes_differences(model):
        scope.append("for the differences")
    if model.regressors.shifts:
        scope.append("between the breaks")
    if model.regressors.seasonal:
        scope.append("up to the seasons")
    outside = list(model.regressors.exog)
    if fit.thresholds and model.switch.outside:
        outside.append(model.switch.outside)
    if outside:
        scope.append(f"given that of {', '.join(dict.fromkeys(outside))}")
    return Ergodicity(tuple(sums.tolist()), ", ".join(scope), _obstacle(fit))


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
    if describes_differences(model) and weights_on_differences(model) is None:
        return "the model is of the differences, but the level sets the regime"
    return ""
