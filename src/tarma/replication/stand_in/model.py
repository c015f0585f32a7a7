"""The paper's model of the Italian strikes, the models that would print the same, and their paths.

We could not obtain the Italian data. A simulated series stands in for them, so that every step of
the analysis runs; it says nothing about the strikes.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from tarma.model.process import Garch, Process, Regime
from tarma.model.simulation import filter_innovations, garch_innovations, simulate
from tarma.replication.paths import PUBLISHED
from tarma.results.fitting import fit_tarma
from tarma.support.arguments import Seed, generator
from tarma.support.arrays import Floats

MONTHS = pd.period_range("1949-01", "2009-12", freq="M")
AR_LAGS = ([1, 12], [1, 12])
MA_LAGS = ([3, 12, 13], [1, 3])

TRIM = 0.25  # of the fit's search for the threshold
BURN_IN = 3000

# The printed GARCH equation has a variance of 1, which suits standardized residuals. The paper
# gives no scale for the innovations, so we borrow that of its linear model.
INNOVATION_SD = 0.31

PRINTED = Process(
    lower=Regime(0.42, ar={1: 0.07, 12: 0.85}, ma={3: 0.09, 12: -0.51, 13: -0.19}),
    upper=Regime(0.77, ar={1: 0.41, 12: 0.47}, ma={1: 0.25, 3: 0.05}),
    threshold=6.23,
    garch=Garch(0.20 * INNOVATION_SD**2, alpha=0.10, beta=0.70),
)

# As printed, too few dates fall in the lower regime for the threshold to be inside the search
# grid. These upper AR terms round to the printed ones and give the share that the text implies.
CALIBRATED = replace(PRINTED, upper=Regime(0.77, ar={1: 0.406, 12: 0.466}, ma={1: 0.25, 3: 0.05}))

MODELS = {
    "printed": PRINTED,
    "calibrated": CALIBRATED,
    # Without a threshold: what the test does to a seasonal series that is linear.
    "lower regime alone": replace(CALIBRATED, upper=None),
    "upper regime alone": replace(CALIBRATED, lower=CALIBRATED.regimes[1], upper=None),
}

# Monthly growth in logs, about 6% and 5% a year. Our choice: the paper prints no model for these.
_GROWTH = {
    "salary": Process(Regime(0.003, ar=0.4), garch=Garch(0.008**2)),
    "price": Process(Regime(0.0016, ar=0.6), garch=Garch(0.004**2)),
}


@dataclass(frozen=True)
class Cell:
    """A simulation of one of the `MODELS`."""

    model: str

    @property
    def process(self) -> Process:
        return MODELS[self.model]


@cache
def published() -> pd.Series:
    """The paper's numbers about the strikes, by step and quantity."""
    rows = pd.read_csv(PUBLISHED / "strikes.csv", index_col=["step", "quantity"])
    return pd.to_numeric(rows["value"], errors="coerce")


def mean_coefficients(process: Process) -> pd.Series:
    """The 11 coefficients of the paper's mean equation, under the names that `fit_tarma` uses."""
    values = {}
    for side, regime, ar, ma in zip(
        ("lower", "upper"), process.regimes, AR_LAGS, MA_LAGS, strict=True
    ):
        values[f"{side}_const"] = regime.const
        values |= {f"{side}_ar{lag}": regime.ar[lag - 1] for lag in ar}
        values |= {f"{side}_ma{lag}": regime.ma[lag - 1] for lag in ma}
    return pd.Series(values)


def paths(process: Process, rng: np.random.Generator, count: int, n: int = len(MONTHS)) -> Floats:
    """`count` series of `n` months from `process`, one a row."""
    eps = garch_innovations(process.garch, rng.standard_normal((count, BURN_IN + n)))
    # A start at zero would end up deep in the lower regime, which takes centuries to leave.
    start = np.full(max(MA_LAGS[0]), process.threshold)
    return np.ascontiguousarray(filter_innovations(process, eps, start)[:, BURN_IN:])


def stand_in_frame(seed: Seed) -> pd.DataFrame:
    """732 simulated months, with the Italian file's columns: month, hours, salary and price.

    log10(hours) is the first path of `CALIBRATED` that has the threshold between its quartiles:
    the paper's series visits both regimes, and some paths never do. The two indices start at 100,
    have a unit root, and are independent of hours and of each other.
    """
    rng = generator(seed)
    while True:
        log_hours = paths(CALIBRATED, rng, 1)[0]
        if TRIM <= np.mean(log_hours <= CALIBRATED.threshold) <= 1 - TRIM:
            break
    frame = pd.DataFrame({"month": MONTHS, "hours": 10**log_hours})
    for name, growth in _GROWTH.items():
        level = simulate(growth, len(MONTHS), rng).to_numpy().cumsum()
        frame[name] = 100 * np.exp(level - level[0])
    return frame


def stable_stand_in(seed: Seed) -> pd.DataFrame:
    """The first such frame whose fit is ergodic and invertible, as the paper's fit is.

    Other fits can explode when simulated, which would leave two exhibits with nothing to show.
    """
    rng = generator(seed)
    while True:
        frame = stand_in_frame(rng)
        fit = fit_tarma(np.log10(frame["hours"]), AR_LAGS, MA_LAGS, trim=TRIM)
        if fit.ergodicity.established and fit.invertibility.established:
            return frame


# The long-run behaviour of the models that round to the printed one.

HALF_DIGIT = 0.005
NUMBERS = 15  # 11 in the mean equation, 3 in the GARCH equation, and the threshold
PATH_LENGTH = 100_000
LONG_RUN = ["mean", "sd", "lower_share"]


@dataclass(frozen=True)
class Shifted(Cell):
    """One of the models, with `shift` added to every printed number."""

    shift: float = 0.0


VARIANTS = {
    "as printed": Shifted("printed"),
    "all half a digit down": Shifted("printed", -HALF_DIGIT),
    "all half a digit up": Shifted("printed", HALF_DIGIT),
    "calibrated": Shifted("calibrated"),
}


def shifted(process: Process, shifts: Floats) -> Process:
    """`process` with `shifts` added, in turn, to each of its printed numbers."""
    steps = iter(shifts.tolist())

    def moved(values: tuple[float, ...]) -> list[float]:
        return [value + next(steps) if value else 0.0 for value in values]

    lower, upper = (
        Regime(regime.const + next(steps), moved(regime.ar), moved(regime.ma))
        for regime in process.regimes
    )
    garch = process.garch
    omega = garch.omega + next(steps) * INNOVATION_SD**2  # printed for a variance of 1
    garch = Garch(omega, moved(garch.alpha), moved(garch.beta))
    return replace(
        process, lower=lower, upper=upper, garch=garch, threshold=process.threshold + next(steps)
    )


def _long_run(process: Process, rng: np.random.Generator) -> list[float]:
    x = paths(process, rng, 1, PATH_LENGTH)[0]
    return [x.mean(), x.std(), np.mean(x <= process.threshold)]


def as_given(cell: Shifted, rng: np.random.Generator, size: int) -> Floats:
    """The mean, standard deviation and share in the lower regime of each of `size` long paths."""
    process = shifted(cell.process, np.full(NUMBERS, cell.shift))
    return np.array([_long_run(process, rng) for _ in range(size)])


def within_rounding(cell: Cell, rng: np.random.Generator, size: int) -> Floats:
    """The same, for models whose numbers are drawn uniformly from those that round alike."""
    draws = rng.uniform(-HALF_DIGIT, HALF_DIGIT, (size, NUMBERS))
    return np.array([_long_run(shifted(cell.process, shifts), rng) for shifts in draws])
