"""The series on which `find_threshold` is measured: with a threshold, with a break, and linear."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tarma.arrays import Floats
from tarma.model.switch import switch_weights
from tarma.replication.extension.look_alikes import BURN_IN, Rng, arma, innovations

YEAR_CHANGE = {1: 1, 13: -1}


class Equation(NamedTuple):
    """x_t = const + sum ar[i] x_{t-i} + scale e_t + ma e_{t-1}."""

    const: float
    ar: Mapping[int, float]
    scale: float = 1.0
    ma: float = 0.0


def gaussian(n: int, rng: Rng) -> Floats:
    return rng.standard_normal(BURN_IN + n)


def switching_path(
    regime_at: Callable[[int, list[float]], Equation], shocks: Floats, start: float = 0.0
) -> Floats:
    """The series whose date t follows `regime_at(t, past)`. The burn-in's dates are negative."""
    x = [start] * 24
    last_shock = 0.0
    for t, shock in enumerate(shocks.tolist(), -BURN_IN):
        const, ar, scale, ma = regime_at(t, x)
        mean = const + sum(slope * x[-lag] for lag, slope in ar.items())
        x.append(mean + scale * shock + ma * last_shock)
        last_shock = shock
    return np.array(x[24 + BURN_IN :])


@dataclass(frozen=True)
class Threshold:
    """`lower` holds where the `variable` at `delay` is at most `threshold`.

    `told` has the true lags, as arguments of `slmg_test`; by default those of both regimes.
    """

    n: int
    lower: Equation
    upper: Equation
    variable: Any = "level"
    delay: int = 1
    threshold: float = 0.0
    calendar: str | None = "M"
    shocks: Callable[[int, Rng], Floats] = gaussian
    start: float = 0.0
    told: Mapping[str, Any] = field(default_factory=dict)

    def __call__(self, n: int, rng: Rng) -> Floats:
        weights = {
            lag: weight
            for lag, weight in enumerate(switch_weights(self.variable), self.delay)
            if weight
        }

        def regime_at(t: int, x: list[float]) -> Equation:
            variable = sum(weight * x[-lag] for lag, weight in weights.items())
            return self.lower if variable <= self.threshold else self.upper

        return switching_path(regime_at, self.shocks(n, rng), self.start)

    @property
    def truth(self) -> dict[str, Any]:
        """The arguments of the test that is told the lags, the variable and the delay."""
        order = int(self.shocks is not gaussian)
        return {
            "ar": sorted({*self.lower.ar, *self.upper.ar}),
            "ma": int(bool(self.lower.ma or self.upper.ma)),
            "arch": order,
            "garch": order,
            "threshold_variable": self.variable,
            "delay": self.delay,
            **self.told,
        }


class Design(NamedTuple):
    """A series without a threshold. `calendar` is a pandas frequency; None is undated."""

    n: int
    draw: Callable[[int, Rng], Floats]
    calendar: str | None = "M"

    def __call__(self, n: int, rng: Rng) -> Floats:
        return self.draw(n, rng)


def _of_changes(const: float, first: float, second: float, scale: float) -> Equation:
    """d_t = const + first d_{t-1} + second d_{t-2} - 0.01 (x_{t-1} - 5), written in levels."""
    return Equation(const + 0.05, {1: 0.99 + first, 2: second - first, 3: -second}, scale)


def breaking(
    n: int, *equations: Equation, shares: tuple[float, ...] = (0.5,), **more: Any
) -> Design:
    """Each equation takes over at its share of the sample."""
    shocks = more.pop("shocks", gaussian)

    def draw(n: int, rng: Rng) -> Floats:
        def regime_at(t: int, x: list[float]) -> Equation:
            return equations[sum(t >= share * n for share in shares)]

        return switching_path(regime_at, shocks(n, rng))

    return Design(n, draw, **more)


def _decaying_jump(n: int, rng: Rng) -> Floats:
    since = np.arange(n) - int(0.8 * n)
    jump = np.where(since >= 0, 30 * 0.75 ** np.abs(since), 0.0)
    return arma([1, -0.9], [1], innovations(n, rng)) + jump


# `find_threshold` was built with these in view, and with the eighteen of `look_alikes`.
THRESHOLDS = {
    "lynx": Threshold(
        114,
        Equation(0.59, {1: 1.25, 2: -0.42}, 0.18),
        Equation(2.23, {1: 1.52, 2: -1.24}, 0.23),
        delay=2,
        threshold=3.25,
        calendar="Y",
        start=3.0,
    ),
    "GNP": Threshold(
        175,
        Equation(-3.2, {1: 0.51, 2: -0.93, 5: -0.38}, 4.8),
        Equation(2.1, {1: 0.3, 2: 0.18, 5: -0.16}, 3.5),
        delay=2,
        calendar="Q",
    ),
    "delay 3": Threshold(300, Equation(0, {1: 0.7}), Equation(0, {1: 0.1}), delay=3),
    "momentum": Threshold(300, Equation(0, {1: 0.4}), Equation(0, {1: 0.9}), "diff"),
    "unemployment": Threshold(
        440,
        _of_changes(-0.02, -0.2, 0.08, 0.15),
        _of_changes(0.03, 0.3, 0.3, 0.19),
        YEAR_CHANGE,
        threshold=0.3,
        start=5.0,
        told={"ar": 2, "differences": 1},
    ),
    "two levels": Threshold(300, Equation(-0.8, {1: 0.3}), Equation(0.8, {1: 0.3})),
    "delay 1, GARCH": Threshold(
        300, Equation(0, {1: -0.1}), Equation(0, {1: 0.6}), shocks=innovations
    ),
}
BREAKS = {
    "persistence falls": breaking(400, Equation(0, {1: 0.85}), Equation(0, {1: 0.2})),
    "persistence and mean fall": breaking(400, Equation(1, {1: 0.8}), Equation(1, {1: 0.3})),
}
LINEAR = {"a jump that decays": Design(400, _decaying_jump)}

ByTruth = Mapping[str, Mapping[str, Threshold | Design]]
KNOWN: ByTruth = {"threshold": THRESHOLDS, "break": BREAKS, "linear": LINEAR}
UNSEEN: ByTruth = {}
ALL = {name: one for group in [*KNOWN.values(), *UNSEEN.values()] for name, one in group.items()}


def dated(values: Floats, calendar: str | None) -> pd.Series:
    if calendar is None:
        return pd.Series(values)
    if calendar == "B":
        return pd.Series(values, pd.bdate_range("1990-01-01", periods=len(values)))
    first = "1300" if calendar == "Y" else "1949"
    return pd.Series(values, pd.period_range(first, periods=len(values), freq=calendar))
