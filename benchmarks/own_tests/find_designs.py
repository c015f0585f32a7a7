"""The series on which `find_threshold` is measured: with a threshold, with a break, and linear."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.own_tests.linear_designs import BURN_IN, MEANS, Rng, arma, innovations, seasonal
from tarma.model.switch import switch_weights
from tarma.replication.study.designs import SizeCell, simulate_block
from tarma.support.arrays import Floats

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


# The rules of `find_threshold` were tuned on these, and on `linear_designs`.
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


def _student(n: int, rng: Rng) -> Floats:
    return innovations(n, rng, law="t", df=5)


def _skewed(n: int, rng: Rng) -> Floats:
    return (rng.chisquare(3, BURN_IN + n) - 3) / 6**0.5


def _drift_and_dynamics(n: int, rng: Rng) -> Floats:
    """Growth that slows and loses its momentum."""
    growth = breaking(n, Equation(0.6, {1: 0.5}), Equation(0.4, {1: 0.0}), shares=(0.45,))
    return np.cumsum(growth(n, rng))


def _seasonal_break(n: int, rng: Rng) -> Floats:
    series = breaking(n, Equation(0, {1: 0.2}), Equation(0, {1: 0.75}), shares=(0.6,))
    return series(n, rng) + np.resize(MEANS, n)


def _long_memory(n: int, rng: Rng) -> Floats:
    """(1 - B)^0.35 x_t = e_t, cut off at the length of the burn-in."""
    lags = np.arange(1, BURN_IN)
    return arma([1], np.cumprod(np.r_[1, (lags - 0.65) / lags]), gaussian(n, rng))


def _switching_variance(n: int, rng: Rng) -> Floats:
    """A linear mean, with shocks twice as large after a positive value."""
    regimes = Threshold(n, Equation(0, {1: 0.5}), Equation(0, {1: 0.5}, 2.0))
    return regimes(n, rng)


def _airline(n: int, rng: Rng) -> Floats:
    differences = np.convolve([1, -1], seasonal(-1))
    return arma(differences, np.convolve([1, -0.4], seasonal(-0.6)), gaussian(n, rng))


def _counts(n: int, rng: Rng) -> Floats:
    """Poisson counts whose mean is 1.5 + 0.6 x_{t-1}."""
    x = [4]
    for _ in range(BURN_IN + n):
        x.append(rng.poisson(1.5 + 0.6 * x[-1]))
    return np.array(x[-n:], dtype=float)


# The rules for thresholds were not tuned on these. The test for breaks was, on long memory and on
# the breaks.
UNSEEN: ByTruth = {
    "threshold": {
        "delay 4, quarterly": Threshold(
            220, Equation(0.5, {1: 0.2}), Equation(-0.2, {1: 0.7}), delay=4, calendar="Q"
        ),
        "a rare upper regime": Threshold(
            400, Equation(0, {1: 0.8}), Equation(0, {1: 0.2}), threshold=1.0, calendar=None
        ),
        "daily, t(5) and GARCH": Threshold(
            800, Equation(0, {1: -0.25}), Equation(0, {1: 0.2}), calendar="B", shocks=_student
        ),
        "TARMA, skewed": Threshold(
            300,
            Equation(0.3, {1: 0.6}, ma=0.3),
            Equation(0, {1: 0.2}, ma=-0.2),
            delay=2,
            shocks=_skewed,
            told={"arch": 0, "garch": 0},
        ),
        "the change at delay 2, annual": Threshold(
            150,
            Equation(0, {1: 0.9, 2: -0.3}),
            Equation(0, {1: 0.2, 2: 0.2}),
            "diff",
            delay=2,
            calendar="Y",
        ),
    },
    "break": {
        "persistence rises late, t(5)": breaking(
            500, Equation(0, {1: 0.3}), Equation(0, {1: 0.85}), shares=(0.75,), shocks=_student
        ),
        "a cycle ends": breaking(
            240, Equation(0, {1: 1.1, 2: -0.6}), Equation(0, {1: 0.6}), calendar="Q"
        ),
        "inflation: three eras": breaking(
            230,
            Equation(1, {1: 0.4}, 0.8),
            Equation(1.4, {1: 0.8}, 1.6),
            Equation(1.7, {1: 0.3}, 0.8),
            shares=(0.25, 0.5),
            calendar="Q",
        ),
        "growth slows": Design(200, _drift_and_dynamics, "Q"),
        "a break, monthly means": Design(420, _seasonal_break),
    },
    "linear": {
        "long memory": Design(500, _long_memory),
        "a threshold in the variance alone": Design(400, _switching_variance),
        "the airline model": Design(240, _airline),
        "Poisson counts": Design(300, _counts, None),
        "MA(2), skewed, annual": Design(
            90, lambda n, rng: arma([1], [1, 0.8, 0.4], _skewed(n, rng)), "Y"
        ),
    },
}


def _ar1(phi: float, n: int, rng: Rng) -> Floats:
    return arma([1, -phi], [1], gaussian(n, rng))


def _local_level(step: float, n: int, rng: Rng) -> Floats:
    """A random walk with steps of this size, under standard normal noise."""
    return step * rng.standard_normal(n).cumsum() + rng.standard_normal(n)


def _cycle(period: float, n: int, rng: Rng) -> Floats:
    return _ar1(0.6, n, rng) + 3 * np.sin(2 * np.pi * np.arange(n) / period)


def _measured_with_error(n: int, rng: Rng) -> Floats:
    """The paper's AR(1) of 0.9 with GARCH case C, under noise with a fifth of its variance."""
    return simulate_block(SizeCell("C", 0.9, 0.0, n, 5.0), rng, 1)[0]


