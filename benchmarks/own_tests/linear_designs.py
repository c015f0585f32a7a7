"""Linear series that a test can mistake for threshold ones."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tarma.model.process import Garch
from tarma.model.simulation import draw_shocks, garch_innovations
from tarma.support.arrays import Floats

Rng = np.random.Generator
BURN_IN = 300
MEANS = np.array([-1.0, 0, 0, 0, 0, 0, 0, -4.0, -1.5, 0, 0, -1.0])  # from January
GARCH = Garch(0.1, 0.1, 0.8)


def seasonal(coefficient: float) -> Floats:
    """1 + coefficient B^12."""
    return np.r_[1.0, np.zeros(11), coefficient]


def innovations(
    n: int, rng: Rng, garch: Garch = GARCH, law: str = "normal", df: float = 6
) -> Floats:
    return garch_innovations(garch, draw_shocks(law, df, BURN_IN + n, rng)[None])[0]


def arma(ar: object, ma: object, e: Floats) -> Floats:
    """The series that `e` drives through these two lag polynomials, without the burn-in."""
    return np.asarray(lfilter(ma, ar, e))[BURN_IN:]


def paper_arima(e: Floats) -> Floats:
    """The paper's ARIMA(1,1,2)(0,1,1) fit, set off from a flat past."""
    ar = np.convolve(np.convolve([1, -0.62], [1, -1]), seasonal(-1))
    return arma(ar, np.convolve([1, -1.21, 0.25], seasonal(-0.88)), e)


def _ar1(phi: float, n: int, rng: Rng) -> Floats:
    return arma([1, -phi], [1], innovations(n, rng))


def _means(n: int) -> Floats:
    return np.resize(MEANS, n)


def _late(n: int, share: float = 0.6) -> Floats:
    return np.where(np.arange(n) >= share * n, 1.0, 0.0)


def _arma11(n: int, rng: Rng) -> Floats:
    return arma([1, -0.5], [1, 0.3], innovations(n, rng))


def _variance_break(n: int, rng: Rng) -> Floats:
    return arma([1, -0.5], [1], innovations(n, rng) * np.r_[np.ones(BURN_IN), 1 + 2 * _late(n)])


MONTHLY: dict[str, Callable[[int, Rng], Floats]] = {
    "ARMA(1,1)": _arma11,
    "ARMA(1,1), monthly means": lambda n, rng: _arma11(n, rng) + _means(n),
    "seasonal AR": lambda n, rng: arma(
        np.convolve([1, -0.4], seasonal(-0.7)), [1], innovations(n, rng)
    ),
    "the paper's ARIMA, monthly means": lambda n, rng: paper_arima(innovations(n, rng)) + _means(n),
    "level shift": lambda n, rng: _ar1(0.4, n, rng) - 3 * _late(n),
    "level shift, monthly means": lambda n, rng: _ar1(0.4, n, rng) - 3 * _late(n) + _means(n),
    "trend": lambda n, rng: _ar1(0.4, n, rng) + np.linspace(0, 6, n),
    "IMA(1,1) with drift": lambda n, rng: (
        arma([1, -1], [1, -0.6], innovations(n, rng)) + 0.05 * np.arange(n)
    ),
    "leverage, t(6)": lambda n, rng: arma(
        [1, -0.2], [1], innovations(n, rng, Garch(0.03, 0, 0.88, 0.18), "t")
    ),
    "one outlier": lambda n, rng: _ar1(0.5, n, rng) + 50 * (np.arange(n) == rng.integers(n)),
    "AR(2) plus noise": lambda n, rng: (
        arma([1, -1.3, 0.7], [1], innovations(n, rng)) + rng.standard_normal(n)
    ),
    "variance break": _variance_break,
}


def _volatile(n: int, rng: Rng) -> Floats:
    """Innovations with stochastic volatility, which no GARCH model describes."""
    log_variance = lfilter([0.25], [1, -0.95], rng.standard_normal(BURN_IN + n))
    return np.asarray(np.exp(log_variance / 2) * rng.standard_normal(BURN_IN + n))


def _quarterly(n: int, rng: Rng) -> Floats:
    level = np.resize([0, 2.0, 1.0, -2.0], n) + np.linspace(0, 4, n) - 4 * _late(n, 0.4)
    return arma([1, -0.9, 0.3], [1, 0.4], innovations(n, rng)) + level


def _plateau(n: int, rng: Rng) -> Floats:
    spikes = np.isin(np.arange(n), rng.integers(n, size=2))
    return _ar1(0.5, n, rng) + 4 * (_late(n, 0.5) - _late(n, 0.65)) - 12 * spikes


MIXED: dict[str, Callable[[int, Rng], Floats]] = {
    "quarterly: means, trend and shift": _quarterly,
    "weekdays: means, stochastic volatility": lambda n, rng: (
        arma([1, -0.3], [1], _volatile(n, rng)) + np.resize([-0.8, 0, 0, 0, 0.6], n)
    ),
    "annual: skewed and rounded": lambda n, rng: np.round(
        arma([1, -0.7], [1], rng.gamma(2, 1, BURN_IN + n))
    ),
    "a plateau and two outliers": _plateau,
    "a gradual change of level": lambda n, rng: (
        _ar1(0.5, n, rng) + 2.5 * np.tanh(np.linspace(-4, 4, n))
    ),
    "monthly means that grow": lambda n, rng: (
        _ar1(0.5, n, rng) + _means(n) * np.linspace(0.5, 1.5, n)
    ),
}
_CALENDARS = {"quarterly": "Q", "weekdays": "B", "annual": "Y"}
_WITH_SHIFTS = {
    "level shift",
    "level shift, monthly means",
    "quarterly: means, trend and shift",
    "a plateau and two outliers",
}


def truth(design: str) -> str:
    """The verdict that a design should get: "break" if its level shifts, else "linear"."""
    return "break" if design in _WITH_SHIFTS else "linear"


@dataclass(frozen=True)
class LinearSeries:
    design: str
    n: int

    def simulate(self, rng: Rng, size: int) -> list[pd.Series]:
        """`size` series on dates, which are months unless the design's name says otherwise."""
        unit, draw = (
            _CALENDARS.get(self.design.partition(":")[0], "M"),
            (MONTHLY | MIXED)[self.design],
        )
        dates = pd.bdate_range("1990-01-01", periods=self.n) if unit == "B" else None
        if dates is None:
            dates = pd.period_range("1300" if unit == "Y" else "1949", periods=self.n, freq=unit)
        return [pd.Series(draw(self.n, rng), dates) for _ in range(size)]
