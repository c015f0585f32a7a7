"""The long-run behaviour of the printed model, and of the models that would print the same."""

from dataclasses import dataclass, replace

import numpy as np

from tarma.model.process import Garch, Process, Regime
from tarma.replication.stand_in.model import INNOVATION_SD, Cell, paths
from tarma.support.arrays import Floats

HALF_DIGIT = 0.005
NUMBERS = 15  # 11 in the mean equation, 3 in the GARCH equation, and the threshold
PATH_LENGTH = 100_000
COLUMNS = ["mean", "sd", "lower_share"]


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