def _with_typo(position: int, factor: float, n: int, rng: Rng) -> Floats:
    values = 100 + _ar1(0.6, n, rng)
    values[position] *= factor
    return values


def _final_spike(n: int, rng: Rng) -> Floats:
    values = _ar1(0.8, n, rng)
    values[-4:] += [40, 70, 35, 20]
    return values


def _flat_start(n: int, rng: Rng) -> Floats:
    """A rate that is pegged for 100 dates, and then wanders."""
    return 5 + np.r_[np.zeros(100), 0.2 * _ar1(0.3, n - 100, rng).cumsum()]


# What real series have, and a linear null must hold. The method was adapted to these.
REALISTIC: ByTruth = {
    "linear": {
        "a random walk under noise": Design(300, partial(_local_level, 0.3)),
        "a slow random walk under noise": Design(500, partial(_local_level, 0.1)),
        "daily, a yearly cycle": Design(3652, partial(_cycle, 365.25), "D"),
        "five-minute, a daily cycle": Design(2016, partial(_cycle, 288), "5min"),
        "GARCH under measurement error": Design(2000, _measured_with_error, None),
        "a slipped decimal in the sixth value": Design(300, partial(_with_typo, 5, 10)),
        "one value of 1e9": Design(300, partial(_with_typo, 150, 1e7)),
        "a constant of 1e8 added": Design(300, lambda n, rng: 1e8 + _ar1(0.6, n, rng)),
        "a spike in the last four values": Design(300, _final_spike),
        "counts, 97% zeros": Design(
            400, lambda n, rng: (1.0 + rng.poisson(2, n)) * (rng.random(n) < 0.03)
        ),
        "flat for 100 months": Design(300, _flat_start),
        "exponential growth": Design(
            300, lambda n, rng: np.exp(np.cumsum(0.007 + 0.01 * _ar1(0.3, n, rng)))
        ),
    }
}
ALL = {
    name: design
    for designs in (KNOWN, UNSEEN, REALISTIC)
    for group in designs.values()
    for name, design in group.items()
}


def dated(values: Floats, calendar: str | None) -> pd.Series:
    if calendar is None:
        return pd.Series(values)
    if calendar in ("B", "D", "5min"):
        return pd.Series(values, pd.date_range("1990-01-01", periods=len(values), freq=calendar))
    first = "1300" if calendar == "Y" else "1949"
    return pd.Series(values, pd.period_range(first, periods=len(values), freq=calendar))
