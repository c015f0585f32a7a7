"""The skeleton of a fit: the fixed points and cycles of its equation without shocks."""

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tarma.arrays import Floats
from tarma.base_result import Digits, Result, percent, remarks
from tarma.estimation.estimates import Estimates
from tarma.model.structure import REGIME_NAMES
from tarma.results.dynamics import STEPS, STILL, Dynamics, Ending, Fate
from tarma.results.equations import UNIT_ROOT, equation_notes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STARTS = 100
SHOWN = 100  # dates of the path in the plot
_FIXED_POINT_COLUMNS = ["regime", "value", "stable", "largest_root"]
_CYCLE_COLUMNS = ["period", "length", "stable", "largest_root", "low", "high", "share", "values"]
_FATES_IN_WORDS = {
    Fate.REST: "come to rest",
    Fate.CYCLE: "end in a cycle",
    Fate.IRREGULAR: "keep moving without repeating",
    Fate.DRIFT: "drift without limit",
    Fate.EXPLOSION: "explode",
}


@dataclass(frozen=True, repr=False, eq=False)
class Skeleton(Result):
    """What the fitted model does without shocks.

    Attributes
    ----------
    fixed_points : DataFrame
        Each regime's fixed point, if it lies in that regime: its value, and whether it is stable.
    cycles : DataFrame
        The cycles that paths from the data end in, the commonest first. One repeats exactly after
        `length` dates, in which it may rise and fall several times: `period` is the mean number of
        dates in one rise and fall. `share` is of the paths, and `values` is one whole round.
    period : float or None
        That of the first cycle; failing one, that of the paths that oscillate without repeating.
    fates : dict
        The share of the paths that ends in each way: "fixed point", "cycle", "irregular", "drift"
        or "explosion".
    path : Series
        The next values from the end of the data, by horizon.
    """

    fixed_points: pd.DataFrame
    cycles: pd.DataFrame
    period: float | None
    fates: dict[str, float]
    path: pd.Series
    observed: Floats
    title: str
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """The fixed points and then the cycles."""
        rows = [
            {"kind": "fixed point", "low": point["value"], "high": point["value"], **point}
            for point in self.fixed_points.to_dict("records")
        ]
        rows += [
            {"kind": "cycle", "regime": "", **cycle} for cycle in self.cycles.to_dict("records")
        ]
        columns = ["kind", "regime", "period", "low", "high", "stable", "largest_root"]
        return pd.DataFrame(rows, columns=columns)

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.title,
            "fixed_points": self.fixed_points.to_dict("records"),
            "cycles": self.cycles.to_dict("records"),
            "period": self.period,
            "fates": self.fates,
            "warnings": self.warnings,
            "notes": self.notes,
        }

    def table_digits(self, digits: int) -> Digits:
        in_units = f"#.{digits + 1}g"
        return {"period": 1, "low": in_units, "high": in_units, "largest_root": digits}

    def table_caption(self) -> str:
        return f"The skeleton of {self.title}: the model without shocks"

    def table_note(self) -> str:
        return " ".join([*self._fates_in_words(), *self.notes])

    def summary(self) -> str:
        lines = [self.table_caption(), ""]
        for point in self.fixed_points.to_dict("records"):
            stability = "Stable" if point["stable"] else "Unstable"
            where = "" if point["regime"] == "all" else f", in the {point['regime']} regime"
            lines.append(
                f"{stability} fixed point at {point['value']:.4g}{where} "
                f"(largest root {point['largest_root']:.3f})."
            )
        if self.fixed_points.empty:
            lines.append("No isolated fixed point.")
        for cycle in self.cycles.to_dict("records"):
            lines.append(
                f"Stable cycle of {cycle['period']:.3g} dates, between {cycle['low']:.4g} and "
                f"{cycle['high']:.4g}; it repeats exactly after {cycle['length']}."
            )
        if self.cycles.empty and self.period:
            lines.append(f"An irregular oscillation of about {self.period:.3g} dates.")
        return "\n".join(lines + self._fates_in_words() + remarks(self.warnings, self.notes))

    def _fates_in_words(self) -> list[str]:
        parts = [
            f"{percent(share)} {_FATES_IN_WORDS[Fate(fate)]}" for fate, share in self.fates.items()
        ]
        return [f"Of the paths from observed dates, {', '.join(parts)}."] if parts else []

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The path from the end of the data; and each value against the one before it.

        The two panels take the place of `ax`. The first is returned.
        """
        from tarma.report.plots.skeleton import plot_skeleton

        cycles = list(self.cycles["values"])
        return plot_skeleton(self.observed, self.path, self.fixed_points, cycles, ax)


def skeleton(fit: Estimates) -> Skeleton:
    """`Fit.skeleton`."""
    dynamics = Dynamics.of(fit)
    name = fit.data.sample.name or "Value"
    notes = equation_notes(fit)
    if dynamics.of_differences:
        name = f"{name}, differenced"
        notes.insert(0, "Values are of the differences.")
    endings = []
    path = np.empty(0)
    if dynamics.is_autonomous:
        histories = dynamics.histories(STARTS)
        endings = dynamics.endings(histories)
        path = dynamics.paths(histories[-1:], SHOWN)[0]
        notes.append(
            f"{len(histories)} paths are followed for {STEPS:,} dates. A cycle that is unstable, "
            "or that none of them reaches, is not found. The estimates are taken as exact."
        )
    else:
        notes.append(
            f"{dynamics.switch.outside} sets the regime, so the series has no paths of its own. "
            "Each fixed point is that of a regime that lasts for ever."
        )

    cycles = _cycles(endings)
    irregular = [ending.values for ending in endings if ending.fate == Fate.IRREGULAR]
    period = None
    if len(cycles):
        period = float(cycles["period"].iloc[0])
    elif irregular and _oscillations(irregular[-1]) > 2:
        period = len(irregular[-1]) / _oscillations(irregular[-1])
    counts = Counter(ending.fate.value for ending in endings)
    return Skeleton(
        fixed_points=_fixed_points(dynamics),
        cycles=cycles,
        period=period,
        fates={fate: count / len(endings) for fate, count in counts.most_common()},
        path=pd.Series(path, pd.RangeIndex(1, len(path) + 1, name="horizon"), name=name),
        observed=dynamics.observed,
        title=fit.model.title,
        warnings=fit.warnings,
        notes=tuple(notes),
    )


def _fixed_points(dynamics: Dynamics) -> pd.DataFrame:
    """y* = const / (1 - sum ar) of each regime in which a path that stays at y* would be.

    It is stable if the regime's roots are inside the unit circle. On a threshold both regimes
    matter, and it is stable if paths that start close by come back.
    """
    names = REGIME_NAMES[len(dynamics.equations)]
    near = STILL * np.ptp(dynamics.observed)
    rows = []
    for regime, equation in enumerate(dynamics.equations):
        value = equation.fixed_point
        if np.isnan(value):
            continue
        stable = equation.largest_root < 1 - UNIT_ROOT
        if dynamics.thresholds and dynamics.is_autonomous:
            variable = value * sum(dynamics.switch.weights)
            if np.searchsorted(dynamics.thresholds, variable) != regime:
                continue
            if np.abs(np.subtract(dynamics.thresholds, variable)).min() < near:
                stable = _attracts(dynamics, value)
        rows.append([names[regime], value, stable, equation.largest_root])
    return pd.DataFrame(rows, columns=_FIXED_POINT_COLUMNS)


def _attracts(dynamics: Dynamics, value: float) -> bool:
    """Whether paths end at `value` when they start with a thousandth of the data's deviations."""
    deviations = 1e-3 * (dynamics.histories(STARTS) - dynamics.observed.mean())
    near = 10 * STILL * np.ptp(dynamics.observed)
    return all(
        ending.fate == Fate.REST and abs(ending.values[0] - value) < near
        for ending in dynamics.endings(value + deviations)
    )


def _cycles(endings: list[Ending]) -> pd.DataFrame:
    """A row for each distinct cycle. They are stable, or no path would have reached them."""
    cycles = [ending for ending in endings if ending.fate == Fate.CYCLE]
    rows = []
    while cycles:
        values = cycles[0].values
        others = [cycle for cycle in cycles if not _same_cycle(cycle.values, values)]
        rows.append(
            {
                "period": len(values) / _oscillations(values),
                "length": len(values),
                "stable": True,
                "largest_root": cycles[0].largest_root,
                "low": values.min(),
                "high": values.max(),
                "share": (len(cycles) - len(others)) / len(endings),
                "values": values,
            }
        )
        cycles = others
    rows.sort(key=lambda row: -row["share"])
    return pd.DataFrame(rows, columns=_CYCLE_COLUMNS)


def _same_cycle(first: Floats, second: Floats) -> bool:
    if len(first) != len(second):
        return False
    return bool(np.abs(np.sort(first) - np.sort(second)).max() <= 1e-6 * np.ptp(first))


def _oscillations(values: Floats) -> int:
    """How often `values`, taken as a loop, cross their mean upwards."""
    above = values > values.mean()
    return int(np.sum(above & ~np.roll(above, 1)))
