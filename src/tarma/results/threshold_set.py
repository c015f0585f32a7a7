"""A confidence set for the threshold, by inverting the likelihood ratio."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tarma.errors import Caution, InputError, option
from tarma.estimation.estimates import Estimates
from tarma.support.arguments import number, whole
from tarma.support.base_result import Result, attributes, remarks

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class ThresholdSet(Result):
    """The candidates whose `statistic` is at most -2 log(1 - sqrt(level)) (Hansen 2000)."""

    threshold: float
    level: float
    statistic: pd.Series

    @property
    def critical_value(self) -> float:
        return -2 * math.log(1 - math.sqrt(self.level))

    @property
    def intervals(self) -> list[tuple[float, float]]:
        """The set's pieces. Nothing changes between two candidates, so each piece runs up to the
        next candidate, which it does not include; or to the last of all, which it does.
        """
        grid = self.statistic.index
        inside = np.r_[False, self.statistic <= self.critical_value, False]
        starts_and_stops = np.flatnonzero(np.diff(inside)).reshape(-1, 2)
        last = len(grid) - 1
        return [
            (float(grid[start]), float(grid[min(stop, last)])) for start, stop in starts_and_stops
        ]

    @property
    def low(self) -> float:
        return self.intervals[0][0]

    @property
    def high(self) -> float:
        return self.intervals[-1][1]

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.statistic.iloc[[0, -1]].min() > self.critical_value:
            return ()
        text = "The set reaches the end of the searched range and may go on beyond it."
        return (Caution(f"{text} Refit with a smaller {option('trim')}.", "edge"),)

    def __contains__(self, value: float) -> bool:
        grid = self.statistic.index
        value = max(grid[np.isclose(grid, value, rtol=1e-14, atol=0)], default=value)  # 3 * 0.1
        if value == grid[-1]:
            return bool(self.statistic.iloc[-1] <= self.critical_value)
        return any(low <= value < high for low, high in self.intervals)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.intervals, columns=["low", "high"])

    def to_dict(self) -> dict[str, Any]:
        names = ["threshold", "level", "critical_value", "low", "high", "intervals", "warnings"]
        return attributes(self, names) | {"includes_high": self.high in self}

    def table_note(self) -> str:
        return (
            "The thresholds that the likelihood ratio does not reject (Hansen 2000), allowing for "
            "heteroskedasticity. The set presumes a jump in the conditional mean. A piece does not "
            "include its high end, unless the search ended there."
        )

    def summary(self) -> str:
        pieces = len(self.intervals)
        up_to = "to" if self.high in self else "to just below"
        lines = [
            f"Threshold {self.threshold:.6g}, {100 * self.level:g}% confidence set from "
            f"{self.low:.6g} {up_to} {self.high:.6g}"
            + (f", in {pieces} pieces" if pieces > 1 else ""),
            "The set presumes that there is a threshold, with a jump in the conditional mean.",
        ]
        return "\n".join(lines + remarks(self.warnings, ()))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The statistic against the threshold, with the set shaded."""
        from tarma.report.plots.fit import plot_threshold_set

        return plot_threshold_set(
            self.statistic, self.intervals, self.threshold, self.level, self.critical_value, ax
        )


def threshold_set(fit: Estimates, level: float = 0.95, which: int = 0) -> ThresholdSet:
    """The thresholds that the likelihood ratio does not reject (Hansen 2000, section 4).

        LR(r) = (S(r) - S(estimate)) / scale

    S is the criterion, and the scale allows for heteroskedasticity: see `Problem.ratio_scale`.

    Parameters
    ----------
    level : float
    which : {0, 1}
        With three regimes, the lower threshold or the upper. The other is held at its estimate.

    Returns
    -------
    ThresholdSet

    Examples
    --------
    >>> import tarma
    >>> process = tarma.Process(tarma.Regime(1, ar=0.5), tarma.Regime(-1, ar=0.5), threshold=0)
    >>> 0 in tarma.fit_tarma(tarma.simulate(process, 300, seed=1), ma=0).threshold_set()
    True
    """
    if fit.threshold_fixed or not fit.thresholds:
        cause = "The threshold was fixed" if fit.thresholds else "A linear fit has no threshold"
        raise InputError(f"{cause}. Estimate one to get a confidence set.")
    level = number("level", level, 0, 1)
    which = whole("which", which, 0, len(fit.profiles) - 1)
    profile = fit.profiles[which]
    scale = fit.ratio_scales[which]
    estimate = fit.thresholds[which - len(fit.profiles)]  # a band's profile is of its upper end
    # The profile is below the estimate only at the edge of invertibility.
    rise = (profile - profile[estimate]).clip(lower=0).rename(None)
    if not scale > 0:  # nothing can be ruled out
        return ThresholdSet(estimate, level, 0 * rise)
    return ThresholdSet(estimate, level, rise / scale)
