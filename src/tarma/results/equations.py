"""Each regime's equation without shocks, and whether those make the fit ergodic."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tarma.diagnostics.evidence import near_unit_root
from tarma.estimation.estimates import Condition, Estimates
from tarma.kernels.mean_filter import CONST
from tarma.model.differences import difference_filter, in_levels
from tarma.model.recursion import differenced_autoregression, level_autoregression
from tarma.model.structure import Model
from tarma.model.switch import Switch
from tarma.support.arrays import Floats

UNIT_ROOT = 1e-6  # a modulus this near to 1 is 1: a repeated root is not found more exactly


@dataclass(frozen=True, eq=False)
class Equation:
    """y_t = const + sum ar_i y_{t-i}."""

    const: float
    ar: Floats

    @property
    def persistence(self) -> float:
        """The sum of the AR coefficients (Andrews and Chen 1994)."""
        return math.fsum(self.ar)

    @cached_property
    def largest_root(self) -> float:
        """The largest modulus among the roots of z^p - ar_1 z^(p-1) - ... - ar_p."""
        return float(np.abs(np.roots([1.0, *-self.ar])).max(initial=0.0))

    @property
    def is_explosive(self) -> bool:
        """Whether a root is outside the unit circle, which needs sum |ar_i| > 1."""
        return bool(np.abs(self.ar).sum() > 1) and self.largest_root > 1 + UNIT_ROOT

    @property
    def is_stable(self) -> bool:
        """Whether every root is inside the unit circle."""
        return self.largest_root < 1 - UNIT_ROOT

    @property
    def mean(self) -> float:
        """The fixed point of a stable equation; NaN for any other."""
        return self.fixed_point if self.is_stable else math.nan

    @property
    def half_life(self) -> float:
        """The h at which largest_root^h = 1/2; infinite from a root of 1 up."""
        if not self.is_stable:
            return math.inf
        return math.log(0.5) / math.log(self.largest_root) if self.largest_root else 0.0

    @property
    def fixed_point(self) -> float:
        """const / (1 - sum ar_i); NaN under a unit root."""
        gap = 1 - self.persistence
        return self.const / gap if abs(gap) > 1e-10 else math.nan

    def in_levels(self, differences: tuple[int, ...]) -> "Equation":
        """The equation of X, if this one is of X differenced at these lags."""
        return Equation(self.const, in_levels(self.ar, differences))


def regime_equations(fit: Estimates) -> list[Equation]:
    """Each regime's equation at the last date, with each regressor at its usual value."""
    model = fit.model
    params = fit.params.to_numpy()
    on = fit.data.timeline(model)._replace(exog=fit.original.data.regressors)
    usual = np.array([row.usual(on) for row in model.regressors.rows])
    const = model.by_regime(params, CONST) + model.slopes(params) @ usual
    last_position = fit.data.origin + fit.n - 1
    period = sum(shift.position <= last_position for shift in model.regressors.shifts)
    ar = autoregressions(model, params)[period]
    return [Equation(float(const[regime]), ar[regime]) for regime in range(model.regimes)]


def autoregressions(model: Model, params: Floats) -> Floats:
    """The AR coefficients by period between breaks, regime and lag.

    They are those of w, the series after any differences. With error correction they are those of
    the level X, in which X_{t-1} has the coefficient 1 + level + ar_1.
    """
    if model.regressors.lagged_level:
        return level_autoregression(model, params)
    return differenced_autoregression(model, params)


def describes_differences(model: Model) -> bool:
    """Whether `regime_equations` are of the differences, and not of the level."""
    return bool(model.differences) and not model.regressors.lagged_level


def weights_on_differences(
    switch: Switch, differences: tuple[int, ...]
) -> tuple[float, ...] | None:
    """The threshold variable's weights on the lags of w = D(B) X; None if it needs the level.

    They exist where D(B) divides the polynomial of its weights on X.
    """
    quotient, remainder = np.polydiv(switch.weights, difference_filter(differences))
    if np.abs(remainder).max() > 1e-12 * np.abs(switch.weights).max():
        return None
    return tuple(quotient.tolist())


def equation_notes(fit: Estimates) -> list[str]:
    """What a reader must know of `regime_equations`."""
    regressors = fit.model.regressors
    notes = []
    if fit.data.transform:
        notes.append(f"Values are in {fit.data.transform} of the series.")
    if regressors.exog:
        notes.append("The regressors are held at their means.")
    if regressors.seasonal or regressors.cycles:
        notes.append("The seasons are averaged.")
    if regressors.trend:
        notes.append("The trend is held at the last date.")
    if regressors.shifts:
        notes.append("The coefficients are those in force at the last date, after the breaks.")
    if lasting := sum(one.size for one in fit.data.preparation.transients if one.decay == 1):
        notes.append(f"Levels and thresholds leave out the lasting jumps, which add {lasting:.4g}.")
    return notes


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
    if model.regressors.seasonal or model.regressors.cycles:
        provisos.append("up to the seasons")
    outside = list(model.regressors.exog)
    if fit.thresholds and model.switch.outside:
        outside.append(model.switch.outside)
    if outside:
        provisos.append(f"provided it holds for {' and '.join(dict.fromkeys(outside))}")
    obstacle = _obstacle(fit.original)
    return Ergodicity(tuple(sums.tolist()), describes_differences(model), tuple(provisos), obstacle)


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
