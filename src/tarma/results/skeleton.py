"""The skeleton of a fit: the fixed points and cycles of its equation without shocks."""

from collections import Counter
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from tarma.estimation.estimates import Estimates
from tarma.model.recursion import Recursion, lag_weights
from tarma.model.structure import REGIME_NAMES
from tarma.model.switch import Switch
from tarma.results.equations import (
    UNIT_ROOT,
    Equation,
    describes_differences,
    equation_notes,
    regime_equations,
    weights_on_differences,
)
from tarma.support.arrays import Floats, Ints
from tarma.support.base_result import Result, attributes, remarks
from tarma.support.table_values import Digits, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STARTS = 100
STEPS = 3000  # of each path, of which the last TAIL show where it ends
TAIL = 600
MAX_PERIOD = 200
STILL = 1e-7  # times the data's range: a path that moves less has come to rest
HUGE = 1e9  # times the data's range: a path beyond it has exploded


class Fate(StrEnum):
    """How a path ends."""

    REST = "fixed point"
    CYCLE = "cycle"
    IRREGULAR = "irregular"
    DRIFT = "drift"
    EXPLOSION = "explosion"


class Ending(NamedTuple):
    """`values` are the point of rest, one round of the cycle, or the tail of an irregular path."""

    fate: Fate
    values: Floats = np.empty(0)
    largest_root: float = np.nan


