"""Where a fitted model goes without shocks (Tong 1990, chapter 2): the numerics of the skeleton."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tarma.arrays import Floats, Ints
from tarma.estimation.estimates import Estimates
from tarma.model.recursion import Recursion, lag_weights
from tarma.model.switch import Switch
from tarma.results.equations import (
    UNIT_ROOT,
    Equation,
    describes_differences,
    regime_equations,
    weights_on_differences,
)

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

    def histories(self, count: int) -> Floats:
        """Up to `count` stretches of the data to start from, evenly spread; the last is its end."""
        windows = sliding_window_view(self.observed, max(self.recursion.memory, 1))
        return windows[np.unique(np.linspace(0, len(windows) - 1, count).astype(int))]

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