@dataclass(frozen=True, eq=False)
class Dynamics:
    """y_t = const_k + sum ar_{k,i} y_{t-i}, with the regime k set by `switch` on y's own past.

    y is the differenced series where that is enough to set the regime, and otherwise the level.
    `observed` holds its values in the data.
    """

    equations: list[Equation]
    thresholds: tuple[float, ...]
    switch: Switch
    observed: Floats
    of_differences: bool

    @classmethod
    def of(cls, fit: Estimates) -> Self:
        model = fit.model
        equations = regime_equations(fit)
        levels = fit.data.cleaned()
        if not describes_differences(model):
            return cls(equations, fit.thresholds, model.switch, levels, of_differences=False)
        switch = model.switch
        if fit.thresholds and not switch.outside:
            weights = weights_on_differences(switch, model.differences)
            if weights is None:
                equations = [equation.in_levels(model.differences) for equation in equations]
                return cls(equations, fit.thresholds, switch, levels, of_differences=False)
            switch = replace(switch, weights=weights)
        differences = model.differenced(levels)
        return cls(equations, fit.thresholds, switch, differences, of_differences=True)

    @property
    def is_autonomous(self) -> bool:
        """Whether y alone sets the regime, so that it has paths of its own."""
        return not (self.thresholds and self.switch.outside)

    @property
    def recursion(self) -> Recursion:
        return Recursion(
            drift=np.array([[equation.const] for equation in self.equations]),
            ar=np.array([[equation.ar for equation in self.equations]]),
            ma=np.empty((len(self.equations), 0)),
            thresholds=np.array(self.thresholds),
            weights=lag_weights(self.switch) if self.thresholds else np.empty(0),
        )

    @property
    def histories(self) -> Floats:
        """Up to STARTS stretches of the data to start from, evenly spread; the last is its end."""
        windows = sliding_window_view(self.observed, max(self.recursion.memory, 1))
        return windows[np.unique(np.linspace(0, len(windows) - 1, STARTS).astype(int))]

    def paths(self, histories: Floats, steps: int = STEPS) -> Floats:
        """A row for each history: the values that follow it."""
        return self.recursion.run(np.zeros((len(histories), steps)), histories).values

    def regimes(self, path: Floats, count: int) -> Ints:
        """Those of the last `count` dates of a path."""
        if not self.thresholds:
            return np.zeros(count, np.int64)
        return np.searchsorted(self.thresholds, self.switch.values(path, None, count))

    def endings(self, histories: Floats) -> list[Ending]:
        """How the path from each history ends."""
        return [self._ending(path) for path in self.paths(histories)]

    def _ending(self, path: Floats) -> Ending:
        """Once the regimes repeat, the model is linear, and where it goes is found exactly."""
        data_range = np.ptp(self.observed)
        tail = path[-TAIL:]
        if not np.abs(path - self.observed[-1]).max() < HUGE * data_range:
            explosive = any(equation.is_explosive for equation in self.equations)
            return Ending(Fate.EXPLOSION if explosive else Fate.DRIFT)
        if np.ptp(tail) < STILL * data_range:
            return Ending(Fate.REST, tail[-1:])
        pattern = _repeating_pattern(self.regimes(path, TAIL))
        if pattern is None:
            return Ending(Fate.IRREGULAR, tail)
        equations = [self.equations[regime] for regime in pattern]
        root = largest_root_per_date(equations)
        if root > 1 + UNIT_ROOT:
            return Ending(Fate.EXPLOSION)
        if root > 1 - UNIT_ROOT:
            return Ending(Fate.DRIFT)
        orbit = periodic_solution(equations)
        repeated = np.tile(orbit, 2 + self.switch.reach // len(orbit))
        if not np.array_equal(self.regimes(repeated, len(orbit)), pattern):
            return Ending(Fate.IRREGULAR, tail)  # still on its way to another regime
        if np.ptp(orbit) < STILL * data_range:
            return Ending(Fate.REST, orbit[:1])
        return Ending(Fate.CYCLE, np.roll(orbit, -int(orbit.argmin())), root)


def _repeating_pattern(regimes: Ints) -> Ints | None:
    """The shortest stretch of which `regimes` is a repetition, if there is one."""
    sequence = regimes.astype(np.int8).tobytes()
    # As bytes, one search finds the least shift, up to MAX_PERIOD, at which the start recurs.
    period = sequence.find(sequence[:-MAX_PERIOD], 1)
    if period < 0 or sequence[period:] != sequence[:-period]:
        return None
    return regimes[:period]


def periodic_solution(equations: list[Equation]) -> Floats:
    """The y_0, ..., y_{P-1} that solve y_t = const_t + sum_i ar_{t,i} y_{(t-i) mod P}."""
    period = len(equations)
    system = np.eye(period)
    for t, equation in enumerate(equations):
        lags = np.arange(1, len(equation.ar) + 1)
        np.subtract.at(system[t], (t - lags) % period, equation.ar)
    constants = np.array([equation.const for equation in equations])
    return np.asarray(np.linalg.solve(system, constants), float)


def largest_root_per_date(equations: list[Equation]) -> float:
    """rho(A_P ... A_1)^(1/P), for the equations' companion matrices A_t.

    It is the factor by which a small disturbance of a cycle shrinks, on average, at each date.
    """
    product = np.eye(len(equations[0].ar))
    for equation in equations:
        # A companion matrix puts ar' product on top, and moves the other rows down.
        product = np.vstack([equation.ar @ product, product])[:-1]
    radius = np.abs(np.linalg.eigvals(product)).max(initial=0.0)
    return float(radius ** (1 / len(equations)))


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
            **attributes(self, ["period", "fates", "warnings", "notes"]),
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
        from tarma.report.plots.fit import plot_skeleton

        cycles = list(self.cycles["values"])
        return plot_skeleton(self.observed, self.path, self.fixed_points, cycles, ax)


def skeleton(fit: Estimates) -> Skeleton:
    """The model without shocks: its fixed points and cycles, and their stability.

    Returns
    -------
    Skeleton
        With `fixed_points`, `cycles`, the main cycle's `period`, and `plot()`.

    References
    ----------
    Tong (1990), chapter 2.

    Examples
    --------
    >>> import tarma
    >>> process = tarma.Process(tarma.Regime(2, ar=0.2), tarma.Regime(-2, ar=0.2))
    >>> fit = tarma.fit_tarma(tarma.simulate(process, 500, seed=1), ma=0, threshold=0)
    >>> fit.skeleton().period
    2.0
    """
    here = Dynamics.of(fit)
    dynamics = replace(here, observed=Dynamics.of(fit.original).observed)  # a window may be flat
    name = fit.data.sample.name or "Value"
    notes = equation_notes(fit)
    if dynamics.of_differences:
        name = f"{name}, differenced"
        notes.insert(0, "Values are of the differences.")
    endings = []
    path = np.empty(0)
    if dynamics.is_autonomous:
        histories = dynamics.histories
        endings = dynamics.endings(histories)
        path = dynamics.paths(here.histories[-1:], SHOWN)[0]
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
        stable = equation.is_stable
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
    deviations = 1e-3 * (dynamics.histories - dynamics.observed.mean())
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
